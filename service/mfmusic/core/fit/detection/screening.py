"""Which fitted bodies are bodies, and which only patch the model of another.

The score alone cannot tell: with enough samples, every flaw of a model is significant. So a body
must also pass each test named here.
"""

from collections.abc import Callable

import numpy as np

from mfmusic.core.arrays import Flags
from mfmusic.core.fit.detection import multiples, resolution, semblance, sidelobes
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import energies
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
        resolution.overlap,
        resolution.are_on_a_surface,
        sidelobes.are_below_the_dynamic_range,
        sidelobes.are_shaded,
    ]
    if finished:
        tests += [are_noise, are_grain, multiples.are_images]
    failed = np.any([test(state) for test in tests], axis=0)
    failed |= semblance.are_incoherent(state, finished)
    return [int(body) for body in np.argsort(energies(state)) if failed[body]]


def are_noise(state: State) -> Flags:
    """The generalised likelihood ratio test, on the power rather than on its evidence.

    That is a little laxer than the score, so that no body is added and removed in turn. The verdict
    doubts those in between.
    """
    return np.asarray(measures.significances(state) < state.threshold)


def are_grain(state: State) -> Flags:
    """The order-statistic CFAR test, at the same rate."""
    return state.grains


def is_plausible(state: State, candidate: Candidate) -> bool:
    """Whether a candidate could pass the tests, which is cheaper to ask than to try."""
    position = candidate.position
    if candidate.energy < sidelobes.faintest(state) or resolution.is_inside_a_body(state, position):
        return False
    if state.is_grain(candidate):
        return False
    return not measures.has_little_left(state) or semblance.is_coherent_at(state, position)
