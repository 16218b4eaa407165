"""I1 alone on a fine 3-D grid, from a table of lines.

A channel's residual depends on slope . z alone, so all its lines along z are one curve at
different shifts. A table at evenly spaced shifts is smaller than the grid, and interpolating in
it and summing the channels is one sparse product. The spacing follows from the curve's
curvature, so the error has a bound.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.imaging.residuals import Residuals, powers_of

_RELATIVE_ERROR = 7e-4  # at worst; about a third of that is reached
_RESOLVED_STEPS = 3  # of the sampled curve, across its sharpest dip
_MOST_CHANNELS = 256
_MOST_TABLE_VALUES = 1 << 24
_BLOCK_WEIGHTS = 1 << 16
_LEAST_SAVING = 2.5  # lines of the grid for each line of the table


def i1_by_lines(
    residuals: Residuals, axes: Sequence[Floats], progress: Callable[[float], None]
) -> Singles | None:
    """[x][y][z], or None where the grid is too coarse or the residuals too sharp to gain."""
    if len(axes) != 3 or len(residuals) > _MOST_CHANNELS:
        return None
    spacings = _spacings(residuals)
    if spacings is None:
        return None
    slopes = residuals.slopes(np.zeros((1, 3)))[0]
    x, y = (np.outer(slopes[:, n], axes[n]) for n in (0, 1))
    lowest = x.min(axis=1) + y.min(axis=1)
    counts = (np.ptp(x, axis=1) + np.ptp(y, axis=1)) // spacings + 3
    channels, shape = len(spacings), [len(axis) for axis in axes]
    if counts.sum() > min(
        channels * shape[0] * shape[1] / _LEAST_SAVING, _MOST_TABLE_VALUES / shape[2]
    ):
        return None
    table = _table(
        residuals,
        lowest,
        spacings,
        counts.astype(np.intp).tolist(),
        np.outer(slopes[:, 2], axes[2]),
    )

    # In rows of the table, as [n][J].
    x = ((x - x.min(axis=1, keepdims=True)) / spacings[:, None]).T + np.cumsum(counts) - counts
    y = ((y - y.min(axis=1, keepdims=True)) / spacings[:, None]).T
    grid = np.empty(shape, dtype=np.float32)
    planes = max(1, _BLOCK_WEIGHTS // y.size)
    for start in range(0, shape[0], planes):
        rows = (x[start : start + planes, None] + y).reshape(-1, channels)
        below = rows.astype(np.int32)
        shares = (rows - below).astype(np.float32)
        weights, columns = np.hstack([1 - shares, shares]), np.hstack([below, below + 1])
        starts = np.arange(0, weights.size + 1, 2 * channels, dtype=np.int32)
        mixing = sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), (len(rows), len(table))
        )
        np.reciprocal(mixing @ table, out=grid[start : start + planes].reshape(len(rows), -1))
        progress(min(1.0, (start + planes) / shape[0]))
    return grid


def _spacings(residuals: Residuals) -> Floats | None:
    """[J]: the fewest lines for which the errors, spacing^2 curvature / 8, keep the bound."""
    squares = residuals.sampled_squares(slice(None))
    step = 2 * np.pi / squares.shape[1]
    curves = np.sqrt(np.abs(squares))
    least = curves.min(axis=1)
    bends = np.abs(np.roll(curves, 1, axis=1) - 2 * curves + np.roll(curves, -1, axis=1))
    sharpest = bends.max(axis=1) + residuals.floor
    # A dip is a hyperbola. If the samples do not resolve it, they understate its curvature.
    if np.any(least < _RESOLVED_STEPS * sharpest):
        return None
    curvatures = sharpest / step**2
    spacings = curvatures ** (-1 / 3)
    allowed = 8 * _RELATIVE_ERROR * least.sum()
    return np.asarray(spacings * np.sqrt(allowed / np.sum(spacings**2 * curvatures)))


def _table(
    residuals: Residuals, lowest: Floats, spacings: Floats, counts: list[int], z: Floats
) -> Singles:
    """[sum of counts][z]: each channel's residual at lowest + n * spacing + z [J][z]."""
    table = np.empty((sum(counts), z.shape[1]), dtype=np.float32)
    along = powers_of(np.exp(1j * z), residuals.rows)
    along = (along * residuals.coefficients[..., None]).swapaxes(1, 2).conj()
    orders = np.arange(residuals.rows)
    parts = np.split(table, np.cumsum(counts)[:-1])
    for part, first, spacing, right in zip(parts, lowest, spacings, along, strict=True):
        # The shifts are coarse steps plus fine ones, which saves nearly all exponentials.
        side = int(np.sqrt(len(part))) + 1
        fine = spacing * np.arange(side)
        coarse, within = (
            np.exp(1j * np.outer(shifts, orders)).astype(np.complex64)
            for shifts in (first + side * fine, fine)
        )
        left = (coarse[:, None] * within).reshape(side**2, -1)[: len(part)]
        pairs = np.ascontiguousarray(right, dtype=np.complex64).view(np.float32)
        np.sqrt(np.matmul(left.view(np.float32), pairs.T, out=part), out=part)
    return table
