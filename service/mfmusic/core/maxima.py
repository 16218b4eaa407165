"""The highest local maxima of a function in a region, from a grid that is never held whole."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.geometry.regions import Extent

_SLAB_POINTS = 1 << 21
Images = Callable[[Sequence[Floats]], Sequence[Singles]]
"""Samples one or more functions on the grid of some axes."""


def search_starts(evaluate: Images, region: Extent, spacings: Floats, count: int) -> list[Floats]:
    """For each image, grid points [n][d] from which to climb to its `count` highest maxima."""
    return highest_maxima(evaluate, search_axes(region, spacings), count, in_ball=region.is_ball)


def search_axes(region: Extent, spacings: Floats) -> list[Floats]:
    """[d][n], across the region, in steps of at most `spacings` [d]."""
    halves = np.ceil(region.half_widths / spacings).astype(int)
    return [np.linspace(-w, w, 2 * n + 1) for w, n in zip(region.half_widths, halves, strict=True)]


def highest_maxima(
    evaluate: Images, axes: Sequence[Floats], count: int, *, in_ball: bool
) -> list[Floats]:
    """The same on any `axes` [d]. With `in_ball`, only in or next to the ball that they span."""
    # Polishing reorders and merges maxima, so start from more than are wanted.
    count = 2 * count + 8
    reach = axes[0][-1] + max(axis[1] - axis[0] for axis in axes) / 2 if in_ball else np.inf
    thickness = max(8, _SLAB_POINTS // int(np.prod([len(axis) for axis in axes[1:]])))
    by_slab = []
    for start in range(0, len(axes[0]), thickness):
        # One more plane on each side tells whether the slab's own faces hold maxima.
        first = max(start - 1, 0)
        slab_axes = [axes[0][first : start + thickness + 1], *axes[1:]]
        own = range(start - first, start - first + thickness)
        by_slab.append([_maxima(i, slab_axes, own, reach, count) for i in evaluate(slab_axes)])
    return [_highest(np.vstack(rows), count)[:, 1:] for rows in zip(*by_slab, strict=True)]


def _maxima(
    values: Singles, axes: Sequence[Floats], planes: range, reach: float, count: int
) -> Floats:
    """[n][1 + d]: the heights and the points, in these `planes` and within `reach`."""
    flat = np.flatnonzero(values >= neighbourhood_maximum(values))
    index = np.unravel_index(flat, values.shape)
    points = np.stack([axis[i] for axis, i in zip(axes, index, strict=True)], axis=1)
    own = (index[0] >= planes.start) & (index[0] < planes.stop)
    own &= np.einsum("nd,nd->n", points, points) <= reach**2
    return _highest(np.column_stack([values.ravel()[flat[own]], points[own]]), count)


def _highest(rows: Floats, count: int) -> Floats:
    return rows[np.argsort(-rows[:, 0])[:count]]


def distinct(points: Floats, separation: float) -> list[int]:
    """Indices of the points [n][d] that are not within `separation` of an earlier kept one."""
    near = (np.linalg.norm(points[:, None] - points, axis=2) < separation).tolist()
    kept: list[int] = []
    for number, row in enumerate(near):
        if not any(row[other] for other in kept):
            kept.append(number)
    return kept


def coincide(some: Floats, others: Floats, distance: float) -> bool:
    """Whether each point [n][d] of either set has one of the other within `distance`."""
    if not len(some) or not len(others):
        return len(some) == len(others)
    near = np.linalg.norm(some[:, None] - others, axis=2) < distance
    return bool(near.any(axis=0).all() and near.any(axis=1).all())


def neighbourhood_maximum(values: NDArray[Any]) -> NDArray[Any]:
    """Over a window of three along each axis. Several times faster than `maximum_filter`."""
    # With a border that never wins, neighbours are at fixed distances in one contiguous row.
    inner = (slice(1, -1),) * values.ndim
    padded = np.full([length + 2 for length in values.shape], -np.inf, dtype=values.dtype)
    padded[inner] = values
    row = padded.reshape(-1)
    for stride in padded.strides:
        shift = stride // padded.itemsize
        pairs = np.maximum(row[:-shift], row[shift:])
        np.maximum(pairs[:-shift], pairs[shift:], out=row[shift:-shift])
    return padded[inner]
