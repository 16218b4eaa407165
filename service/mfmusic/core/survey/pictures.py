"""Grids and their peaks, pasted together from the windows' cores."""

from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import TINY, Floats, Singles
from mfmusic.core.results import Backprojection, Imaging, Peaks
from mfmusic.core.survey.seams import sightings
from mfmusic.core.survey.tiling import Window
from mfmusic.core.survey.window_fit import Findings


def slices_of(window: Window, axes: Sequence[Floats]) -> tuple[slice, ...]:
    """Of the grid's points that lie in its core."""
    ends = window.core.T
    return tuple(slice(*np.searchsorted(axis, ends[n]).tolist()) for n, axis in enumerate(axes))


def joined_backprojection(
    found: Sequence[Findings], axes: list[Floats], count: int, tolerance: float
) -> Backprojection:
    parts = [(each.window, part) for each in found if (part := each.result.backprojection)]
    grid = _pasted([(window, part.grid) for window, part in parts], axes)
    grid /= grid.max() or 1
    peaks = _peaks([(window, part.peaks) for window, part in parts], len(axes), tolerance)
    peaks = peaks.first(max(count, 1))
    shares = peaks.values / peaks.values.max(initial=TINY)
    return Backprojection(Peaks(peaks.positions, shares), axes, grid)


def joined_imaging(
    found: Sequence[Findings], axes: list[Floats], channels: int, count: int, tolerance: float
) -> Imaging | None:
    """The parameters are the largest of any window, and a channel's rank is its own window's."""
    parts = [(each.window, part) for each in found if (part := each.result.imaging)]
    if not parts:
        return None
    ranks, first = np.zeros(channels, dtype=np.intp), parts[0][1]
    for window, part in parts:
        ranks[window.rows[window.own]] = part.ranks[window.own]
    return Imaging(
        hankel_bound=max(part.hankel_bound for _, part in parts),
        ranks=ranks,
        count=count,
        averaged=max(part.averaged for _, part in parts),
        peaks={
            name: _peaks([(w, part.peaks[name]) for w, part in parts], len(axes), tolerance)
            for name in first.peaks
        },
        axes=axes,
        grids={
            name: _pasted([(w, part.grids[name]) for w, part in parts], axes, is_log_scale=True)
            for name in first.grids
        },
    )


def _pasted(
    parts: Sequence[tuple[Window, Singles]], axes: list[Floats], *, is_log_scale: bool = False
) -> Singles:
    """What no window covers is zero, or the lowest value if the grid is read by its logarithm."""
    blank = min(part.min() for _, part in parts) if is_log_scale else 0
    grid = np.full([len(axis) for axis in axes], blank, dtype=np.float32)
    for window, part in parts:
        if (view := grid[slices_of(window, axes)]).size:
            view[...] = part
    return grid


def _peaks(parts: Sequence[tuple[Window, Peaks]], dimension: int, tolerance: float) -> Peaks:
    seen = sightings([w for w, _ in parts], [peaks.positions for _, peaks in parts], tolerance)
    best = [(parts[number][1], index) for (number, index), *_ in seen]
    values = np.array([peaks.values[index] for peaks, index in best])
    positions = np.reshape([peaks.positions[index] for peaks, index in best], (-1, dimension))
    order = np.argsort(-values, kind="stable")
    return Peaks(positions[order], values[order])
