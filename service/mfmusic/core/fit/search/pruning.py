"""Takes out of a model the bodies that it can do without, or that are not credible."""

import numpy as np

from mfmusic.core.arrays import Flags
from mfmusic.core.fit.detection import resolution, screening, semblance
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, LARGE, NEIGHBOURHOOD
from mfmusic.core.fit.score.state import State, assess
from mfmusic.core.fit.terms.body import removed

_FEW = 6


def prune(state: State) -> State:
    """Without the bodies that are not credible."""
    while simpler := _without_a_suspect(state):
        state = simpler
    return state


def dispensable(state: State) -> list[int]:
    """The bodies whose removal is worth a trial, faintest first."""
    if not state.count:
        return []
    energy = measures.energies(state)
    terms = np.array([len(wave.basis.kept) for wave in state.model.waves[: state.count]])
    # A coefficient costs a few nats, and a body must clear its price by a wide margin.
    safe = measures.significances(state) > 4 * (state.threshold + 3 * terms)
    points = measures.are_points(state)
    apart, radii = measures.distances(state), measures.extents(state)
    # Two points may be one oblong body, once shapes allow that.
    pairs = points & points[:, None] & (state.model.simple or apart > 0.5)
    safe &= np.all((apart > 1 + 3 * (radii + radii[:, None])) | pairs, axis=1)
    # Once shapes are free, a far body could swallow a strong, lone one.
    safe |= _are_lone(state) & (energy > 2 * FAINT * energy.max()) & (not state.model.simple)
    # With two others, a faint body may be the echo between them.
    safe &= (
        (energy > FAINT * energy.max()) | (not 2 < state.count <= _FEW) | (not state.model.simple)
    )
    # If the faintest lone bodies of a crowd cannot be spared, the other lone ones cannot either.
    order = np.argsort(energy)
    if state.count > _FEW:
        lone = order[(_are_lone(state) & ~safe)[order]]
        safe[lone[_FEW // 2 :]] = True
    return [int(body) for body in order if not safe[body]]


def _are_lone(state: State) -> Flags:
    return np.asarray(measures.distances(state).min(axis=1) > NEIGHBOURHOOD)


def _without_a_suspect(state: State) -> State | None:
    hurried = state.samples.effort.is_spent(1.5)

    def without(body: int) -> State:
        if hurried:
            return assess(Solution(state.model.without_body(body)))
        return assess(removed(state, body).solution)

    effort = state.samples.effort
    interrupted = effort.out_of_memory or (effort.is_late and effort.still_gaining)
    if (grains := np.flatnonzero(state.grains)).size > 1:
        # Half of them at a time: the others may be bodies that only each other hid.
        model = state.model
        faintest = grains[np.argsort(state.contrasts[grains])[: (len(grains) + 1) // 2]]
        for body in sorted(faintest.tolist(), reverse=True):
            model = model.without_body(body)
        return assess(Solution(model)) if hurried else optimised(model)
    if doubted := screening.suspects(state, finished=not interrupted):
        return without(doubted[0])
    if hurried or state.count < 2 or measures.extents(state).max() < LARGE:
        return None
    unique = measures.significances(state) * state.noise / state.solution.total_energy
    # Lone bodies passed this test while shapes were too simple to swallow them.
    minor = (unique < FAINT) & (state.model.simple or ~_are_lone(state))
    for body in np.argsort(unique).tolist():
        if minor[body] and not resolution.is_small_among_small(state, body):
            # In a crowd each is minor, and a lone one is first tried with the others held still.
            if state.count > _FEW and _are_lone(state)[body]:
                rest = State(Solution(state.model.without_body(body)), state.redundancy)
                if not semblance.is_patch(state, body, rest):
                    continue
            simpler = without(body)
            if semblance.is_patch(state, body, simpler):
                return simpler
    return None
