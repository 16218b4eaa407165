"""Reduce a grid of any size to the planes that a picture shows."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from mfmusic.core.arrays import Floats, Integers, Singles

# Fewer than a panel has pixels, so that no cell, and no narrow peak, is dropped in drawing.
_MOST_CELLS = 401
_MOST_OBLONG = 3.0  # A thinner panel has no room for its marks.


def planes_of(dimension: int) -> list[tuple[int, int]]:
    """The horizontal and vertical axis of each view: xy and, in 3-D, xz and yz."""
    return list(combinations(range(dimension), 2))


def stretch_of(box: Floats, plane: tuple[int, int]) -> float:
    """How much a view of the box [d][2] magnifies its vertical axis: one, unless it is a strip."""
    width, height = np.ptp(box[list(plane)], axis=1)
    return float(np.clip(height / width, 1 / _MOST_OBLONG, _MOST_OBLONG) / (height / width))


def project(slabs: Iterable[Singles], shape: Sequence[int]) -> list[Singles]:
    """For each plane, the maximum [horizontal][vertical] over the hidden axis and over each cell.

    `slabs` are runs of consecutive x of a grid [x][y][z] of `shape`.
    """
    starts = [_cell_starts(length) for length in shape]
    cells = np.full([len(along) for along in starts[:2]], -np.inf, np.float32)
    views = [cells]
    if len(shape) == 3:
        sizes = [(len(starts[across]), len(starts[2])) for across in (0, 1)]
        views += [np.full(size, -np.inf, np.float32) for size in sizes]
    done = 0
    for slab in slabs:
        rows = np.searchsorted(starts[0], done + np.arange(len(slab)), side="right") - 1
        done += len(slab)
        for axis in range(1, len(shape)):
            if shape[axis] > _MOST_CELLS:
                slab = np.maximum.reduceat(slab, starts[axis], axis=axis)
        if len(shape) == 2:
            np.maximum.at(cells, rows, slab)
        else:
            np.maximum.at(views[0], rows, slab.max(axis=2))
            np.maximum.at(views[1], rows, slab.max(axis=1))
            np.maximum(views[2], slab.max(axis=0), out=views[2])
    return views


def _cell_starts(length: int) -> Integers:
    cells = min(length, _MOST_CELLS)
    return np.arange(cells) * length // cells
