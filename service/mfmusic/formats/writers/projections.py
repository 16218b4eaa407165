"""Reduce a grid of any size to the planes that a picture shows."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats, Integers, Singles
from mfmusic_client import Grid, Reconstruction

# Fewer than a panel has pixels, so that no cell, and no narrow peak, is dropped in drawing.
_MOST_CELLS = 401
_MOST_CELLS_A_STRIP = 1200
_MOST_OBLONG = 3.0  # A thinner panel has no room for its marks.
_STRIP_OBLONG = 8.0  # Strips are drawn wider, and so may be thinner.
_MOST_STRIPS = 24


def planes_of(dimension: int) -> list[tuple[int, int]]:
    """The horizontal and vertical axis of each view: xy and, in 3-D, xz and yz."""
    return list(combinations(range(dimension), 2))


def bounds_of(grid: Grid) -> Floats:
    """[d][2], its lowest and highest coordinates."""
    return np.array([(axis[0], axis[-1]) for axis in grid.axes])


def strips_of(bounds: Floats) -> int:
    """Into how many strips the picture of the box [d][2] is cut. Only a long, flat one is."""
    spans = [span for span in np.ptp(bounds, axis=1) if span > 0]
    if len(spans) != 2:
        return 1
    return int(np.clip(np.ceil(spans[0] / spans[1] / _STRIP_OBLONG), 1, _MOST_STRIPS))


def cells_of(bounds: Floats) -> list[int]:
    """The most cells that the picture of the box [d][2] shows along each axis."""
    cells = [_MOST_CELLS] * len(bounds)
    if (strips := strips_of(bounds)) > 1:
        cells[np.flatnonzero(np.ptp(bounds, axis=1))[0]] = strips * _MOST_CELLS_A_STRIP
    return cells


def stretch_of(box: Floats, plane: tuple[int, int], strips: int = 1) -> float:
    """How much a view of the box [d][2] magnifies its vertical axis: one, unless it is thin."""
    width, height = np.ptp(box[list(plane)], axis=1)
    tallness = strips * height / width
    least = 1 / (_STRIP_OBLONG if strips > 1 else _MOST_OBLONG)
    return float(np.clip(tallness, least, _MOST_OBLONG) / tallness)


def slices_of(result: Reconstruction, indicator: str) -> list[Integers] | None:
    """For each axis, the grid's slices that its picture shows. None for all.

    The maximum of a backprojection along a whole axis gathers sidelobes until they hide weak
    bodies. Its own highest peaks get a slice too, so that one which the fit left out still shows.
    """
    found = getattr(result.indicators, indicator)
    points = [each.position for each in (*result.scatterers, *found.peaks)]
    if indicator != "backprojection" or result.dimension == 2 or not points:
        return None
    return nearest_slices(found.grid.axes, np.array(points))


def nearest_slices(axes: Sequence[ArrayLike], points: Floats) -> list[Integers]:
    """For each axis, the indices that are nearest to the points [P][d]."""
    return [
        np.unique(np.abs(np.subtract.outer(along, axis)).argmin(axis=1))
        for axis, along in zip(axes, points.T, strict=True)
    ]


def project(
    slabs: Iterable[Singles],
    shape: Sequence[int],
    slices: list[Integers] | None = None,
    most_cells: Sequence[int] = (),
) -> list[Singles]:
    """For each plane, the maximum [horizontal][vertical] over the hidden axis and over each cell.

    `slabs` are runs of consecutive x of a grid [x][y][z] of `shape`. `slices` are the indices
    of each axis that count where it is the hidden one. `most_cells` are as from `cells_of`.
    """
    most_cells = most_cells or [_MOST_CELLS] * len(shape)
    if slices is not None:
        return _project_slices(slabs, shape, slices, most_cells)
    starts = list(map(_cell_starts, shape, most_cells))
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
            if shape[axis] > most_cells[axis]:
                slab = np.maximum.reduceat(slab, starts[axis], axis=axis)
        if len(shape) == 2:
            np.maximum.at(cells, rows, slab)
        else:
            np.maximum.at(views[0], rows, slab.max(axis=2))
            np.maximum.at(views[1], rows, slab.max(axis=1))
            np.maximum(views[2], slab.max(axis=0), out=views[2])
    return views


def _project_slices(
    slabs: Iterable[Singles],
    shape: Sequence[int],
    slices: list[Integers],
    most_cells: Sequence[int],
) -> list[Singles]:
    xy, xz, yz = [], [], np.full(shape[1:], -np.inf, np.float32)
    done = 0
    for slab in slabs:
        xy.append(slab[:, :, slices[2]].max(axis=2))
        xz.append(slab[:, slices[1]].max(axis=1))
        is_shown = np.isin(done + np.arange(len(slab)), slices[0])
        np.maximum(yz, slab[is_shown].max(axis=0, initial=-np.inf), out=yz)
        done += len(slab)
    return [
        project([view], view.shape, None, [most_cells[axis] for axis in plane])[0]
        for view, plane in zip((np.vstack(xy), np.vstack(xz), yz), planes_of(3), strict=True)
    ]


def _cell_starts(length: int, most: int) -> Integers:
    cells = min(length, most)
    return np.arange(cells) * length // cells
