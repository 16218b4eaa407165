"""I1 and I2 on a Cartesian grid.

exp(i m slope . z) factors by axis, so a tile of a channel's squared residual is one small real
matrix product, with no exponential per point. Tiles fit the processor's cache, and channels
come in groups, so memory is the output plus a constant.
"""

import operator
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from mfmusic.core.arrays import Complexes, Floats, Singles
from mfmusic.core.imaging.plane_waves.lines import i1_by_lines
from mfmusic.core.imaging.residuals import Residuals, powers_of
from mfmusic.core.imaging.selection import keep_smallest

Box = tuple[slice, ...]

_TILE_POINTS = 12_000
_BLOCK_VALUES = 1 << 23
_GROUP_CHANNELS = 24
_TABLE_ENTRIES = 1 << 21
_RELATIVE_ERROR = 5e-4
_SURELY_POSITIVE = 0.05  # well above the error of `Residuals.lowest`


class _Care(NamedTuple):
    double: bool
    may_vanish: bool


def indicator_grids(
    residuals: Residuals,
    axes: Sequence[Floats],
    names: Collection[str],
    terms: int,
    *,
    rough: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Singles]:
    """The named indicators on one to three axes. I2 sums the `terms` smallest residuals.

    `rough` is enough for a search: it gives up the accuracy where residuals nearly vanish.
    """
    if set(names) == {"I1"} and (grid := i1_by_lines(residuals, axes, progress)) is not None:
        return {"I1": grid}
    channels = len(residuals.slopes)
    terms = min(terms, channels) if "I2" in names else channels
    # Fewer axes are the 3-D case with leading axes of one point.
    padding = 3 - len(axes)
    slopes = np.pad(residuals.slopes, ((0, 0), (padding, 0)))
    padded = [np.zeros(1)] * padding + list(axes)
    shape = tuple(len(axis) for axis in padded)
    grids = {name: np.zeros(shape, dtype=np.float32) for name in names}
    care = _Care(double=False, may_vanish=True) if rough else _care_needed(residuals, terms)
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
            kernel = _Kernel(residuals.coefficients[group], slopes[group], block_axes, care)
            for tile, kept in zip(tiles, smallest, strict=True):
                norms = kernel.norms(tile)
                for name, total in sums.items():
                    if name == "I1" or terms == channels:
                        total[tile] += _summed(norms)
                if terms < channels:
                    best = keep_smallest([*kept, *norms], terms)
                    if done < len(groups):
                        kept[:] = [row.copy() for row in best]
                    else:
                        kept.clear()
                        sums["I2"][tile] = reduce(operator.iadd, best)
            progress((number + done / len(groups)) / len(blocks))
        for total in sums.values():
            np.maximum(total, residuals.floor * terms, out=total)
            np.reciprocal(total, out=total)
    return {name: grid.reshape(shape[padding:]) for name, grid in grids.items()}


class _Kernel:
    """The residuals of a group of channels on the tiles of one block."""

    def __init__(
        self, coefficients: Complexes, slopes: Floats, axes: Sequence[Floats], care: _Care
    ) -> None:
        complex_type = np.complex128 if care.double else np.complex64
        self._may_vanish = care.may_vanish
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
        if self._may_vanish:  # Rounding can take a zero just below zero.
            np.abs(squares, out=squares)
        return np.reshape(np.sqrt(squares, out=squares), (*left.shape[:3], -1))


def _summed(norms: Singles) -> Singles:
    """Over the first axis. BLAS does this twice as fast as `sum`."""
    flat = np.ones(len(norms), dtype=np.float32) @ norms.reshape(len(norms), -1)
    return np.reshape(flat, norms.shape[1:])


def _boxes(shape: Sequence[int], most_points: int) -> Iterator[Box]:
    """Cut a grid into boxes of at most `most_points`, keeping the last axes whole if possible."""
    cuts: list[list[slice]] = []
    for length in reversed(shape):
        size = max(1, min(length, most_points))
        cuts.insert(0, [slice(start, start + size) for start in range(0, length, size)])
        most_points //= size
    return product(*cuts)


def _care_needed(residuals: Residuals, terms: int) -> _Care:
    """From whether float32 keeps the accuracy even where the summed residuals are all least."""
    square_error = float(np.finfo(np.float32).eps) * residuals.rows
    lowest = np.sort(residuals.lowest())[:terms]
    errors = np.minimum(np.sqrt(square_error), square_error / (2 * lowest))
    return _Care(errors.sum() > _RELATIVE_ERROR * lowest.sum(), lowest[0] < _SURELY_POSITIVE)
