"""Which fitted bodies are bodies, and which only patch the model of another.

Evidence alone cannot tell: with enough samples, every flaw of a model is significant. So a body
must also pass each of the physical rules here. Lengths are in shortest wavelengths.
"""

import numpy as np

from mfmusic.core.arrays import TINY, Flags, Floats
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.model.samples import energy_of, powers_of
from mfmusic.core.fit.moves.term import terms_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, LARGE, NEIGHBOURHOOD, energies, extents, views
from mfmusic.core.fit.score.speckle import can_tell_grain
from mfmusic.core.fit.score.state import Candidate, State

_UNRESOLVED = 1 / (2 * np.sqrt(2))  # half a period of a channel that scatters at right angles
_LARGE_COUNTS_AS = 1.5  # points
_STEADY = 1 / 8  # the spread of a lag across the channels, for two waves to be alike
_PULSE_LENGTH = 12.0
_SIZE_MARGIN, _WIDE_SIZE_MARGIN = 1.5, 2.4  # a shape's size is a lower bound
# Shares of energy.
_MOST, _NEARLY_ALL = 0.5, 0.8
DYNAMIC_RANGE = 0.003  # 25 dB, about the sidelobes of a real array and the tail of its pulse
_LEAK = 0.02  # of a large body's signal, which no model of it is trusted to explain


def suspects(state: State, *, finished: bool) -> list[int]:
    """The bodies that are not to be believed, faintest first.

    Until the search is `finished`, the signal at a body's range may be that of others not yet
    found, so less is asked.
    """
    if not state.count:
        return []
    energy = energies(state)
    doubted = _are_incoherent(state, finished) | (energy < faintest(state))
    for rule in (_are_parts, _are_in_a_pulse, _are_leaks, _are_outshone, _are_standing):
        doubted |= rule(state)
    if finished:
        doubted |= any(term.doubts_the_bodies(state) for term in terms_of(state))
        doubted |= measures.significances(state) < state.threshold
        doubted[list(bounce_images(state))] = True
        doubted |= state.has_grain and state.contrasts < state.least_contrast
    return [int(body) for body in np.argsort(energy) if doubted[body]]


def _are_incoherent(state: State, finished: bool) -> Flags:
    """A body explains most of the signal at its range, or stands far above the clutter there."""
    energy, solution = energies(state), state.solution
    faint, coherence = energy < FAINT * energy.max(), measures.coherences(state)
    wanted = np.where(faint, _NEARLY_ALL, _MOST) if finished else np.where(faint, _MOST, 0)
    doubted = coherence < wanted
    if finished:
        doubted |= faint & (4 * energy < state.unexplained * solution.total_energy)
    # Clutter does not add up over the channels, as a body does. A stronger body's error may.
    channels = views(state).sum(axis=1) / state.clutter
    own = slice(state.count)
    shaded = measures.shaded_shares(state, solution.paths[own], solution.channel_energies[own])
    stands_out = coherence * channels > 2 * state.threshold * (1 - coherence)
    stands_out &= (energy > _MOST * energy.max()) | (shaded < 1 - _NEARLY_ALL)
    shapeless = faint & (measures.roundness(state) < _MOST) if faint.any() else faint
    return np.asarray(
        (doubted & ~stands_out) | shapeless | _are_errors(state, shaded, views(state))
    )


def _are_errors(state: State, shaded: Floats, seeing: Flags) -> Flags:
    """[n]: whether waves are hardly seen but in stronger ones' shade, where that is not clean."""
    in_a_beam = seeing.sum(axis=1) < seeing.shape[1] / 3
    return np.asarray((shaded > _NEARLY_ALL) & (in_a_beam | measures.is_erring(state)))


def _are_parts(state: State) -> Flags:
    """A body does not overlap a stronger one, nor is it a faint trace on its surface."""
    energy, apart, radii = energies(state), measures.distances(state), extents(state)
    points = measures.are_points(state)
    # The shapes of two halves of a body understate it most if it rings, or under model error.
    ringing = np.array([wave.shape.is_ringing for wave in state.model.waves[: state.count]])
    understated = ringing | ringing[:, None] | (state.correlated > _MOST)
    understated &= np.minimum(radii, radii[:, None]) > LARGE
    margin = np.where(understated, _WIDE_SIZE_MARGIN, _SIZE_MARGIN)
    touching = np.maximum(margin * (radii + radii[:, None]), _unresolved(state))
    # Two true points are told apart as closely as the noise allows. But an unknown pulse makes
    # any body look like a point, and an oblong body looks like a point and a speck.
    faint = FAINT * energy > energy[:, None]
    pair = points & points[:, None] & ~faint & measures.is_calibrated(state)
    overlaps = (energy > energy[:, None]) & ~pair & (apart < touching)
    return np.asarray(np.any(overlaps | (faint & ~points & (apart < radii + 0.5)), axis=1))


