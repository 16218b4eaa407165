"""How much of the scene a picture takes in, and which antennas it marks."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.writers.content import Antennas
from mfmusic.formats.writers.projections import planes_of
from mfmusic_client import Setup

_WIDEST_VIEW = 2.5  # times the heat map's longest side; beyond it the bodies would be specks
_MARGIN = 0.04  # of the view's longest side, around the antennas
_MOST_MARKS = 200


def frame(bounds: Floats) -> tuple[Floats, list[tuple[int, int]]]:
    """The box [d][2] to show, and its planes. A plane has one view, and a line is a strip."""
    box, spans = bounds.copy(), np.ptp(bounds, axis=1)
    if np.count_nonzero(spans) == 1:
        box[np.argmin(spans)] += np.array([-1, 1]) * spans.max() / 5
    return box, [plane for plane in planes_of(len(box)) if np.ptp(box[list(plane)], axis=1).all()]


def antennas_around(box: Floats, setup: Setup) -> tuple[Antennas, Floats]:
    """The antennas' marks, and the view [d][2] that holds them and the box."""

    def rows(vectors: list[list[float]] | None) -> Floats:
        return np.reshape(vectors or [], (-1, len(box)))

    positions = np.vstack([rows(setup.receiver_positions), rows(setup.emitter_positions)])
    bearings = np.vstack([rows(setup.receiver_directions), -rows(setup.incident_directions)])
    view = box
    if len(positions):
        corners = np.vstack([box.T, positions])
        longest = np.ptp(corners, axis=0)[np.ptp(box, axis=1) > 0].max()
        if longest <= _WIDEST_VIEW * np.ptp(box, axis=1).max():
            lower = np.minimum(box[:, 0], positions.min(axis=0) - _MARGIN * longest)
            upper = np.maximum(box[:, 1], positions.max(axis=0) + _MARGIN * longest)
            view = np.column_stack([lower, upper])
        else:
            is_inside = np.all((box[:, 0] <= positions) & (positions <= box[:, 1]), axis=1)
            bearings = np.vstack([bearings, positions[~is_inside] - box.mean(axis=1)])
            positions = positions[is_inside]
    if len(box) == 3:  # A direction in space has no place on the edge of a flat view.
        bearings = bearings[:0]
    bearings = (bearings / np.hypot(*bearings.T[:2])[:, None]).round(3)
    return Antennas(_distinct(positions), _distinct(bearings)), view


def _distinct(points: Floats) -> Floats:
    points = np.unique(points, axis=0)
    return points[:: 1 + len(points) // _MOST_MARKS]
