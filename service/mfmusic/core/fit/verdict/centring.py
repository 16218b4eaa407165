"""The centre of a large body that is lit from one side.

A dense body focuses the wave towards its back, so the simplest amplitude lies behind its centre,
and no free-form model can undo that. The exact series of a homogeneous disc or sphere can.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import eval_chebyt, eval_legendre, yv

from mfmusic.core.arrays import TINY, Complexes, Floats, phasors, real_times
from mfmusic.core.fit.model.samples import energy_of, powers_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.gains import Gains
from mfmusic.core.fit.terms.response import Response

# Lengths are phases at the top of the band. Steps keep each phase error under a radian.
_SIZE_STEP, _INDEX_STEP = 0.25, 0.07
_SIZES = np.arange(0.8, 6.3, _SIZE_STEP)
_METAL = 30j  # An index so absorbing that no wave enters.
_INDICES = np.append(np.arange(0.5, 2.3, _INDEX_STEP), _METAL)
_SHIFTS = np.arange(-5.0, 5.1, _SIZE_STEP)
_ZOOMS = (0.7, 0.5, 0.35, 0.2)  # Shrinking slowly lets the search follow a valley.
_ORDERS = np.arange(11)
_MOST_FREQUENCIES = 16
_HUGE = 1e100  # A wave that is so small a share is none.
_ONE_SIDED = 0.9  # the length of the mean incident direction
_CONVINCING = 0.8  # the share of the body's energy that the series must explain


@dataclass(frozen=True)
class Centring:
    shift: Floats  # [d], from the fitted position to the centre
    radius: float
    unexplained: float  # the share of the body's energy


def illumination(state: State, body: int) -> Floats:
    """[d]: the mean incident direction. Its length is one if there is only one."""
    samples, envelope = state.samples, state.solution.envelope(body)
    incident = samples.geometry.directions(state.model.positions[body])[0]
    mean = np.average(incident, axis=0, weights=None if envelope is None else envelope**2 + TINY)
    return np.asarray(mean @ samples.axes.T @ samples.axes)


def is_lit_from_one_side(state: State, body: int) -> bool:
    """And large enough for that to matter."""
    is_large = measures.extents(state)[body] > measures.LARGE
    return bool(is_large and np.linalg.norm(illumination(state, body)) > _ONE_SIDED)


def has_true_amplitudes(state: State) -> bool:
    """Whether the samples are the bodies' own, but for a delay that is known now."""
    unknown = state.calibration.get(Gains) or state.calibration.get(Response)
    return not unknown and state.samples.gates is None


def centres(state: State) -> Floats:
    """[M][d + 2]: each body's shift, radius and unexplained share, or zeros if none is fitted."""
    rows = np.zeros((state.count, state.samples.geometry.dimension + 2))
    for body, row in enumerate(rows if has_true_amplitudes(state) else ()):
        is_wanted = is_lit_from_one_side(state, body) and not state.samples.effort.is_late
        if is_wanted and (fit := centre(state, body)):
            row[:] = *fit.shift, fit.radius, fit.unexplained
    return rows


