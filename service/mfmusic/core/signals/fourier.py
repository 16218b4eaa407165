"""Fourier sums between any two axes, in memory that grows only as their lengths."""

import numpy as np
from scipy import fft

from mfmusic.core.arrays import Complexes, Floats, Phasors, reduced_phasors

_MOST_ENTRIES = 1 << 19  # of one matrix of phases
_EVEN = 1e-4  # turns: the most by which evening out an axis may change a phase


def fourier_sums(values: Complexes | Phasors, ins: Floats, outs: Floats) -> Phasors:
    """[J][m]: the sum over n of values [J][n] exp(2 pi i ins[n] outs[m])."""
    values, entries = values.astype(np.complex64, copy=False), len(ins) * len(outs)
    if entries > _MOST_ENTRIES and _is_even(ins, outs) and _is_even(outs, ins):
        return _chirp_z(values, ins, outs)
    blocks = np.array_split(outs, min(1 + entries // _MOST_ENTRIES, len(outs)))
    return np.hstack([values @ reduced_phasors(2 * np.pi * np.outer(ins, b)) for b in blocks])


def _is_even(axis: Floats, other: Floats) -> bool:
    misses = axis - np.linspace(axis[0], axis[-1], len(axis))
    return bool(len(axis) > 1 and np.abs(misses).max() * np.abs(other).max() < _EVEN)


def _chirp_z(values: Phasors, ins: Floats, outs: Floats) -> Phasors:
    """Bluestein's convolution, from n m = (n^2 + m^2 - (m - n)^2) / 2."""
    n, m = np.arange(len(ins)), np.arange(len(outs))
    step_in, step_out = (ins[-1] - ins[0]) / n[-1], (outs[-1] - outs[0]) / m[-1]
    rate, size = np.pi * step_in * step_out, fft.next_fast_len(len(n) + len(m))
    before = reduced_phasors(2 * np.pi * step_in * outs[0] * n + rate * n**2)
    chirp = reduced_phasors(-rate * np.arange(-n[-1], len(m)) ** 2)
    spectra = fft.fft(values * before, size) * fft.fft(chirp, size)
    sums = fft.ifft(spectra, overwrite_x=True)[:, n[-1] : n[-1] + len(m)]
    return np.asarray(sums * reduced_phasors(2 * np.pi * ins[0] * outs + rate * m**2))
