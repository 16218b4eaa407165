"""Antennas in one line or plane cannot tell a point from its mirror image."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Extent


def mirror_in_region(
    geometry: Geometry, region: Extent, frame: Floats, tolerance: float
) -> tuple[Floats, Floats] | None:
    """A point [d] and the normal [d] of a mirror with some of the region on each side.

    `region` has the coordinates `frame` [s][d]. Paths that differ by `tolerance` count as equal.
    """
    antennas = geometry.antennas[0]
    vectors, nearness = antennas[:, :-1], antennas[:, -1]
    # An antenna's offset from the mirror changes a path by less, the farther away it is.
    weights = 1 / np.linalg.norm(vectors, axis=1).clip(1)
    rows = np.c_[vectors @ frame.T, -nearness] * weights[:, None]
    plane = np.linalg.eigh(rows.T @ rows)[1][:, 0]
    plane *= np.sign(plane[np.argmax(np.abs(plane[:-1]))])
    normal, offset = plane[:-1], plane[-1]  # The mirror is normal . z = offset.
    size = float(np.linalg.norm(normal))
    if 2 * (region.support(normal) - abs(offset)) <= tolerance * size:
        return None
    points = region.probes
    images = points - 2 * np.outer(points @ normal - offset, normal) / size**2
    if np.abs(geometry.paths(points @ frame) - geometry.paths(images @ frame)).max() > tolerance:
        return None
    return offset * normal / size**2 @ frame, normal / size @ frame


def before_the_antennas(geometry: Geometry, point: Floats, tolerance: float) -> Floats:
    """A point [d], or its mirror image if that has the same paths and is on the origin's side."""
    receivers = geometry.receivers
    if receivers.is_far:
        return point
    ahead = (point - receivers.distinct[0].mean(axis=0)) @ receivers.broadside
    image = point - 2 * min(ahead, 0) * receivers.broadside
    return (
        image if np.abs(geometry.paths(image) - geometry.paths(point)).max() < tolerance else point
    )
