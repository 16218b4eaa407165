"""Each channel's Hankel matrix and its singular value decomposition."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.scaled import ScaledData

_FEWEST_FREQUENCIES = 3
# A sweep is even if its points are off by a twentieth of a step or of a radian: rounding.
_EVEN_TOLERANCE = 0.05
# Up to this length a sweep is used as it is. Longer ones are averaged down to what is needed.
_LONGEST_PLAIN_SWEEP = 256
_SHORTEST_AVERAGED_SWEEP = 64
_LARGEST_DEFAULT_BOUND = 127
_MOST_MATRIX_ENTRIES = 1 << 26


@dataclass(frozen=True)
class HankelSpaces:
    """The SVDs of the matrices F_j, which have n = K - L rows and L + 1 columns."""

    left_vectors: Complexes  # [J][n][min(n, L + 1)]
    singular_values: Floats  # [J][min(n, L + 1)], falling
    aperture: Aperture
    step: float  # the test vector is exp(i m step path_j(z)), m < n
    bound: int  # L
    averaged: int  # neighbouring frequencies in each entry; 1 unless the sweep is long

    @property
    def rows(self) -> int:
        return int(self.left_vectors.shape[1])

    @property
    def highest_rank(self) -> int:
        """The rank beyond which no noise space is left, or no singular vector."""
        return min(self.rows - 1, self.bound + 1)


def even_step(wavenumbers: Floats) -> float | None:
    """The step of a sweep [K] (per radius) that allows MUSIC, or None."""
    if len(wavenumbers) < _FEWEST_FREQUENCIES:
        return None
    index = _centred_index(len(wavenumbers))
    step = float(index @ wavenumbers / (index @ index))
    deviation = np.abs(wavenumbers - wavenumbers.mean() - step * index).max()
    harmless = max(step, min(1.0, 10 * step))
    return step if deviation <= _EVEN_TOLERANCE * harmless else None


def decompose(data: ScaledData, bound: int | None, lossless: bool) -> HankelSpaces:
    """Decompose the matrices of u / k^(p - 1), or of u / k^p for lossless bodies.

    Traces are divided by their pulse instead.
    """
    step = even_step(data.wavenumbers)
    if step is None:
        raise InputError(
            "measurement",
            f"MUSIC needs {_FEWEST_FREQUENCIES} or more evenly spaced frequencies; "
            'for this sweep, ask for a reconstruction with method "auto"',
        )
    power = data.wavenumber_power - (0 if lossless else 1)
    # The even sweep is closer to the truth than its rounded print.
    even = data.wavenumbers.mean() + step * _centred_index(len(data.wavenumbers))
    sweep = even if even[0] > data.wavenumbers[0] / 2 else data.wavenumbers
    series = data.values / ((sweep / sweep[-1]) ** power if data.pulse is None else data.pulse)
    aperture = Aperture.of(data)
    bound, averaged = _layout(data, aperture, step, bound)
    if averaged > 1:
        # The mean over a block of an extended exponential sum is one again, with the same nodes.
        length = series.shape[1] // averaged
        series = series[:, -length * averaged :].reshape(-1, length, averaged).mean(axis=2)
    _check_bound(bound, *series.shape)
    matrices = sliding_window_view(series, bound + 1, axis=1)
    left_vectors, singular_values, _ = np.linalg.svd(matrices, full_matrices=False)
    left_vectors[singular_values[:, 0] == 0] = 0
    return HankelSpaces(left_vectors, singular_values, aperture, step * averaged, bound, averaged)


def matrix_shape(data: ScaledData, bound: int | None) -> tuple[int, int, float] | None:
    """The rows, columns and step that `decompose` would use, or None if it would refuse."""
    step = even_step(data.wavenumbers)
    if step is None:
        return None
    bound, averaged = _layout(data, Aperture.of(data), step, bound)
    length = len(data.wavenumbers) // averaged
    try:
        _check_bound(bound, len(data.values), length)
    except InputError:
        return None
    return length - bound, bound + 1, step * averaged


def _layout(
    data: ScaledData, aperture: Aperture, step: float, bound: int | None
) -> tuple[int, int]:
    """L, and how many neighbouring frequencies each entry averages."""
    if bound is not None:
        return bound, 1
    averaged = _averaging(aperture, len(data.wavenumbers), step)
    length = len(data.wavenumbers) // averaged
    affordable = _MOST_MATRIX_ENTRIES // (4 * max(len(data.values), 1) * length)
    return max(1, min((length - 2) // 2, _LARGEST_DEFAULT_BOUND, affordable)), averaged


def _centred_index(length: int) -> Floats:
    return np.arange(length, dtype=np.float64) - (length - 1) / 2


def _averaging(aperture: Aperture, length: int, step: float) -> int:
    if length <= _LONGEST_PLAIN_SWEEP:
        return 1
    # Half the aliasing bound: a block then keeps 90% of the amplitude at the region's edge.
    phase_per_step = step * float(np.abs(aperture.path_bounds).max(initial=0.0))
    allowed = np.pi / 2 / phase_per_step if phase_per_step else np.inf
    return max(1, int(min(allowed, length // _SHORTEST_AVERAGED_SWEEP)))


def _check_bound(bound: int, channels: int, length: int) -> None:
    if bound > length - 2:
        raise InputError(
            "music.hankel_bound",
            f"L = {bound} leaves no test vector with {length} distinct frequencies; "
            f"use at most {length - 2}, and for the paper's guarantees {max(1, length // 2 - 1)}",
        )
    if channels * (length - bound) * (bound + 1) > _MOST_MATRIX_ENTRIES:
        raise InputError(
            "music.hankel_bound",
            "the Hankel matrices would take over 1 GiB; lower L, or leave it out",
        )
