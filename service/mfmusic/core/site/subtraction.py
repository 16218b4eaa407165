"""The signal of a plane, given when it arrives.

    a_j(t_j + lag) = sum over b of X_b(j) w_b(lag)

X are polynomials in a channel's midpoint and separation, and the waveforms w are free for a few
cells. A body's echo crosses the plane's in few channels, which a robust fit leaves alone.
"""

from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.spatial import KDTree

from mfmusic.core.arrays import TINY, Complexes, Floats, Phasors, distinct_rows, median
from mfmusic.core.geometry.flat_array import FlatArray
from mfmusic.core.signals.echoes import Echoes

_LAGS = np.arange(-12, 25) / 3  # cells: a pulse rises faster than it rings
_PEAK = 12
_LONG_LAGS = np.arange(-24, 49) / 3
_CHANNELS_A_FUNCTION = 6
_MIDPOINT_DEGREE, _SEPARATION_DEGREE = 2, 6
_ROUNDS = 3
# Of the power between the echoes: beyond it, the median channel's misfit is no noise.
_WAVERING = 4.0


def fitted_echo(
    echoes: Echoes, array: FlatArray, times_s: Floats, width: float
) -> tuple[Phasors, Floats]:
    """Its spectra [J][K], and each channel's own delay [J] in s, which is zero unless they waver.

    Gains and delays that waver are smoothed over `width` along the array, or else are free.
    """
    lags, basis = _LAGS * echoes.band.cell_s, _polynomials(array)
    omega, delays = 2 * np.pi * echoes.band.carrier_hz, np.zeros(len(times_s))
    aligned = echoes.aligned(times_s, lags).astype(np.complex128)
    fitted, left = _smooth_fit(aligned, basis)
    if left[_PEAK - 2 : _PEAK + 3].mean() > _WAVERING * np.quantile(left, 0.25):
        # Each channel then has a gain and a delay of its own, as real elements and scanners do.
        for _ in range(2):
            gains = np.vecdot(fitted, aligned) / (np.vecdot(fitted, fitted).real + TINY)
            gains = smoothed(gains, array, width) if width else gains
            delays += np.angle(gains) / omega
            aligned = echoes.aligned(times_s + delays, lags).astype(np.complex128)
            sizes = np.abs(gains[:, None]).clip(0.1, 10)
            fitted = sizes * _smooth_fit(aligned / sizes, basis)[0]
        if width:
            return echoes.spectra_of(fitted, times_s + delays, lags), delays
        slopes = np.gradient(fitted * np.exp(1j * omega * lags), axis=1) * np.exp(
            -1j * omega * lags
        )
        free = np.linalg.qr(np.stack([fitted, slopes], axis=2))[0]
        fitted = (free @ (aligned[:, None] @ free.conj()).swapaxes(1, 2))[..., 0]
    return echoes.spectra_of(fitted, times_s + delays, lags), delays


def remnant(rest: Echoes, echo: Echoes, times_s: Floats) -> Phasors:
    """[J][K]: the share of the `rest` that is the fitted `echo`'s own error, which no model fits.

    At each lag the rest is weighted down from its median level to that before the echo. So a real
    wall, which is rough, has no more say in the fit than the clutter beside it.
    """
    lags = _LONG_LAGS * rest.band.cell_s
    aligned = rest.aligned(times_s, lags)
    levels = gaussian_filter1d(median(np.abs(aligned), 0), 1.0) + TINY
    own = maximum_filter1d(median(np.abs(echo.aligned(times_s, lags)), 0), 9)
    ambient = max(float(median(levels[:_PEAK])), rest.noise)
    errors = np.minimum(levels - 2 * ambient, own).clip(0)
    return rest.spectra_of(aligned * (errors / levels), times_s, lags)


def smoothed(values: Complexes, array: FlatArray, width: float) -> Complexes:
    """[J]: the means of the values [J] under a Gaussian of this standard deviation."""
    places = array.midpoints / width
    cells, members = distinct_rows(np.round(2 * places))
    counts = np.bincount(members)
    centers = (
        np.column_stack([np.bincount(members, column) for column in places.T]) / counts[:, None]
    )
    sums = np.bincount(members, values.real) + 1j * np.bincount(members, values.imag)
    apart, nearest = KDTree(centers).query(
        places, range(1, 1 + min(len(cells), 13 ** places.shape[1]))
    )
    weights = np.exp(-(np.asarray(apart) ** 2) / 2)
    return np.asarray(
        np.sum(weights * sums[nearest], axis=1) / np.sum(weights * counts[nearest], axis=1)
    )


def _smooth_fit(aligned: Complexes, basis: Floats) -> tuple[Complexes, Floats]:
    """The fit [J][n], and the median power [n] that it leaves. Its weights are Cauchy's."""
    fitted: Any = basis @ (basis.T @ aligned)
    products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    for _ in range(_ROUNDS):
        misses = np.abs(aligned - fitted) ** 2
        weights = 1 / (1 + misses / (4 * median(misses, 0) + 0.01 * np.abs(fitted) ** 2 + TINY))
        grams = (weights.T @ products).reshape(-1, *basis.shape[1:] * 2) + 1e-9 * np.eye(
            basis.shape[1]
        )
        fitted = (
            basis @ np.linalg.solve(grams, ((weights * aligned).T @ basis)[..., None])[..., 0].T
        )
    left, powers = (
        median(np.abs(aligned - fitted) ** 2, 0),
        np.mean(np.abs(fitted) ** 2, axis=0) + TINY,
    )
    # What rises again away from the peak is another echo, and what the channels hardly share is
    # none.
    sides = powers[_PEAK::-1], powers[_PEAK:]
    before, after = (np.minimum.accumulate(side) for side in sides)
    falling = np.sqrt(2 * np.r_[before[:0:-1], after] / powers).clip(0, 1)
    return fitted * (falling * (1 - left / (4 * powers)).clip(0)), left


def _polynomials(array: FlatArray) -> Floats:
    """[J][B], orthonormal: the lowest degrees that the channels can afford."""
    places = array.midpoints / np.abs(array.midpoints).max(axis=0).clip(TINY)
    apart = array.separations - array.separations.min()
    spread = apart.max() > 1e-3 * np.ptp(array.midpoints)
    variables = np.c_[places, 2 * apart / (apart.max() + TINY) - 1]
    exponents = [
        (*some, last)
        for *some, last in product(
            *[range(_MIDPOINT_DEGREE + 1)] * places.shape[1], range(1 + spread * _SEPARATION_DEGREE)
        )
        if sum(some) <= _MIDPOINT_DEGREE and 3 * sum(some) + last <= _SEPARATION_DEGREE
    ]
    exponents.sort(key=lambda e: 3 * sum(e[:-1]) + e[-1])
    kept = np.array(exponents[: max(len(places) // _CHANNELS_A_FUNCTION, 1)])
    vectors, sizes, _ = np.linalg.svd(
        np.prod(variables[:, None] ** kept, axis=2), full_matrices=False
    )
    return np.asarray(vectors[:, sizes > 1e-6 * sizes[0]])
