"""What can be measured of a model's bodies. Lengths are in shortest wavelengths."""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Flags, Floats, Integers, real_times
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.score.state import State

NEIGHBOURHOOD = 2.0  # within which two bodies can stand in for each other
LARGE = 0.2  # the radius from which k * radius is well above one
FAINT, HALF, NEARLY_ALL = 0.1, 0.5, 0.8  # shares of energy: -10 dB, -3 dB and -1 dB
# Channels all round change their paths by more than this share of a shift, in the mean.
_ALL_ROUND = 0.5
_MOST_ECHOING = 16
_SHADOW = 3.5  # steps of a range profile: a pulse has fallen to a hundredth of its power


def energies(state: State) -> Floats:
    """[M], of each body's own wave."""
    return state.solution.energies[: state.count]


def echoing(state: State) -> Integers:
    """The bodies between which echoes are sought: the strongest, since pairs grow as a square."""
    return np.sort(np.argsort(-energies(state))[:_MOST_ECHOING])


def extents(state: State) -> Floats:
    """[M], each body's least radius. What a beam does to a shape is no size."""
    radii = np.array([wave.shape.size for wave in state.model.waves[: state.count]]) / (2 * np.pi)
    return np.asarray(radii.clip(max=LARGE if state.calibration.pattern.focus > 1 else np.inf))


def are_points(state: State) -> Flags:
    """[M]: whether the paper's point model is all that a body needs."""
    return np.array([wave.shape.is_point for wave in state.model.waves[: state.count]], dtype=bool)


def in_view(envelopes: Floats) -> Flags:
    """[...][J]: the channels that see a wave with a tenth of the best one's power or more."""
    return np.asarray(envelopes**2 >= FAINT * envelopes.max(axis=-1, keepdims=True) ** 2)


def views(state: State) -> Flags:
    """[M][J], of each body."""
    if state.solution.envelopes is None:
        return np.ones((state.count, len(state.samples.values)), dtype=bool)
    return in_view(state.solution.envelopes[: state.count])


def distances(state: State) -> Floats:
    """[M][M], infinite on the diagonal."""
    apart = distances_from(state, state.model.positions, views(state))
    return np.asarray(apart + np.diag(np.full(state.count, np.inf)))


def distances_from(state: State, points: Floats, their_views: Flags) -> Floats:
    """[n][M], from points [n][d] to the bodies; across a narrow aperture, as it is seen."""
    apart = np.linalg.norm(points[:, None] - state.model.positions, axis=2)
    seeing = their_views[:, None] | views(state)
    paths = state.samples.geometry.paths(points)
    squares = (paths[:, None] - state.solution.paths[: state.count]) ** 2
    seen = np.sqrt(np.sum(squares * seeing, axis=2) / seeing.sum(axis=2))
    return np.asarray(np.minimum(apart, seen / _ALL_ROUND) / state.samples.wavelength)


def significances(state: State) -> Floats:
    """[M]: the energy that only this body can explain, over the noise's variance."""
    solution = state.solution
    unique = []
    for span in solution.design.spans[: state.count]:
        own, block = solution.coefficients[span], solution.inverse[span, span]
        unique.append(np.vdot(own, np.linalg.solve(block, own)).real)
    return np.maximum(np.array(unique), 0) / state.noise


def coherences(state: State) -> Floats:
    """[M]: of the signal at a body's range in each channel, the share that the body explains."""
    noise = views(state).sum(axis=1) * white_variance(state)
    left = np.maximum(at_own_ranges(state, state.solution.residual) - noise, 0)
    return np.asarray((energies(state) + TINY) / (energies(state) + TINY + left))


def at_own_ranges(state: State, field: Complexes) -> Floats:
    """[M]: the energy of a field [J][K] along each body's signal, channel by channel."""
    own = state.solution.fields[: state.count]
    matches = np.abs(np.vecdot(own, field)) ** 2
    powers = state.solution.channel_energies[: state.count] + TINY
    return np.asarray(np.sum(matches * views(state) / powers, axis=1))


def roundness(state: State) -> Floats:
    """[M]: the share of a body's energy that varies only slowly with the scattering angle."""
    solution, calibration, shares = state.solution, state.calibration, []
    for body, position in enumerate(state.model.positions):
        series = calibration.shapes(position, solution.envelope(body)).angular
        own = solution.amplitudes[body] * np.outer(series.scale, calibration.scales[1])
        shares.append(energy_of(real_times(series.smooth.T, own)) / (energy_of(own) + TINY))
    return np.array(shares)


def shaded_shares(state: State, paths: Floats, powers: Floats) -> Floats:
    """[n]: of waves' `powers` [n][J], the share at the ranges of far stronger bodies."""
    lags = np.abs(paths[:, None] - state.solution.paths[: state.count])
    stronger = 2 * FAINT * energies(state) > powers.sum(axis=1, keepdims=True)
    shaded = np.any((lags < _SHADOW * state.match.grid.step) & stronger[..., None], axis=1)
    return np.asarray(np.sum(powers * shaded, axis=1) / (powers.sum(axis=1) + TINY))


def white_variance(state: State) -> float:
    return state.solution.variance * (1 - state.correlated)


def has_little_left(state: State) -> bool:
    """Whether anything that is still to be found must be faint."""
    return state.solution.residual_energy < FAINT * state.solution.total_energy


def is_erring(state: State) -> bool:
    """Whether the residual is more the model's error than noise."""
    return state.common > 0.5 or state.redundancy > 2 * state.clutter


def knows_the_pulse(state: State) -> bool:
    unknown = any(term.hides_the_pulse for term in state.calibration.terms)
    return state.samples.gates is None and not unknown


def is_calibrated(state: State) -> bool:
    """Whether the samples are the bodies' own, but for one delay."""
    return knows_the_pulse(state) and all(t.parameters.size <= 1 for t in state.calibration.terms)
