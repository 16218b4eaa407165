"""Which of the points that overlapping windows found are one and the same."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from mfmusic.core.arrays import Floats
from mfmusic.core.survey.tiling import Window

Sighting = tuple[int, int]  # the number of a window, and of one of its points


def sightings(
    windows: Sequence[Window],
    points: Sequence[Floats],
    tolerance: float,
    trusted: Sequence[bool] = (),
) -> list[list[Sighting]]:
    """For each body, where it was seen: first in the window whose core holds it deepest.

    Points [n][d] of different windows are paired, the closest first, up to `tolerance` apart. So
    two bodies stay two however close they are. A body counts if some window has it in its core, or
    if two windows each put it just across their seam. So does one that its own window missed, if
    it is `trusted` (of all the points in turn) by another that can stand in there, and alone.
    """
    seen = [(number, index) for number, own in enumerate(points) for index in range(len(own))]
    if not seen:
        return []
    places = np.vstack(points)
    depths = np.concatenate([w.depths_of(own) for w, own in zip(windows, points, strict=True)])
    tree = KDTree(places)
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    apart = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    groups = [[number] for number in range(len(seen))]
    for one, other in pairs[np.argsort(apart, kind="stable")].tolist():
        both = groups[one] + groups[other]
        if len({seen[member][0] for member in both}) == len(both):
            for member in both:
                groups[member] = both
    bodies = []
    for number, group in enumerate(groups):
        ranked = sorted(group, key=lambda member: -depths[member])
        least = -tolerance / 2 if len(group) > 1 else 0.0
        if len(trusted) and trusted[number]:
            near = tree.query_ball_point(places[number], tolerance)
            if set(near) <= set(group):
                least = min(least, -windows[seen[number][0]].stand_in)
        if ranked[0] == number and depths[number] >= least:
            bodies.append([seen[member] for member in ranked])
    return bodies
