"""How much of the scene a picture takes in, which way up, and which antennas it marks."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.writers.content import Antennas, Ruler
from mfmusic.formats.writers.projections import planes_of
from mfmusic_client import FoundLayer, Reconstruction, Reflector, Setup

_WIDEST_VIEW = 2.5  # times the heat map's longest side; beyond it the bodies would be specks
_MARGIN = 0.04  # of the view's longest side, around the antennas
_STRIP_MARGIN = 0.008  # of a strip's length
_MOST_MARKS = 200
_METRES = {"µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
# The unit for a view that is shorter than so many metres. web/survey.js chooses likewise.
_SUITED_UNITS = ((1e-3, "µm"), (0.5, "mm"), (np.inf, "m"))


def frame(bounds: Floats) -> tuple[Floats, list[tuple[int, int]]]:
    """The box [d][2] to show, and its planes. A plane has one view, and a line is a strip."""
    box, spans = bounds.copy(), np.ptp(bounds, axis=1)
    if np.count_nonzero(spans) == 1:
        box[np.argmin(spans)] += np.array([-1, 1]) * spans.max() / 5
    return box, [plane for plane in planes_of(len(box)) if np.ptp(box[list(plane)], axis=1).all()]


def ruler_for(box: Floats, result: Reconstruction, setup: Setup | None, unit: str | None) -> Ruler:
    """`unit` is the measurement's. Below a scan or an array, one that suits the size is shown."""
    if not _is_below_antennas(box, result, setup):
        return Ruler(unit, 1.0, None)
    if unit is None:
        return Ruler(None, 1.0, len(box) - 1)
    metres = np.ptp(box, axis=1).max() * _METRES[unit]
    suited = next(name for longest, name in _SUITED_UNITS if metres < longest)
    return Ruler(suited, _METRES[unit] / _METRES[suited], len(box) - 1)


def _is_below_antennas(box: Floats, result: Reconstruction, setup: Setup | None) -> bool:
    """Whether the antennas lie side by side, where the box's last coordinate begins."""
    top, bottom = box[-1]
    if result.medium and result.medium.layers:
        return True
    if setup is None:  # Traces in a box that begins at or beyond zero are most likely a scan's.
        has_traces = result.medium and result.medium.start_time_s is not None
        return bool(has_traces and result.region and result.region.lower and top >= 0)
    positions = _rows(setup, len(box), "receiver_positions", "emitter_positions")
    if not len(positions):
        return False
    *across, along = np.ptp(positions, axis=0)
    return bool(along <= max(across) and positions[:, -1].max() <= top + (bottom - top) / 4)


def depths_of(plane: FoundLayer | Reflector, view: Floats, across: int) -> Floats:
    """[2], at the ends of one axis of the view [d][2], and midway along any other."""
    points = np.tile(view[:-1].mean(axis=1), (2, 1))
    points[:, across] = view[across]
    depths: Floats = plane.depth + points @ np.array(plane.slope)
    return depths


def with_planes(view: Floats, result: Reconstruction) -> Floats:
    """The view [d][2], deepened to take in the interfaces and reflectors that lie near it."""
    (top, bottom), deepened = view[-1], view.copy()
    margin = _MARGIN * (bottom - top)
    for plane in (*(result.medium.layers if result.medium else ()), *result.reflectors):
        depth = depths_of(plane, view, 0).mean()
        if abs(depth - (top + bottom) / 2) < bottom - top:
            deepened[-1] = (
                min(deepened[-1, 0], depth - margin),
                max(deepened[-1, 1], depth + margin),
            )
    return deepened


def _rows(setup: Setup | None, dimension: int, *fields: str) -> Floats:
    vectors = [vector for field in fields for vector in getattr(setup, field, None) or ()]
    return np.reshape(vectors, (-1, dimension))


def antennas_around(box: Floats, setup: Setup | None, strips: int) -> tuple[Antennas, Floats]:
    """The antennas' marks, and the view [d][2] that holds them and the box."""
    positions = _rows(setup, len(box), "receiver_positions", "emitter_positions")
    bearings = np.vstack(
        [
            _rows(setup, len(box), "receiver_directions"),
            -_rows(setup, len(box), "incident_directions"),
        ]
    )
    view = box
    if len(positions):
        corners = np.vstack([box.T, positions])
        longest = np.ptp(corners, axis=0)[np.ptp(box, axis=1) > 0].max()
        if longest <= _WIDEST_VIEW * np.ptp(box, axis=1).max():
            margin = _MARGIN * longest if strips == 1 else _STRIP_MARGIN * longest / strips
            lower = np.minimum(box[:, 0], positions.min(axis=0) - margin)
            upper = np.maximum(box[:, 1], positions.max(axis=0) + margin)
            view = np.column_stack([lower, upper])
        else:
            is_inside = np.all((box[:, 0] <= positions) & (positions <= box[:, 1]), axis=1)
            bearings = np.vstack([bearings, positions[~is_inside] - box.mean(axis=1)])
            positions = positions[is_inside]
    if len(box) == 3:  # A direction in space has no place on the edge of a flat view.
        bearings = bearings[:0]
    bearings = (bearings / np.hypot(*bearings.T[:2])[:, None]).round(3)
    return Antennas(_distinct(positions, strips), _distinct(bearings, 1)), view


def _distinct(points: Floats, strips: int) -> Floats:
    points = np.unique(points, axis=0)
    return points[:: 1 + len(points) // (_MOST_MARKS if strips == 1 else strips * _MOST_MARKS // 2)]