def _are_in_a_pulse(state: State) -> Flags:
    """A body is not a faint copy of another's unknown pulse, a little sooner or later."""
    energy, seeing = energies(state), views(state)
    faint = _LEAK * energy > energy[:, None]
    if measures.knows_the_pulse(state) or not faint.any():
        return np.zeros(state.count, dtype=bool)
    paths = state.solution.paths[: state.count] / state.samples.wavelength
    lags, either = paths[:, None] - paths, seeing[:, None] | seeing
    along = lags.std(axis=2, where=either) < _UNRESOLVED
    along &= np.abs(lags.mean(axis=2, where=either)) < _PULSE_LENGTH
    return np.asarray(np.any(along & faint, axis=1))


def _are_leaks(state: State) -> Flags:
    """A body is stronger than what the model of a large one may miss at its range."""
    doubted = np.zeros(state.count, dtype=bool)
    for host in np.flatnonzero(extents(state) > LARGE):
        leaks = _LEAK * measures.at_own_ranges(state, state.solution.fields[host])
        doubted |= energies(state) < leaks
    return doubted


def _are_outshone(state: State) -> Flags:
    """An echo has been scattered by both of its bodies, so it cannot outshine either by much."""
    doubted = np.zeros(state.count, dtype=bool)
    for wave, own in zip(state.model.waves, state.solution.energies, strict=True):
        ends = [wave.route.first, wave.route.last]
        doubted[ends] |= energies(state)[ends] < _MOST * own
    return doubted


def bounce_images(state: State) -> dict[int, tuple[int, int, float]]:
    """The faint bodies that have the paths of an echo: from which body to which, and its lag.

    Across a narrow aperture, the echo between two bodies looks like a point behind them. That
    point fits better, since it can take up the bodies' own delays.
    """
    energy, geometry, images = energies(state), state.samples.geometry, {}
    echoing = measures.echoing(state)
    for body in np.flatnonzero(energy < FAINT * energy.max(initial=0)).tolist():
        stronger = echoing[_MOST * energy[echoing] > energy[body]]
        hosts, own = state.model.positions[stronger], state.solution.paths[body]
        between = np.linalg.norm(hosts[:, None] - hosts, axis=2)
        lags = (own - geometry.bounce_paths(hosts[:, None], hosts))[..., views(state)[body]]
        spreads, means = lags.std(axis=2), lags.mean(axis=2)
        spreads[(between == 0) | (abs(means) > 2 * _UNRESOLVED * state.samples.wavelength)] = np.inf
        if spreads.min() < _STEADY * state.samples.wavelength:
            first, last = np.unravel_index(np.argmin(spreads), spreads.shape)
            images[body] = int(stronger[first]), int(stronger[last]), float(means[first, last])
    return images


def _are_standing(state: State) -> Flags:
    """What a standing echo could as well be is no body."""
    if not state.calibration.projection:
        return np.zeros(state.count, dtype=bool)
    own = state.calibration.projection.remove(state.solution.fields[: state.count])
    return np.asarray(powers_of(own).sum(axis=(1, 2)) < FAINT * energies(state))


def faintest(state: State) -> float:
    """The least energy of a body that could not be an instrument's sidelobe or a repeated echo."""
    strongest = float(energies(state).max(initial=TINY))
    if not measures.is_calibrated(state):
        return DYNAMIC_RANGE * strongest
    # Echoes between bodies are modelled once round, and each round weakens them as much again.
    once = state.solution.energies[state.count :].max(initial=0) / strongest
    return float(min(4 * once**2, DYNAMIC_RANGE) * strongest)


def _unresolved(state: State) -> float:
    """An unknown pulse hides a body's size, so bodies must then be farther apart."""
    return float(_UNRESOLVED if measures.knows_the_pulse(state) else 2 * _UNRESOLVED)


def are_unresolved(state: State, one: Floats, other: Floats) -> bool:
    """Whether two bodies at these positions [d] would overlap, however small they are."""
    return bool(np.linalg.norm(one - other) < _UNRESOLVED * state.samples.wavelength)


def is_plausible(state: State, candidate: Candidate) -> bool:
    """Whether a candidate could become a credible body, which is cheaper to ask than to try."""
    if candidate.energy < faintest(state) or is_inside_a_body(state, candidate.position):
        return False
    if state.is_grain(candidate):
        return False
    if not measures.has_little_left(state):
        return True
    paths, envelopes = state.calibration.trace([Route(0, 0)], candidate.position[None])
    if envelopes is not None:
        shaded = measures.shaded_shares(state, paths, candidate.energy / paths.size * envelopes**2)
        if _are_errors(state, shaded, measures.in_view(envelopes))[0]:
            return False
    return looks_like_a_body(state, candidate.position)


