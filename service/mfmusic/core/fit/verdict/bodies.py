"""What the fit says of each body: where, how surely, how strong, and of what."""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.detection import sidelobes
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.moves.term import places_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.solver.refine import PRIOR_STD, linearise
from mfmusic.core.fit.terms.delay import Delay
from mfmusic.core.fit.verdict import centring
from mfmusic.core.fit.verdict.timing import own_shift
from mfmusic.core.results import Scatterer
from mfmusic.core.scaled import ScaledData

# A body delays the wave that crosses it, which moves its apparent centre along that wave by
# about this share of its radius. No fit can see a bias, so it is added to the variance.
_FOCUS_SHIFT = 0.15
# An unknown pulse hides a body's size and its own delay. In shortest wavelengths: the radius of a
# typical small body, and how far its echo's peak is from that of its centre.
_HIDDEN_RADIUS, _HIDDEN_DELAY = 1 / 6, 0.2
_SIGNIFICANT = 3.0  # standard deviations
_NINE_IN_TEN = 0.9  # 1.28 standard deviations of an amplitude's real part
# A point model that misses this share of a body's energy misjudges its integrals by a tenth.
_POINT_MISFIT = 1e-3


def describe(state: State, data: ScaledData, centres: Floats) -> list[Scatterer]:
    """Every body of the model, in its order and the user's units; see `centring.centres`."""
    if not state.count:
        return []
    samples = state.samples
    radii = measures.extents(state) * samples.wavelength
    significances = np.sqrt(measures.significances(state))
    mean_wavenumber = state.calibration.spectral.weighted[:, 0] ** 2 @ samples.wavenumbers
    scatterers = []
    for body, covariance in enumerate(_covariances(state)):
        position, bias = places_of(state)[body], _FOCUS_SHIFT * radii[body]
        position = position + own_shift(state, body)
        shared_error, light = state.model_error, centring.illumination(state, body)
        if centring.is_lit_from_one_side(state, body):
            bias = radii[body] / 2
        if radius := centres[body, -2]:
            unexplained = np.clip(centres[body, -1], 0, 1)
            position, bias = position + centres[body, :-2], radius * np.sqrt(unexplained)
            # A free shape hides the instrument's errors from the residual. The series does not,
            # though half of what it misses may be the body's true shape.
            shared_error = max(shared_error, unexplained / 2)
        # An error that channels share does not average down: a share e of the energy can turn
        # the phase by sqrt(e) radians.
        variances = covariance.diagonal() + (bias * light) ** 2 + shared_error / mean_wavenumber**2
        variances += _unseen_variances(state, body, radii[body], light)
        q1, q2 = _integrals(state, body, data)
        scatterers.append(
            Scatterer(
                position=data.to_user(position),
                position_std=data.radius * np.sqrt(variances),
                strength=in_user_units(_strength(state, body, data), data, data.wavenumber_power),
                significance=float(significances[body]),
                contrast_db=float(10 * np.log10(state.contrasts[body])),
                q1=q1,
                q2=q2,
            )
        )
    return scatterers


def _unseen_variances(state: State, body: int, radius: float, light: Floats) -> Floats:
    """[d], of biases that leave no trace in the residual."""
    samples, variances = state.samples, np.zeros(len(light))
    if not measures.knows_the_pulse(state):
        # Where all channels look one way, a delay is a shift.
        weights = np.sqrt(state.solution.channel_energies[body])
        slopes = samples.geometry.gradients(state.model.positions[body]) @ samples.axes.T
        shift = np.linalg.lstsq(slopes * weights[:, None], weights, rcond=1e-3)[0] @ samples.axes
        if not (delay := state.calibration.get(Delay)) or delay.shifts_the_bodies(state):
            variances += (_HIDDEN_DELAY * samples.wavelength * shift) ** 2
        radius = max(radius, _HIDDEN_RADIUS * samples.wavelength * np.linalg.norm(light))
    elif radius <= measures.LARGE * samples.wavelength:
        return variances
    # A body's outline, or a neighbour's shadow, moves its apparent centre in any direction.
    return np.asarray(variances + (_FOCUS_SHIFT * radius) ** 2 * np.sum(samples.axes**2, axis=0))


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


