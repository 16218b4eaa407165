"""The highest local maxima of a function in a region, from a grid that is never held whole."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.geometry.regions import Extent

_SLAB_POINTS = 1 << 21


def search_starts(
    evaluate: Callable[[Sequence[Floats]], Singles], region: Extent, spacings: Floats, count: int
) -> Floats:
    """Grid points [n][d] from which to climb to the `count` highest maxima in the region."""
    halves = np.ceil(region.half_widths / spacings).astype(int)
    axes = [np.linspace(-w, w, 2 * n + 1) for w, n in zip(region.half_widths, halves, strict=True)]
    return highest_maxima(evaluate, axes, starts_for(count), in_ball=region.is_ball)


def starts_for(count: int) -> int:
    """Polishing reorders and merges maxima, so it starts from more than are wanted."""
    return 2 * count + 8


def highest_maxima(
    evaluate: Callable[[Sequence[Floats]], Singles],
    axes: Sequence[Floats],
    count: int,
    *,
    in_ball: bool = True,
) -> Floats:
    """Up to `count` grid points [n][d], highest first.

    With `in_ball`, only those in or next to the ball that `axes` span.
    """
    reach = axes[0][-1] + max(axis[1] - axis[0] for axis in axes) / 2 if in_ball else np.inf
    thickness = max(8, _SLAB_POINTS // int(np.prod([len(axis) for axis in axes[1:]])))
    points, heights = [], []
    for start in range(0, len(axes[0]), thickness):
        # One more plane on each side tells whether the slab's own faces hold maxima.
        first = max(start - 1, 0)
        slab_axes = [axes[0][first : start + thickness + 1], *axes[1:]]
        values = evaluate(slab_axes)
        flat = np.flatnonzero(values >= neighbourhood_maximum(values))
        index = np.unravel_index(flat, values.shape)
        found = np.stack([axis[i] for axis, i in zip(slab_axes, index, strict=True)], axis=1)
        own = (index[0] + first >= start) & (index[0] + first < start + thickness)
        own &= np.einsum("nd,nd->n", found, found) <= reach**2
        height = values.ravel()[flat[own]]
        best = np.argsort(-height)[:count]
        points.append(found[own][best])
        heights.append(height[best])
    return np.concatenate(points)[np.argsort(-np.concatenate(heights))[:count]]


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
    # Several times faster than scipy.ndimage.maximum_filter for a window of three.
    for axis in range(values.ndim):
        lower = (slice(None),) * axis + (slice(None, -1),)
        upper = (slice(None),) * axis + (slice(1, None),)
        widened = values.copy()
        np.maximum(widened[lower], values[upper], out=widened[lower])
        np.maximum(widened[upper], values[lower], out=widened[upper])
        values = widened
    return values
