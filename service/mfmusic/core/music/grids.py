"""I1 and I2 on a Cartesian grid.

exp(i m slope . z) factors by axis, so a tile of a channel's squared residual is one small real
matrix product, with no exponential per point. Tiles fit the processor's cache, and channels
come in groups, so memory is the output plus a constant.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.music.residuals import Residuals, powers_of
from mfmusic.core.music.selection import keep_smallest

Box = tuple[slice, ...]

_TILE_POINTS = 12_000
_BLOCK_VALUES = 1 << 23
_GROUP_CHANNELS = 24
_TABLE_ENTRIES = 1 << 21
_RELATIVE_ERROR = 5e-4


def indicator_grids(
    residuals: Residuals,
    axes: Sequence[Floats],
    names: Collection[str],
    terms: int,
    *,
    tolerance: float = _RELATIVE_ERROR,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Singles]:
    """The named indicators on one to three axes. I2 sums the `terms` smallest residuals."""
    channels = len(residuals.slopes)
    terms = min(terms, channels) if "I2" in names else channels
    # Fewer axes are the 3-D case with leading axes of one point.
    padding = 3 - len(axes)
    slopes = np.pad(residuals.slopes, ((0, 0), (padding, 0)))
    padded = [np.zeros(1)] * padding + list(axes)
    shape = tuple(len(axis) for axis in padded)
    grids = {name: np.zeros(shape, dtype=np.float32) for name in names}
    single = _single_precision_suffices(residuals, terms, tolerance)
    group_size = _TABLE_ENTRIES // (residuals.rows * sum(shape))
    group_size = max(1, min(_GROUP_CHANNELS, group_size))
    groups = [slice(start, start + group_size) for start in range(0, channels, group_size)]

    blocks = list(_boxes(shape, _BLOCK_VALUES // (terms if terms < channels else 1)))
    for number, block in enumerate(blocks):
        sums = {name: grid[block] for name, grid in grids.items()}
        block_axes = [axis[part] for axis, part in zip(padded, block, strict=True)]
        tiles = list(_boxes([len(axis) for axis in block_axes], _TILE_POINTS))
        smallest: list[list[Singles]] = [[] for _ in tiles]
        for done, group in enumerate(groups, 1):
            kernel = _Kernel(residuals.coefficients[group], slopes[group], block_axes, single)
            for tile, kept in zip(tiles, smallest, strict=True):
                norms = kernel.norms(tile)
                for name, total in sums.items():
                    if name == "I1" or terms == channels:
                        total[tile] += norms.sum(axis=0)
                if terms < channels:
                    best = keep_smallest([*kept, *norms], terms)
                    if done < len(groups):
                        kept[:] = [row.copy() for row in best]
                    else:
                        kept.clear()
                        for row in best:
                            sums["I2"][tile] += row
            if progress:
                progress((number + done / len(groups)) / len(blocks))
        for total in sums.values():
            np.maximum(total, residuals.floor * terms, out=total)
            np.reciprocal(total, out=total)
    return {name: grid.reshape(shape[padding:]) for name, grid in grids.items()}


class _Kernel:
    """The residuals of a group of channels on the tiles of one block."""

    def __init__(
        self, coefficients: NDArray[Any], slopes: Floats, axes: Sequence[Floats], single: bool
    ) -> None:
        complex_type = np.complex64 if single else np.complex128
        x, y, z = (
            powers_of(np.exp(1j * np.outer(slope, axis)), coefficients.shape[1]).swapaxes(1, 2)
            for slope, axis in zip(slopes.T, axes, strict=True)
        )
        self._x = np.ascontiguousarray(x * coefficients[:, None], dtype=complex_type)
        self._y = np.ascontiguousarray(y, dtype=complex_type)
        self._real_type = self._y.real.dtype
        # Re(a b) is the real dot product of a and conj(b), each read as (real, imaginary) pairs.
        pairs = np.ascontiguousarray(z.conj(), dtype=complex_type).view(self._real_type)
        self._z = np.ascontiguousarray(pairs.swapaxes(1, 2))

    def norms(self, tile: Box) -> Singles:
        """[channels][x][y][z]"""
        left = np.multiply(self._x[:, tile[0], None], self._y[:, None, tile[1]])
        pairs = left.view(self._real_type).reshape(len(left), -1, self._z.shape[1])
        squares = (pairs @ self._z[:, :, tile[2]]).astype(np.float32, copy=False)
        # Rounding can take a zero just below zero.
        np.sqrt(np.abs(squares, out=squares), out=squares)
        return np.reshape(squares, (*left.shape[:3], -1))


def _boxes(shape: Sequence[int], most_points: int) -> Iterator[Box]:
    """Cut a grid into boxes of at most `most_points`, keeping the last axes whole if possible."""
    cuts: list[list[slice]] = []
    for length in reversed(shape):
        size = max(1, min(length, most_points))
        cuts.insert(0, [slice(start, start + size) for start in range(0, length, size)])
        most_points //= size
    return product(*cuts)


def _single_precision_suffices(residuals: Residuals, terms: int, tolerance: float) -> bool:
    """Whether float32 keeps the tolerance even where the summed residuals are all least."""
    if tolerance >= 1:
        return True
    square_error = float(np.finfo(np.float32).eps) * residuals.rows
    lowest = np.sort(residuals.lowest())[:terms]
    errors = np.minimum(np.sqrt(square_error), square_error / (2 * lowest))
    return bool(errors.sum() <= tolerance * lowest.sum())