def _point_spectrum(state: State, data: ScaledData) -> Floats:
    """[K]: k^p, for k as a share of the highest, or the pulse."""
    k = state.samples.wavenumbers / data.wavenumbers[-1]
    return k**data.wavenumber_power if data.pulse is None else data.pulse


def _point_signals(state: State, body: int, data: ScaledData) -> Complexes:
    """[2][J][K]: the body's carrier times k^p and k^(p - 1)."""
    k, spectrum = state.samples.wavenumbers / data.wavenumbers[-1], _point_spectrum(state, data)
    return np.asarray(state.solution.carriers[body] * np.stack([spectrum, spectrum / k])[:, None])


def _strength(state: State, body: int, data: ScaledData) -> float:
    """The amplitude of the lossless point that would scatter as much."""
    unit = energy_of(_point_signals(state, body, data)[0]) + TINY
    return float(np.sqrt(state.solution.energies[body] / unit))


def _integrals(state: State, body: int, data: ScaledData) -> tuple[float | None, float | None]:
    """The paper's q1 and q2, where real values with q2 >= 0 explain the body and are known."""
    solution, samples = state.solution, state.samples
    if not centring.has_true_amplitudes(state) or not samples.geometry.is_far:
        return None, None
    own, k = solution.fields[body], samples.wavenumbers / samples.wavenumbers[-1]
    lossless, lossy = _point_signals(state, body, data)
    signals = np.stack([lossless, 1j * lossy])
    seen = own + solution.residual
    sizes = np.array([energy_of(signal) for signal in signals])
    values = np.array([np.vdot(signal, seen).real for signal in signals]) / sizes
    values[1] = max(values[1], 0)
    # Noise moves each coefficient, and the position and with it the phase: allow for both.
    by_noise = state.noise * (12 + 3 * len(state.model.waves[body].basis.kept))
    if energy_of(own - np.tensordot(values, signals, 1)) > by_noise + _POINT_MISFIT * energy_of(
        own
    ):
        return None, None

    # A lossless body radiates, which turns its phase as k^d. That and a shift both pass for q2.
    slopes = samples.geometry.transfers @ samples.axes.T
    rivals = [lossless * k**2, 1j * lossless * k**data.dimension]
    rivals += [1j * k * slope[:, None] * own for slope in slopes.T]
    columns = np.reshape([*signals, *rivals], (2 + len(rivals), -1))
    scales = np.linalg.norm(columns, axis=1) + TINY
    inverse = np.linalg.pinv((columns.conj() @ columns.T).real / np.outer(scales, scales), 1e-12)
    wider = (inverse @ ((columns.conj() @ seen.ravel()).real / scales) / scales)[:2]
    errors = np.hypot(
        np.sqrt(inverse.diagonal()[:2] * state.noise / 2) / scales[:2], wider - values
    )
    # A value is known if it stands out from its error, or if that is next to nothing.
    known = np.abs(values) > _SIGNIFICANT * errors
    known |= errors**2 * sizes < _POINT_MISFIT * energy_of(own)
    powers = data.wavenumber_power - np.arange(2)
    q1, q2 = (
        in_user_units(v, data, p) if k else None
        for v, p, k in zip(values, powers, known, strict=True)
    )
    return q1, q2


def detection_limit(state: State, data: ScaledData) -> float:
    """The strength of a point that would be found nine times in ten, anywhere it is seen."""
    power = state.threshold + 1 + np.log(state.threshold + 1)
    energy = max((np.sqrt(power) + _NINE_IN_TEN) ** 2 * state.noise, sidelobes.faintest(state))
    if state.has_grain:
        level = state.match.grid.probe(state.match.profiles, state.calibration)[0]
        energy = max(energy, (np.sqrt(state.least_contrast) + _NINE_IN_TEN) ** 2 * level)
    unit = energy_of(state.calibration.factor * _point_spectrum(state, data)) + TINY
    return in_user_units(np.sqrt(energy / unit), data, data.wavenumber_power)


def in_user_units(coefficient: float, data: ScaledData, power: float) -> float:
    """The factor of k^power, from that of (k / highest k)^power in scaled samples."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        value = coefficient * data.value_unit * (data.radius / data.wavenumbers[-1]) ** power
    return float(np.nan_to_num(value))
