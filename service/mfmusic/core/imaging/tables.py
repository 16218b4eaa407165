"""The residuals of any channels on a grid, from a table of each along its path."""

from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.imaging.aperture import Tile, axes_of
from mfmusic.core.imaging.residuals import Residuals

# Entries for each of the test vector's, at least. Fewer would send more points to the formula.
OVERSAMPLING, _ROUGH_OVERSAMPLING = 64, 16
_RELATIVE_ERROR = 4e-4
_TRUSTED_SQUARE = 1e5  # times the rounding error of r^2


class TableKernel:
    """Interpolates r_j linearly over one period of its path.

    Where a dip is too sharp for that, the table holds NaN and the point gets the formula itself.
    """

    def __init__(self, residuals: Residuals, axes: Sequence[Floats], rough: bool) -> None:
        self._residuals, self._axes, self._rough = residuals, axes, rough
        oversampling = _ROUGH_OVERSAMPLING if rough else OVERSAMPLING
        self._length = 1 << (oversampling * residuals.rows - 1).bit_length()
        squares = residuals.sampled_squares(slice(None), self._length)
        curves = np.sqrt(np.abs(squares))
        rises = np.roll(curves, -1, axis=1) - curves
        if not rough:
            # A smooth curve leaves its chord by an eighth of its second difference. Around a
            # kink that understates the error, but there the difference rivals the value itself.
            unsure = np.abs(rises - np.roll(rises, 1, axis=1)) > 8 * _RELATIVE_ERROR * curves
            unsure |= squares < _TRUSTED_SQUARE * residuals.floor
            curves[unsure | np.roll(unsure, -1, axis=1)] = np.nan
        # As one complex number, a value and its rise take one look-up.
        self._tables = np.empty(curves.shape, dtype=np.complex64)
        self._tables.real, self._tables.imag = curves, rises

    def norms(self, tile: Tile) -> Singles:
        """[channels][the tile's shape]"""
        residuals, aperture = self._residuals, self._residuals.aperture
        axes = axes_of(tile, self._axes)
        per_length = residuals.step * self._length / (2 * np.pi)
        lengths = aperture.legs.on(axes[-len(aperture.frame) :])
        lengths *= per_length
        norms = np.empty((len(aperture), lengths.shape[1]), dtype=np.float32)
        for channel, (one, other) in enumerate(aperture.geometry.pairs.tolist()):
            places, row = lengths[one] + lengths[other], norms[channel]
            below = np.floor(places)
            entries = self._tables[channel].take(below.astype(np.intp) & (self._length - 1))
            np.subtract(places, below, out=row, casting="same_kind")
            row *= entries.imag
            row += entries.real
            if aperture.gates is not None:
                first, last = aperture.gates[channel] * per_length
                row[(places < first) | (places > last)] = np.sqrt(residuals.rows)
            if not self._rough and len(sharp := np.flatnonzero(np.isnan(row))):
                paths = places[None, sharp] / per_length
                row[sharp] = residuals.of_paths(paths, slice(channel, channel + 1))[0]
        return norms.reshape(-1, *(len(axis) for axis in axes))