def centre(state: State, body: int) -> Centring | None:
    """Fit size, index and a shift along the incident direction, if a round body fits."""
    samples, solution, calibration = state.samples, state.solution, state.calibration
    geometry, position = samples.geometry, state.model.positions[body]
    direction = illumination(state, body) / np.linalg.norm(illumination(state, body))
    band = slice(None, None, -int(np.ceil(len(samples.wavenumbers) / _MOST_FREQUENCIES)))
    top, dimension = samples.wavenumbers[-1], len(direction)
    k = samples.wavenumbers[band] / top
    carrier, seen = solution.carriers[body], solution.envelope(body)
    data = (solution.fields[body] * carrier.conj() / (np.abs(carrier) + TINY))[:, band]
    cosines = np.clip(np.einsum("jd,jd->j", *geometry.directions(position)), -1, 1)[:, None]
    if dimension == 2:
        angular = np.where(_ORDERS, 2, 1) * eval_chebyt(_ORDERS, cosines)
    else:
        angular = (2 * _ORDERS + 1) * eval_legendre(_ORDERS, cosines)
    angular = angular * (calibration.scales[0] * (1 if seen is None else seen))[:, None]
    gram = angular.T @ angular
    envelope = (calibration.scales[1] * samples.spectrum)[band] / k**dimension
    phases = np.outer(geometry.gradients(position) @ direction, k)

    def best_fit(series: Complexes, shifts: Floats) -> tuple[float, tuple[np.intp, ...]]:
        """The largest share explained with a free complex scale, and its [size][index][shift]."""
        turned = data * phasors(-shifts[:, None, None] * phases)
        moments = real_times(angular.T, turned) * envelope  # [shift][order][K]
        flat = series.reshape(len(_ORDERS) * len(k), -1)
        matches = powers_of(moments.reshape(len(shifts), -1).conj() @ flat).T
        weighted = real_times(gram, series.reshape(len(_ORDERS), -1)).reshape(flat.shape)
        products = np.tile(envelope**2, len(_ORDERS)) @ (flat.view(float) * weighted.view(float))
        norms = products[::2] + products[1::2]
        shares = matches / (norms[:, None] * energy_of(data) + TINY)
        at = np.unravel_index(np.argmax(shares), (*series.shape[2:], len(shifts)))
        return float(shares.max()), at

    sizes, indices, shifts = _SIZES, _INDICES, _SHIFTS
    share, at = best_fit(_first_table(tuple(k.round(6)), dimension), shifts)
    for zoom in _ZOOMS:
        steps = zoom * np.arange(-1.0, 2.0)
        sizes = np.abs(sizes[at[0]] + _SIZE_STEP * steps) + TINY
        indices = (indices[at[1]] + _INDEX_STEP * np.add.outer(steps, 1j * steps)).ravel()
        indices = indices[indices.imag >= 0]
        shifts = shifts[at[2]] + _SIZE_STEP * zoom * np.linspace(-2, 2, 9)
        share, at = best_fit(_partial_waves(sizes, indices, k, dimension), shifts)
    if share < _CONVINCING:
        return None
    return Centring(shifts[at[2]] / top * direction, sizes[at[0]] / top, max(1 - share, 0.0))


@lru_cache(maxsize=4)
def _first_table(k: tuple[float, ...], dimension: int) -> Complexes:
    """Kept, since an instrument repeats its sweep."""
    return _partial_waves(_SIZES, _INDICES, np.maximum(k, 1e-6), dimension)


def _partial_waves(sizes: Floats, indices: Complexes, k: Floats, dimension: int) -> Complexes:
    """[order][K][size][index]: the outgoing wave for a unit regular one."""
    outer = np.outer(k, sizes)[..., None]
    inner = outer * np.append(indices, 1)
    # J_(n+1) / J_n by its continued fraction, which neither overflows nor needs complex Bessels.
    ratios = np.empty((len(_ORDERS), *inner.shape), dtype=np.complex128)
    ratio, inverse = np.zeros_like(inner), 1 / inner
    for order in range(3 * len(_ORDERS), -1, -1):
        ratio = np.reciprocal((2 * order + dimension) * inverse - ratio)
        if order < len(_ORDERS):
            ratios[order] = ratio
    within, without = ratios[..., :-1] * indices, ratios[..., -1:].real
    # Y is stable upwards, and the Wronskian then gives J.
    first = dimension / 2 - 1
    rising = [yv(first + order, outer).clip(-_HUGE, _HUGE) for order in (0, 1)]
    for order in _ORDERS[1:]:
        rising.append((2 * (first + order) / outer * rising[-1] - rising[-2]).clip(-_HUGE, _HUGE))
    singular, following = np.array(rising[:-1]), np.array(rising[1:])
    regular = 2 / (np.pi * outer) / (without * singular - following)
    above = regular * (without - within)
    return np.asarray(-above / (above + 1j * (following - within * singular)))
