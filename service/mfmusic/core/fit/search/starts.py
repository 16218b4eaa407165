"""Where the descents start, and which of their ends is believed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mfmusic.core.fit.detection import goodness
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.model.solution import Model, Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import Term
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, LARGE
from mfmusic.core.fit.score.state import State, assess, ranked
from mfmusic.core.fit.search.descent import Trials, descend
from mfmusic.core.fit.search.pruning import dispensable, prune
from mfmusic.core.fit.terms import TERMS
from mfmusic.core.fit.terms.body import Body, added, as_two_points

_COHERENT = 0.9  # Phase errors of 20 degrees take a tenth of the energy.
_FIRST_BODIES = 2
_MOST_FINISHED = 3


def explain(samples: Samples) -> list[State]:
    """The finished models, the one to believe first.

    Most measurements need one descent, from nothing. Where no first body shows without some term,
    or the result leaves doubt, the terms offer other starts. Wrong starts fit one body as well as
    right ones, but they do not reveal a second, so starts are compared at two.
    """
    nothing = np.empty((0, samples.geometry.dimension))
    trials = Trials()
    first = descend(assess(Solution(Model(Calibration(samples), nothing))), _FIRST_BODIES, trials)
    if is_coherent(first):
        finished = [finish(first, trials)]
        if not is_doubtful(finished[0]):
            return finished
        # A model that fits has the right terms, and at worst the wrong bodies.
        terms = TERMS if goodness.is_poor(finished[0]) else (Body,)
        waiting = ranked(list(_other_starts(terms, [first, *finished])))
    else:
        finished, waiting = [], ranked([first, *_other_starts(TERMS, [first])])
        # The start from nothing has the fewest terms, so it comes second at the latest.
        # It comes first in a crowd, where free channels fit any two bodies a little better.
        ahead = int(not _is_crowded(first, waiting[0]))
        waiting[ahead:] = sorted(waiting[ahead:], key=lambda start: start is not first)

    waiting = waiting[: _MOST_FINISHED - len(finished)]
    while waiting:
        if finished and samples.effort.is_spent(1 if waiting[0] is first else 0.5):
            samples.effort.stop(gaining=samples.effort.is_late)
            break
        start = waiting.pop(0)
        # Without some term, the start from nothing may end with the same bodies and a lower cost.
        alike = [
            o for o in finished if start is not first or _kinds(o.model) == _kinds(first.model)
        ]
        if not any(_repeats(start.model, other.model) for other in alike):
            finished = ranked([*finished, finish(start)])
            best, plain_one_waits = finished[0], any(other is first for other in waiting)
            sure = best.count > 1 and _leaves_only_noise(best)
            if not is_doubtful(best) and (sure or not plain_one_waits):
                break
    return finished


def _other_starts(terms: tuple[type[Term], ...], seen: list[State]) -> Iterator[State]:
    """Each grown to its first bodies, and none twice."""
    effort = seen[0].samples.effort
    if effort.is_late:
        effort.stop(gaining=True)
        return
    empty = assess(Solution(seen[0].model.emptied().without_factors()))
    for model in (model for term in terms for model in term.starts(empty)):
        if effort.is_spent(0.4):
            effort.stop(gaining=effort.is_late)
            return
        if any(_repeats(model, other.model) for other in seen):
            continue
        start = optimised(model)
        hopeful = start.count > _FIRST_BODIES or start.advantage_over(empty) > 0
        if hopeful and not any(_repeats(start.model, other.model) for other in seen):
            grown = descend(start, max(start.count, _FIRST_BODIES))
            if not any(_repeats(grown.model, other.model) for other in seen):
                yield grown
            if (
                grown.count
                and _leaves_only_noise(grown)
                and not grown.calibration.has_free_channels
            ):
                return
            seen = [*seen, start, grown]


def force_count(state: State, count: int) -> State:
    """Add the best further bodies, whatever their evidence, until there are `count`."""
    while state.count < count:
        trials = [added(state, candidate) for candidate in state.candidates[:2]]
        extended = np.flatnonzero(~measures.are_points(state)).tolist()
        trials += [optimised(as_two_points(state, body).model) for body in extended]
        if not trials:
            break
        state = ranked(trials)[0]
    return state


def finish(start: State, trials: Trials | None = None) -> State:
    """With small round bodies first, and then with every shape."""
    trials = trials or Trials()
    trials.failed.clear()
    simple = prune(descend(start, trials=trials))
    if not simple.count:
        # What passed for a body may yet be explained as something else.
        empty = assess(Solution(simple.model.without_factors()))
        return prune(descend(empty, trials=trials)) if start.count else simple
    if start.samples.effort.is_halted:
        return simple
    # What simple bodies left of a smooth error stays on as a floor.
    error = simple.correlated * simple.solution.residual_energy
    detailed = optimised(replace(simple.model, simple=False, error_floor=error))
    if _is_complete(simple) and not dispensable(detailed):
        return prune(detailed.with_candidates(simple.candidates))
    return prune(descend(detailed, trials=trials))


def _is_complete(simple: State) -> bool:
    """Whether freer shapes could reveal nothing: no signal is left, and no term took any."""
    faint = all(candidate.evidence < simple.threshold for candidate in simple.candidates[:1])
    return faint and not (simple.unexplained or simple.correlated or simple.calibration.terms)


def is_coherent(pair: State) -> bool:
    """Whether the first bodies agree across the channels, as only the right terms allow."""
    if not pair.count:
        return not pair.unexplained
    if pair.calibration.has_free_channels:
        return False
    # With random gains, the best place in the region still aligns about this share of channels.
    by_chance = 1.5 * pair.threshold / len(pair.samples.values)
    return bool(measures.coherences(pair).min() > min(_COHERENT, by_chance))


def _is_crowded(plain: State, best: State) -> bool:
    """Whether most is left even by free channels, which do not double what is explained."""
    left, least = (s.solution.residual_energy / s.solution.total_energy for s in (plain, best))
    return best.calibration.has_free_channels and least > 0.5 and 2 * (1 - left) > 1 - least


def is_doubtful(state: State) -> bool:
    """Whether another start might do much better. Large bodies and free channels hide faults."""
    large = measures.extents(state).max(initial=0) > LARGE
    erring = max(state.unexplained, state.model_error) > FAINT / 5
    return goodness.is_poor(state) or bool(
        (large or state.calibration.has_free_channels) and erring
    )


def _leaves_only_noise(state: State) -> bool:
    """With small bodies. No other model could do much better."""
    return not state.unexplained and measures.extents(state).max(initial=0) < LARGE


def _repeats(start: Model, other: Model) -> bool:
    """Whether a start has no factor and no body that another model has not."""
    apart = np.linalg.norm(start.positions[:, None] - other.positions, axis=2)
    near = apart < start.calibration.samples.wavelength / 2
    return _kinds(start) <= _kinds(other) and bool(near.any(axis=1).all())


def _kinds(model: Model) -> set[type]:
    return {type(term) for term in model.calibration.terms if term.ridges.size}
