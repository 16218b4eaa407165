"""The residuals of plane waves on a Cartesian grid.

exp(i m step a . z) factors by axis, so a tile of a channel's squared residual is one small real
matrix product, with no exponential per point.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.imaging.aperture import Tile
from mfmusic.core.imaging.residuals import Residuals, powers_of

_RELATIVE_ERROR = 5e-4
_SURELY_POSITIVE = 0.05  # well above the error of `Residuals.lowest`


class Care(NamedTuple):
    double: bool
    may_vanish: bool


class ProductKernel:
    """The residuals of a group of channels on the tiles of one block."""

    def __init__(
        self, residuals: Residuals, group: slice, axes: Sequence[Floats], care: Care
    ) -> None:
        coefficients, frame = residuals.coefficients[group], residuals.aperture.frame
        # Fewer than three coordinates are the last ones.
        slopes = np.zeros((len(coefficients), 3))
        slopes[:, -len(frame) :] = residuals.aperture.geometry.transfers[group] @ frame.T
        slopes *= residuals.step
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

    def norms(self, tile: Tile) -> Singles:
        """[channels][x][y][z]"""
        left = np.multiply(self._x[:, tile[0], None], self._y[:, None, tile[1]])
        pairs = left.view(self._real_type).reshape(len(left), -1, self._z.shape[1])
        squares = (pairs @ self._z[:, :, tile[2]]).astype(np.float32, copy=False)
        if self._may_vanish:  # Rounding can take a zero just below zero.
            np.abs(squares, out=squares)
        return np.reshape(np.sqrt(squares, out=squares), (*left.shape[:3], -1))


def care_needed(residuals: Residuals, terms: int, rough: bool) -> Care:
    """From whether float32 keeps the accuracy even where the summed residuals are all least."""
    if rough:
        return Care(double=False, may_vanish=True)
    square_error = float(np.finfo(np.float32).eps) * residuals.rows
    lowest = np.sort(residuals.lowest())[:terms]
    errors = np.minimum(np.sqrt(square_error), square_error / (2 * lowest))
    return Care(errors.sum() > _RELATIVE_ERROR * lowest.sum(), lowest[0] < _SURELY_POSITIVE)
