"""What the fit says of each body: where, how surely, how strong, and of what."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit import centring, credibility
from mfmusic.core.fit.refine import PRIOR_STD, linearise, with_prior
from mfmusic.core.fit.samples import energy_of
from mfmusic.core.fit.state import State
from mfmusic.core.results import Scatterer
from mfmusic.core.scaled import ScaledData

# A body delays the wave that crosses it, which moves its apparent centre along that wave by
# about this share of its radius. No fit can see a bias, so it is added to the variance.
_FOCUS_SHIFT = 0.15
_ONE_SIDED = 0.9
# A point model that misses this share of a body's energy misjudges its integrals by a tenth.
_POINT_MISFIT = 1e-3


def describe(state: State, data: ScaledData) -> list[Scatterer]:
    """Every body of the model, in the model's order and the user's units."""
    if not state.count:
        return []
    samples = state.bench.samples
    light = centring.illumination(state)
    radii = credibility.extents(state) * samples.wavelength
    significances = np.sqrt(credibility.significances(state))
    mean_wavenumber = state.bench.shapes.spectral[:, 0] ** 2 @ samples.wavenumbers
    scatterers = []
    for body, covariance in enumerate(_covariances(state)):
        position, bias = state.model.positions[body], _FOCUS_SHIFT * radii[body]
        shared_error = samples.model_error
        large = radii[body] > credibility.LARGE * samples.wavelength
        if large and np.linalg.norm(light) > _ONE_SIDED:
            bias = radii[body] / 2
            if state.model.gains is None and (fit := centring.centre(state, body)):
                position, bias = position + fit.shift, fit.radius * np.sqrt(fit.unexplained)
                # A free shape hides the instrument's errors from the residual. The series does
                # not, though half of what it misses may be the body's true shape.
                shared_error = max(shared_error, fit.unexplained / 2)
        # An error that channels share does not average down: a share e of the energy can turn
        # the phase by sqrt(e) radians.
        variances = covariance.diagonal() + (bias * light) ** 2 + shared_error / mean_wavenumber**2
        q1, q2 = _integrals(state, body, data) or (None, None)
        scatterers.append(
            Scatterer(
                position=data.to_user(position),
                position_std=data.radius * np.sqrt(variances),
                strength=in_user_units(_strength(state, body), data, data.wavenumber_power),
                significance=float(significances[body]),
                q1=q1,
                q2=q2,
            )
        )
    return scatterers


def _covariances(state: State) -> Floats:
    """[M][d][d], with the amplitudes free, and with only the prior along unseen axes."""
    axes, count = state.bench.samples.axes, state.count
    curvature = with_prior(linearise(state.solution).curvature, state.noise)
    values, vectors = np.linalg.eigh(curvature)
    joint = (vectors / np.maximum(2 * values / state.noise, PRIOR_STD**-2)) @ vectors.T
    blocks = np.einsum("msmt->mst", joint.reshape(count, len(axes), count, len(axes)))
    unseen = np.eye(axes.shape[1]) - axes.T @ axes
    return np.asarray(
        axes.T @ blocks @ axes + PRIOR_STD**2 * np.where(unseen**2 > 1e-24, unseen, 0)
    )


def _point_spectra(state: State) -> Floats:
    """[2][K]: k^p and k^(p - 1), weighted, for k as a share of the highest."""
    samples = state.bench.samples
    k = samples.wavenumbers / samples.wavenumbers[-1]
    return np.asarray(samples.frequency_weights * k ** (samples.wavenumber_power - np.c_[[0, 1]]))


def _strength(state: State, body: int) -> float:
    """The amplitude of the lossless point that would scatter as much."""
    solution = state.solution
    unit = np.linalg.norm(_point_spectra(state)[0]) * np.linalg.norm(
        state.bench.samples.channel_weights
    )
    return float(np.sqrt(energy_of(solution.fields[body])) / unit)


def _integrals(state: State, body: int, data: ScaledData) -> tuple[float, float] | None:
    """The paper's q1 and q2, if real values with q2 >= 0 explain the body."""
    solution, weights = state.solution, state.bench.samples.channel_weights[:, None]
    if state.model.gains is not None:
        return None
    seen = solution.amplitudes[body] * weights + solution.residual * solution.carriers[body].conj()
    lossless, lossy = (weights * spectrum for spectrum in _point_spectra(state))
    q1 = np.sum(lossless * seen.real) / np.sum(lossless**2)
    q2 = max(np.sum(lossy * seen.imag) / np.sum(lossy**2), 0.0)
    missed = energy_of(solution.amplitudes[body] * weights - q1 * lossless - 1j * q2 * lossy)
    # Noise moves each coefficient, and the position and with it the phase: allow for both.
    by_noise = state.noise * (12 + 3 * len(state.model.waves[body].terms.kept))
    if missed > by_noise + _POINT_MISFIT * energy_of(solution.fields[body]):
        return None
    power = data.wavenumber_power
    return in_user_units(q1, data, power), in_user_units(q2, data, power - 1)


def in_user_units(coefficient: float, data: ScaledData, power: float) -> float:
    """The factor of k^power, from that of (k / highest k)^power in scaled samples."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        value = coefficient * data.value_unit * (data.radius / data.wavenumbers[-1]) ** power
    return float(np.nan_to_num(value))