def is_inside_a_body(state: State, position: Floats) -> bool:
    """Or so close to one that only splitting it could show a pair."""
    unseen = np.zeros((1, len(state.samples.values)), dtype=bool)
    apart = measures.distances_from(state, position[None], unseen)[0]
    return bool(np.any(apart < np.maximum(extents(state), _unresolved(state))))


def looks_like_a_body(state: State, position: Floats) -> bool:
    """Whether most of what is left at a position's range agrees from channel to channel."""
    calibration = state.calibration
    paths, envelopes = calibration.trace([Route(0, 0)], position[None])
    series = calibration.shapes(position, None if envelopes is None else envelopes[0]).angular
    carrier = calibration.carriers(paths[0], 1 / calibration.scales[0], rough=True)
    local = (state.solution.residual * carrier.conj()) @ calibration.spectral.functions[:, :3]
    if envelopes is not None:
        local *= measures.in_view(envelopes)[0, :, None]
    agreed = series.smooth.T @ local
    spare = max(int(np.count_nonzero(local)) - agreed.size, 0)
    noise = measures.white_variance(state) * (spare + 2 * np.sqrt(spare))
    return bool(energy_of(agreed) > _MOST * (energy_of(local) - noise))


def is_patch(state: State, body: int, without: State) -> bool:
    """Whether a body adds little, and what it adds does not look like a body."""
    gain = without.solution.residual_energy - state.solution.residual_energy
    if gain > FAINT * state.solution.total_energy:
        return False
    return not looks_like_a_body(without, state.model.positions[body])


def is_small_among_small(state: State, body: int) -> bool:
    """Whether a body has close neighbours, and neither it nor they are large."""
    near = measures.distances(state)[body] < NEIGHBOURHOOD
    near[body] = True
    return bool(near.sum() > 1 and np.all(extents(state)[near] < LARGE))


def is_overfitted(state: State) -> bool:
    """Whether so many large bodies would fit anything in these channels.

    The paper identifies M bodies from more than (d - 1) M directions.
    """
    large = np.count_nonzero(extents(state) > LARGE)
    needed = _LARGE_COUNTS_AS * large * (len(state.samples.axes) - 1)
    return bool(large > 2 and needed >= len(state.samples.values))


def fits_by_chance(state: State) -> bool:
    """Whether the bodies explain hardly more than as many would of any echoes from the region."""
    samples, solution = state.samples, state.solution
    separate = state.calibration.has_free_channels
    if (
        state.count <= 2 * (not separate)
        or solution.residual_energy < FAINT / 2 * solution.total_energy
    ):
        return False
    frequencies = 1 / np.sum(state.calibration.spectral.weighted[:, 0] ** 4)
    ranges = np.ptp(samples.path_bounds, axis=1) / state.match.grid.step / 2 + 1
    # The best of the region's places takes the logarithm of their count, and a shape a few more.
    taken = (
        state.count * state.threshold + sum(t.parameters.size for t in state.calibration.terms) / 2
    )
    return bool(taken > _MOST * np.minimum(ranges, frequencies).sum())


def misfit_share(state: State) -> float:
    """The share of the signal that is neither noise nor like a small body's."""
    if not state.count:
        return state.unexplained
    if is_overfitted(state) or fits_by_chance(state):
        return 1.0
    odd = 1 - measures.roundness(state)
    shapeless = np.sum(energies(state) * odd, where=odd > _MOST) / state.solution.total_energy
    return float(min(state.unexplained + shapeless, 1))


def is_poor(state: State) -> bool:
    return misfit_share(state) > state.tolerated and not _is_harmless(state)


def _is_harmless(state: State) -> bool:
    """Whether what is left is clutter that could neither hide nor fake any such body."""
    if not state.count or not state.has_grain or misfit_share(state) > _MOST:
        return False
    peaks = (c.energy for c in state.candidates if not is_inside_a_body(state, c.position))
    return bool(are_plain(state).all() and 4 * max(peaks, default=0) < energies(state).min())


def are_plain(state: State) -> Flags:
    """[M]: whether a body is round, in focus and clear of the clutter, whatever else is left."""
    if state.calibration.has_free_channels or not can_tell_grain(state.samples):
        return np.zeros(state.count, dtype=bool)
    is_round, in_focus = measures.roundness(state) > _MOST, measures.coherences(state) > _MOST
    return np.asarray(is_round & in_focus & (state.contrasts > 2 * state.least_contrast))
