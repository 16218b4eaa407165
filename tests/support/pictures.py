"""Read positions off a picture's pixels, with no help from the code that drew it."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage


def heat_maps(png):
    """The brightness [row from the top][column] of each heat map, in reading order."""
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=float)
    solid = ndimage.minimum_filter(pixels.min(axis=2) < 250, 7)
    boxes = []
    for box in ndimage.find_objects(ndimage.label(solid)[0]):
        if min(part.stop - part.start for part in box) > 150:  # Not a colour bar, nor text.
            boxes.append(tuple(slice(part.start - 2, part.stop + 2) for part in box))
    boxes.sort(key=lambda box: (box[0].start // 200, box[1].start))
    # Green rises along the colour map. Where it does not exceed red, there is a mark or a blank.
    green = np.where(pixels[..., 1] > pixels[..., 0] - 10, pixels[..., 1], 0)
    green[pixels.min(axis=2) > 200] = 0
    return [green[box] for box in boxes]


def brightest(panel, lower, upper):
    """(horizontal, vertical) of the brightest spot, in a panel that spans `lower` to `upper`."""
    smooth = ndimage.gaussian_filter(panel, 5)
    row, column = np.unravel_index(smooth.argmax(), smooth.shape)
    shares = np.array([(column + 0.5) / panel.shape[1], 1 - (row + 0.5) / panel.shape[0]])
    return np.asarray(lower) + shares * (np.asarray(upper) - lower)
