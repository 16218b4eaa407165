"""Sidelobe blanking: a body must be stronger than what a stronger one may leave at its place."""

import numpy as np

from mfmusic.core.arrays import TINY, Flags, Floats
from mfmusic.core.fit.detection.resolution import RAYLEIGH_LIMIT
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import LARGE, NEARLY_ALL, energies, extents, views
from mfmusic.core.fit.score.state import Candidate, State

DYNAMIC_RANGE = 0.003  # 25 dB, about the sidelobes of a real array and the tail of its pulse
_LEAK = 0.02  # of a large body's signal, which no model of it is trusted to explain
_PULSE_LENGTH = 12.0  # shortest wavelengths


def faintest(state: State) -> float:
    """The least energy of a body that could not be an instrument's sidelobe or a repeated echo."""
    strongest = float(energies(state).max(initial=TINY))
    if not measures.is_calibrated(state):
        return DYNAMIC_RANGE * strongest
    # Echoes between bodies are modelled once round, and each round weakens them as much again.
    once = state.solution.energies[state.count :].max(initial=0) / strongest
    return float(min(4 * once**2, DYNAMIC_RANGE) * strongest)


def are_below_the_dynamic_range(state: State) -> Flags:
    return np.asarray(energies(state) < faintest(state))


def are_range_sidelobes(state: State) -> Flags:
    """[M]. A body is not a faint copy of another's unknown pulse, a little sooner or later."""
    energy, seeing = energies(state), views(state)
    faint = _LEAK * energy > energy[:, None]
    if measures.knows_the_pulse(state) or not faint.any():
        return np.zeros(state.count, dtype=bool)
    paths = state.solution.paths[: state.count] / state.samples.wavelength
    lags, either = paths[:, None] - paths, seeing[:, None] | seeing
    along = lags.std(axis=2, where=either) < RAYLEIGH_LIMIT
    along &= np.abs(lags.mean(axis=2, where=either)) < _PULSE_LENGTH
    return np.asarray(np.any(along & faint, axis=1))


def are_leaks(state: State) -> Flags:
    """[M]. A body is stronger than what the model of a large one may miss at its range."""
    failed = np.zeros(state.count, dtype=bool)
    for host in np.flatnonzero(extents(state) > LARGE):
        leaks = _LEAK * measures.at_own_ranges(state, state.solution.fields[host])
        failed |= energies(state) < leaks
    return failed


def are_shaded(state: State) -> Flags:
    """[M]. A body is seen somewhere but at the ranges of far stronger ones, or those fit well."""
    solution, own = state.solution, slice(state.count)
    return _are_shaded(state, solution.paths[own], solution.channel_energies[own], views(state))


def is_shaded(state: State, candidate: Candidate) -> bool:
    """The same test. Distant antennas all see a body, so there it can wait for the fit."""
    paths, envelopes = state.calibration.trace([Route(0, 0)], candidate.position[None])
    if envelopes is None:
        return False
    powers = candidate.energy / paths.size * envelopes**2
    return bool(_are_shaded(state, paths, powers, measures.in_view(envelopes))[0])


def _are_shaded(state: State, paths: Floats, powers: Floats, seeing: Flags) -> Flags:
    """[n], from arrays [n][J]."""
    in_a_beam = seeing.sum(axis=1) < seeing.shape[1] / 3
    shaded = measures.shaded_shares(state, paths, powers)
    return np.asarray((shaded > NEARLY_ALL) & (in_a_beam | measures.is_erring(state)))
