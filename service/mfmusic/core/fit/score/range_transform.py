"""From spectra to evenly spaced range profiles, for any sweep and in bounded memory."""

import numpy as np

from mfmusic.core.arrays import Floats, Phasors, phasors

_MOST_ENTRIES = 1 << 21


class RangeTransform:
    """sum_k u(k) exp(-i k n step), for n from 0 to `length` - 1."""

    def __init__(self, wavenumbers: Floats, step: float, length: int) -> None:
        # One matrix serves every stretch of a long profile, once the spectra are shifted to it.
        self._stretch = min(length, max(_MOST_ENTRIES // len(wavenumbers), 1))
        self._turns, self._length = -step * wavenumbers, length
        self._matrix = phasors(np.outer(self._turns, np.arange(self._stretch)))

    def __call__(self, spectra: Phasors) -> Phasors:
        """[J][K] to [J][length]."""
        parts = [spectra @ self._matrix]
        for start in range(self._stretch, self._length, self._stretch):
            shifted = spectra * np.exp(1j * start * self._turns).astype(np.complex64)
            parts.append(shifted @ self._matrix[:, : self._length - start])
        return np.hstack(parts) if len(parts) > 1 else parts[0]
