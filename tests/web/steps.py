"""What a user does on the page, and what they see there."""

import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect
from scipy import ndimage


def submit(http, body):
    return http.post("/v1/jobs", json=body).raise_for_status().json()["id"]


def upload(page, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    page.set_input_files("#files", file)


def locate(page):
    page.get_by_role("button", name="Locate scatterers").click()
    expect(page.locator("#result:visible, #job-problem :visible").first).to_be_visible()
    assert page.locator("#result").is_visible(), page.locator("#job-problem").inner_text()


def positions_on(page, dimension):
    texts = page.locator("#scatterers .value").all_inner_texts()
    return np.reshape(
        [float(text.replace("\N{MINUS SIGN}", "-")) for text in texts], (-1, dimension)
    )


def plot_of(page, canvas="#plot"):
    """[row][column][RGB], once what was asked for is drawn."""
    page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))")
    picture = Image.open(io.BytesIO(page.locator(canvas).screenshot()))
    return np.asarray(picture.convert("RGB"), dtype=int)


def drop(page, path):
    """A file or a folder, as from a file manager."""
    expect(page.locator("#examples button").first).to_be_visible()
    mouse = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        mouse.send("Input.dispatchDragEvent", {"type": step, "x": 99, "y": 99, "data": data})


def drag(page, canvas, start, end):
    """Between two of its pixels, as (column, row)."""
    page.locator(canvas).scroll_into_view_if_needed()
    box = page.locator(canvas).bounding_box()
    page.mouse.move(box["x"] + start[0], box["y"] + start[1])
    page.mouse.down()
    page.mouse.move(box["x"] + end[0], box["y"] + end[1], steps=2)
    page.mouse.up()


def typed_box(page):
    """[2][d], the corners in the form."""
    return np.array([page.input_value(f"#{end}").split(",") for end in ("lower", "upper")], float)


def download(page, name):
    with page.expect_download() as event:
        page.get_by_role("button", name=name).click()
    return event.value.path().read_bytes()


def read_again(page):
    page.get_by_role("button", name="Read again").click()


def bright_spots(page, lower, upper, count, apart):
    """[count][2]: the brightest places of the heat map, from its bottom left to its top right."""
    plot = plot_of(page)
    labels = ndimage.label(ndimage.binary_closing(np.ptp(plot, axis=2) > 30))[0]
    largest = np.bincount(labels[labels > 0]).argmax()  # Not the colour bar.
    red, green, blue = np.moveaxis(plot[ndimage.find_objects(labels)[largest - 1]], 2, 0)
    # Green rises along the colour map. Markers are orange, and other lines are white or grey.
    is_map = (green > red - 12) & ((blue < 0.75 * green) | (red < 0.5 * green))
    brightness = ndimage.grey_opening(np.where(is_map, green, 0), 3)
    brightness = ndimage.gaussian_filter(brightness.astype(float), 1.5)
    rows, columns = np.indices(brightness.shape) + 0.5
    shares = np.stack([columns / brightness.shape[1], 1 - rows / brightness.shape[0]], axis=-1)
    points = lower + shares * np.subtract(upper, lower)
    spots = []
    for _ in range(count):
        spots.append(points[np.unravel_index(brightness.argmax(), brightness.shape)])
        brightness[np.linalg.norm(points - spots[-1], axis=-1) < apart] = 0
    return np.array(spots)
