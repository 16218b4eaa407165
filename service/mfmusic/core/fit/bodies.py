"""What the fit says of each body: where, how surely, how strong, and of what."""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit import centring, measures
from mfmusic.core.fit.refine import PRIOR_STD, linearise
from mfmusic.core.fit.samples import energy_of
from mfmusic.core.fit.state import State
from mfmusic.core.fit.terms.gains import Gains
from mfmusic.core.fit.terms.response import Response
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
    samples = state.samples
    radii = measures.extents(state) * samples.wavelength
    significances = np.sqrt(measures.significances(state))
    mean_wavenumber = state.calibration.spectral.weighted[:, 0] ** 2 @ samples.wavenumbers
    scatterers = []
    for body, covariance in enumerate(_covariances(state)):
        position, bias = state.places[body], _FOCUS_SHIFT * radii[body]
        shared_error, light = state.model_error, centring.illumination(state, body)
        large = radii[body] > measures.LARGE * samples.wavelength
        if large and np.linalg.norm(light) > _ONE_SIDED:
            bias = radii[body] / 2
            if is_calibrated(state) and (fit := centring.centre(state, body)):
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
                strength=in_user_units(_strength(state, body, data), data, data.wavenumber_power),
                significance=float(significances[body]),
                q1=q1,
                q2=q2,
            )
        )
    return scatterers


def _covariances(state: State) -> Floats:
    """[M][d][d], with the amplitudes free, and with only the prior along unseen axes."""
    axes, count = state.samples.axes, state.count
    size = count * len(axes)
    joint = linearise(state.solution, state.noise).covariance[:size, :size] * state.noise / 2
    blocks = np.einsum("msmt->mst", joint.reshape(count, len(axes), count, len(axes)))
    unseen = (np.eye(axes.shape[1]) - axes.T @ axes) * state.samples.extent.half_widths**2
    return np.asarray(
        axes.T @ blocks @ axes + PRIOR_STD**2 * np.where(unseen**2 > 1e-24, unseen, 0)
    )


def is_calibrated(state: State) -> bool:
    """Whether the samples are the bodies' own, but for a delay that is known now."""
    unknown = state.calibration.get(Gains) or state.calibration.get(Response)
    return not unknown and state.samples.gates is None


def _point_signals(state: State, body: int, data: ScaledData) -> Complexes:
    """[2][J][K]: the body's carrier times k^p and k^(p - 1), for k as a share of the highest."""
    k = state.samples.wavenumbers / data.wavenumbers[-1]
    spectrum = k**data.wavenumber_power if data.pulse is None else data.pulse
    return np.asarray(state.solution.carriers[body] * np.stack([spectrum, spectrum / k])[:, None])


def _strength(state: State, body: int, data: ScaledData) -> float:
    """The amplitude of the lossless point that would scatter as much."""
    unit = energy_of(_point_signals(state, body, data)[0]) + TINY
    return float(np.sqrt(state.solution.energies[body] / unit))


def _integrals(state: State, body: int, data: ScaledData) -> tuple[float, float] | None:
    """The paper's q1 and q2, if real values with q2 >= 0 explain the body."""
    solution = state.solution
    if not is_calibrated(state) or not state.samples.geometry.is_far:
        return None
    seen = solution.fields[body] + solution.residual
    lossless, lossy = _point_signals(state, body, data)
    q1 = np.vdot(lossless, seen).real / energy_of(lossless)
    q2 = max(np.vdot(lossy, seen).imag / energy_of(lossy), 0.0)
    missed = energy_of(solution.fields[body] - q1 * lossless - 1j * q2 * lossy)
    # Noise moves each coefficient, and the position and with it the phase: allow for both.
    by_noise = state.noise * (12 + 3 * len(state.model.waves[body].basis.kept))
    if missed > by_noise + _POINT_MISFIT * energy_of(solution.fields[body]):
        return None
    power = data.wavenumber_power
    return in_user_units(q1, data, power), in_user_units(q2, data, power - 1)


def in_user_units(coefficient: float, data: ScaledData, power: float) -> float:
    """The factor of k^power, from that of (k / highest k)^power in scaled samples."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        value = coefficient * data.value_unit * (data.radius / data.wavenumbers[-1]) ** power
    return float(np.nan_to_num(value))
