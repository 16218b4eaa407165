"""Grow, reshape and prune a model until no change has the evidence on its side."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import Flags
from mfmusic.core.fit import credibility, moves
from mfmusic.core.fit.credibility import FAINT, LARGE, NEIGHBOURHOOD
from mfmusic.core.fit.leftover import correlated_share, evening_weights
from mfmusic.core.fit.state import State, assess, best_of, settle

MOST_BODIES = 64
_REWEIGHTINGS = 3
_CROWD = 3
# A move that leaves more than this share of the misfit has found nothing that dominates it.
_SLOW = 0.8
# Refining the positions can raise a candidate's evidence by about half.
_PROMISING = 0.7
_HOPELESS = 2.0  # Two points that double the misfit are not a pair, whatever shapes they take.
_NEARLY_FLAT = 0.6  # the mean of gains whose mean square is one


def improve(state: State, most: int = MOST_BODIES, *, reweight: bool = True) -> State:
    """The best model that single moves reach, with at most `most` bodies."""
    tried: set[tuple[str, int, int]] = set()
    reweightings = _REWEIGHTINGS if reweight else 0
    for _ in range(3 * most + 8):
        better = next(_improvements(state, most, tried), None)
        slowing = better is None or better.solution.misfit > _SLOW * state.solution.misfit
        state = better or state
        if slowing and reweightings and (even := levelled(state)):
            state, reweightings = even, reweightings - 1
            tried -= {entry for entry in tried if entry[0] == "remove"}
        elif better is None:
            break
    return state


def prune(state: State) -> State:
    """Without the bodies that are not credible."""
    while simpler := _without_a_suspect(state):
        state = simpler
    return state


def force_count(state: State, count: int) -> State:
    """Add the best further bodies, whatever their evidence, until there are `count`."""
    while state.count < count:
        trials = [moves.added(state, place) for _, place in state.candidates[:2]]
        extended = np.flatnonzero(~credibility.are_points(state)).tolist()
        trials += [settle(state.bench, moves.as_two_points(state, body).model) for body in extended]
        if not trials:
            break
        state = best_of(trials)
    return state


def _improvements(state: State, most: int, tried: set[tuple[str, int, int]]) -> Iterator[State]:
    """Better models, the likeliest kind first. Only the first is taken, so the rest is lazy."""
    gains = state.model.gains
    if gains is not None and state.count > 1 and abs(gains.mean()) > _NEARLY_FLAT:
        calibrated = settle(state.bench, replace(state.model, gains=None))
        if calibrated.advantage_over(state) > 0:
            yield calibrated
    grown = _grown(state, most - state.count) if state.count < most else None
    if grown is None or _is_faint(grown, grown.count - 1):
        echoing = moves.with_echoes(state)
        if echoing and _is_better(echoing, state) and echoing.advantage_over(grown or state) > 0:
            yield echoing
    if grown:
        yield grown

    def untried(move: str, bodies: list[int]) -> Iterator[int]:
        for body in bodies:
            if (move, state.count, body) not in tried:
                tried.add((move, state.count, body))
                yield body

    for body in untried("remove", _dispensable(state)):
        trial = moves.removed(state, body)
        if trial.advantage_over(state) <= 0 and _is_faint(state, body):
            # A faint body may be standing in for an echo between two others.
            trial = moves.with_echoes(trial) or trial
        if trial.advantage_over(state) > 0:
            yield assess(state.bench, trial.solution)
    for body in untried("split", _splittable(state) if state.count < most else []):
        pair = moves.as_two_points(state, body)
        if pair.misfit < _HOPELESS * state.solution.misfit:
            trial = settle(state.bench, pair.model)
            if _is_better(trial, state) and _is_a_real_split(trial, state):
                yield trial


def _is_faint(state: State, body: int) -> bool:
    energy = credibility.energies(state)
    return bool(energy[body] < 2 * FAINT * energy.max())


def _grown(state: State, room: int) -> State | None:
    places = [
        place
        for evidence, place in state.candidates
        if evidence > _PROMISING * state.bench.threshold
        and not credibility.is_inside_a_body(state, place)
        and (not credibility.has_little_left(state) or credibility.looks_like_a_body(state, place))
    ]
    if state.count >= _CROWD and not credibility.has_little_left(state):
        together = moves.added_together(state, places[:room])
        if together and _is_better(together, state):
            return together
    trials = (moves.added(state, place) for place in places[:2])
    return next((trial for trial in trials if _is_better(trial, state)), None)


def _is_better(trial: State, state: State) -> bool:
    if trial.advantage_over(state) <= 0:
        return False
    before, after = (len(credibility.suspects(s, finished=False)) for s in (state, trial))
    return after <= before


def _splittable(state: State) -> list[int]:
    """A pair shows as a body that looks different from different sides."""
    if not state.bench.simple:
        return []
    solution, samples = state.solution, state.bench.samples
    large = credibility.extents(state) > LARGE
    bodies = []
    for body, position in enumerate(state.model.positions):
        table = state.table(samples.transfers @ position, solution.residual + solution.fields[body])
        if large[body] or not state.bench.shapes.best(table, state.noise, simple=False)[0].is_round:
            bodies.append(body)
    return bodies


def _is_a_real_split(trial: State, state: State) -> bool:
    """Two large bodies can mimic any smooth error, so against one they must gain much."""
    gain = state.solution.residual_energy - trial.solution.residual_energy
    return (
        correlated_share(state.solution) < 0.5
        or gain > FAINT * state.bench.samples.energy
        or credibility.is_small_among_small(trial, trial.count - 1)
    )


def _dispensable(state: State) -> list[int]:
    """The bodies whose removal is worth a trial, faintest first."""
    if state.count < (1 if state.model.gains is None else 2):
        return []
    energy = credibility.energies(state)
    terms = np.array([len(wave.terms.kept) for wave in state.model.waves[: state.count]])
    # A coefficient costs a few nats, and a body must clear its price by a wide margin.
    safe = credibility.significances(state) > 4 * (state.bench.threshold + 3 * terms)
    points = credibility.are_points(state)
    apart, radii = credibility.distances(state), credibility.extents(state)
    safe &= np.all((apart > 1 + 3 * (radii + radii[:, None])) | (points & points[:, None]), axis=1)
    safe |= _established(state)
    return [int(body) for body in np.argsort(energy) if not safe[body]]


def _established(state: State) -> Flags:
    """[M]: strong, lone bodies, once shapes are so free that a far one could swallow them."""
    energy = credibility.energies(state)
    strong = energy > 2 * FAINT * energy.max()
    return np.asarray(_are_lone(state) & strong & (not state.bench.simple))


def _are_lone(state: State) -> Flags:
    return np.asarray(credibility.distances(state).min(axis=1) > NEIGHBOURHOOD)


def _without_a_suspect(state: State) -> State | None:
    def without(body: int) -> State:
        return assess(state.bench, moves.removed(state, body).solution)

    if doubted := credibility.suspects(state, finished=True):
        return without(doubted[0])
    if state.count < 2 or credibility.extents(state).max() < LARGE:
        return None
    unique = credibility.significances(state) * state.noise / state.bench.samples.energy
    # Lone bodies passed this test while shapes were too simple to swallow them.
    minor = (unique < FAINT) & (state.bench.simple or ~_are_lone(state))
    for body in np.argsort(unique).tolist():
        if minor[body] and not credibility.is_small_among_small(state, body):
            simpler = without(body)
            if credibility.is_patch(state, body, simpler):
                return simpler
    return None


def levelled(state: State) -> State | None:
    """The same model on samples reweighted to even noise, if theirs is not."""
    weights = evening_weights(state.solution, state.redundancy)
    if weights is None:
        return None
    bench = state.bench.on(state.bench.samples.levelled(*weights))
    waves = tuple(replace(w, terms=bench.shapes.terms(w.shape)) for w in state.model.waves)
    return settle(bench, replace(state.model, waves=waves))
