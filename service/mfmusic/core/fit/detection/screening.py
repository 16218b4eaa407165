"""Which fitted bodies are bodies, and which only patch the model of another.

The score alone cannot tell: with enough samples, every flaw of a model is significant. So a body
must also pass each test named here.
"""

from collections.abc import Callable

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.fit.detection import multiples, resolution, semblance, sidelobes
from mfmusic.core.fit.model.samples import powers_of
from mfmusic.core.fit.moves.term import terms_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, energies
from mfmusic.core.fit.score.state import Candidate, State

Test = Callable[[State], Flags]
"""[M]: the bodies that fail it."""


def suspects(state: State, *, finished: bool) -> list[int]:
    """The bodies that fail a test, faintest first.

    Until the search is `finished`, the signal at a body's range may be that of others not yet
    found, so less is asked.
    """
    if not state.count:
        return []
    tests: list[Test] = [
        semblance.are_shapeless,
        resolution.overlap,
        sidelobes.are_below_the_dynamic_range,
        sidelobes.are_range_sidelobes,
        sidelobes.are_leaks,
        sidelobes.are_shaded,
        multiples.are_outshone,
        are_unidentifiable,
    ]
    if finished:
        tests += [are_noise, are_grain, multiples.are_images]
    failed = np.any([test(state) for test in tests], axis=0)
    failed |= semblance.are_incoherent(state, finished)
    failed |= finished and any(term.doubts_the_bodies(state) for term in terms_of(state))
    return [int(body) for body in np.argsort(energies(state)) if failed[body]]


def are_noise(state: State) -> Flags:
    """The generalised likelihood ratio test, at the false-alarm rate of the whole region."""
    return np.asarray(measures.significances(state) < state.threshold)


def are_grain(state: State) -> Flags:
    """The order-statistic CFAR test, at the same rate."""
    if not state.has_grain:
        return np.zeros(state.count, dtype=bool)
    return np.asarray(state.contrasts < state.least_contrast)


def are_unidentifiable(state: State) -> Flags:
    """Whether a standing echo could explain all but a faint share of a body's wave."""
    if not state.calibration.projection:
        return np.zeros(state.count, dtype=bool)
    own = state.calibration.projection.remove(state.solution.fields[: state.count])
    return np.asarray(powers_of(own).sum(axis=(1, 2)) < FAINT * energies(state))


def is_plausible(state: State, candidate: Candidate) -> bool:
    """Whether a candidate could pass the tests, which is cheaper to ask than to try."""
    position: Floats = candidate.position
    if candidate.energy < sidelobes.faintest(state) or resolution.is_inside_a_body(state, position):
        return False
    if state.is_grain(candidate):
        return False
    if not measures.has_little_left(state):
        return True
    return not sidelobes.is_shaded(state, candidate) and semblance.is_coherent_at(state, position)
