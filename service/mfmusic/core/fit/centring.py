"""The centre of a large body that is lit from one side.

A dense body focuses the wave towards its back, so the simplest amplitude lies behind its centre,
and no free-form model can undo that. The exact series of a homogeneous disc or sphere can.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import eval_chebyt, eval_legendre, jv, yv

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.samples import energy_of
from mfmusic.core.fit.state import State

# Lengths are phases at the top of the band. Steps keep each phase error under a radian.
_SIZES = np.arange(0.8, 6.3, 0.25)
_METAL = 30j  # An index so absorbing that no wave enters.
_INDICES = np.append(np.arange(0.5, 2.3, 0.07), _METAL)
_SHIFTS = np.arange(-5.0, 5.1, 0.25)
_ORDERS = np.arange(11)
_MOST_FREQUENCIES = 16
_CONVINCING = 0.8  # the share of the body's energy that the series must explain


@dataclass(frozen=True)
class Centring:
    shift: Floats  # [d], from the fitted position to the centre
    radius: float
    unexplained: float  # the share of the body's energy


def illumination(state: State) -> Floats:
    """[d]: the mean incident direction. Its length is one if there is only one."""
    samples = state.bench.samples
    return np.asarray(samples.incident.mean(axis=0) @ samples.axes.T @ samples.axes)


def centre(state: State, body: int) -> Centring | None:
    """Fit size, index and a shift along the incident direction, if a round body fits."""
    samples, solution = state.bench.samples, state.solution
    direction = illumination(state) / np.linalg.norm(illumination(state))
    band = slice(None, None, -int(np.ceil(len(samples.wavenumbers) / _MOST_FREQUENCIES)))
    top, dimension = samples.wavenumbers[-1], len(direction)
    k = samples.wavenumbers[band] / top
    data = (solution.amplitudes[body] * samples.channel_weights[:, None])[:, band]
    cosines = np.clip(np.sum(samples.incident * samples.receivers, axis=1), -1, 1)[:, None]
    if dimension == 2:
        angular = np.where(_ORDERS, 2, 1) * eval_chebyt(_ORDERS, cosines)
    else:
        angular = (2 * _ORDERS + 1) * eval_legendre(_ORDERS, cosines)
    angular = angular * samples.channel_weights[:, None]
    gram = angular.T @ angular
    envelope = samples.frequency_weights[band] * k ** (samples.wavenumber_power - dimension)
    phases = np.outer(samples.transfers @ direction, k)

    def explained(sizes: Floats, indices: Complexes, shifts: Floats) -> Floats:
        """[size][index][shift], with a free complex scale."""
        series = _partial_waves(sizes, indices, k, dimension) * envelope[:, None]
        moments = (data * np.exp(-1j * shifts[:, None, None] * phases)).swapaxes(1, 2) @ angular
        flat = series.reshape(len(sizes), len(indices), -1)
        norms = np.sum((series.conj() * (series @ gram)).real, axis=(2, 3)) + TINY
        matches = np.abs(flat.conj() @ moments.reshape(len(shifts), -1).T) ** 2
        return np.asarray(matches / norms[..., None] / energy_of(data))

    table = explained(_SIZES, _INDICES, _SHIFTS)
    size, index, shift = np.unravel_index(np.argmax(table), table.shape)

    def unexplained(x: Floats) -> float:
        trial = np.array([_INDICES[index] + (x[1] + 1j * abs(x[2])) / 4])
        return 1 - explained(np.abs(x[:1]) + 1e-3, trial, x[3:]).item()

    start = np.array([_SIZES[size], 0, 0, _SHIFTS[shift]])
    simplex = start + 0.15 * np.eye(5, 4)
    best = minimize(
        unexplained,
        start,
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 0.02, "fatol": 1e-4},
    )
    if best.fun > 1 - _CONVINCING:
        return None
    return Centring(best.x[3] / top * direction, abs(best.x[0]) / top, max(float(best.fun), 0.0))


def _partial_waves(sizes: Floats, indices: Complexes, k: Floats, dimension: int) -> Complexes:
    """[size][index][K][order]: the outgoing wave for a unit regular one."""
    outer = np.outer(sizes, k)[:, None]
    inner = outer * indices[:, None]
    # J_(n+1) / J_n by its continued fraction, which neither overflows nor needs complex Bessels.
    ratios = np.empty((*inner.shape, len(_ORDERS)), dtype=np.complex128)
    ratio = np.zeros_like(inner)
    for order in range(3 * len(_ORDERS), -1, -1):
        ratio = inner / (2 * order + dimension - inner * ratio)
        if order < len(_ORDERS):
            ratios[..., order] = ratio
    ratios *= indices[:, None, None]
    orders = np.arange(len(_ORDERS) + 1) + dimension / 2 - 1
    regular = jv(orders, outer[..., None])
    outgoing = regular + 1j * np.clip(yv(orders, outer[..., None]), -1e100, 1e100)
    above = regular[..., 1:] - ratios * regular[..., :-1]
    return np.asarray(-above / (outgoing[..., 1:] - ratios * outgoing[..., :-1]))
