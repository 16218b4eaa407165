"""A body at z: the wave A(j, k) exp(i k path_j(z)), whose amplitude A follows a `Shape`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np

from mfmusic.core.arrays import Floats, phasors
from mfmusic.core.fit.detection import resolution, screening
from mfmusic.core.fit.model.samples import powers_of
from mfmusic.core.fit.model.solution import MOST_BODIES, Model, Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Move, Term
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, LARGE, NEIGHBOURHOOD
from mfmusic.core.fit.score.state import Candidate, State, ranked
from mfmusic.core.fit.solver.refine import refine

_CROWD, _PEER = 3, 0.5
# Refining the positions can raise a candidate's evidence by about half.
_PROMISING = 0.7
HOPELESS = 2.0  # A change that doubles the misfit stays bad, whatever shapes the bodies take.
_ROUGH = 0.01  # of the misfit
_HALF_SEPARATIONS = (0.1, 0.2, 0.35, 0.55, 0.8)  # in shortest wavelengths
_OTHER_STARTS = 3
_BLOCK = 1 << 15


class Body(Term):
    """Adds bodies and splits them. The search itself removes what it doubts."""

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        little_left = measures.has_little_left(state)
        places = [
            candidate
            for candidate in state.candidates
            if candidate.evidence > _PROMISING * state.threshold
            and screening.is_plausible(state, candidate)
        ]
        gains = [state.promise(place.evidence - state.threshold) for place in places]
        is_more = len(places) > 1 or (state.clutter > 2 and state.unexplained > 0)
        if state.count >= _CROWD and not little_left and is_more:
            key = ("crowd", state.count, len(state.calibration.terms))
            yield Move(key, max(gains, default=1), partial(_added_together, state), "count")
        for number, place in enumerate(places[:2]):
            yield Move(
                ("body", state.place_of(place.position)),
                gains[number],
                partial(added, state, place),
                "count",
            )
        for body in range(state.count if state.model.simple else 0):
            yield Move(
                ("split", state.place_of(state.model.positions[body]), state.count),
                -2,
                partial(_split, state, body),
                "count",
            )

    @classmethod
    def starts(cls, empty: State) -> Iterator[Model]:
        """The best first body may be a ghost between two others.

        And in a crowd, each body passes for a part of the clutter until the others are there too.
        """
        if empty.clutter > 2 and (crowd := _with_peers(empty)) and len(crowd.positions) >= _CROWD:
            yield crowd
        for candidate in empty.candidates[1 : 1 + _OTHER_STARTS]:
            if candidate.evidence > empty.threshold and screening.is_plausible(empty, candidate):
                yield empty.model.with_body(candidate.position, candidate.wave)


def added(state: State, candidate: Candidate) -> State:
    return optimised(state.model.with_body(candidate.position, candidate.wave))


def with_plain_peers(state: State) -> State | None:
    """Add the best candidate with each other one that then explains most of the rest, if any does.

    The rounds between them would change nothing.
    """
    best, *others = state.candidates
    model = state.model.with_body(best.position, best.wave)
    left = None
    for other in others:
        apart = np.linalg.norm(model.positions - other.position, axis=1).min()
        if apart < NEIGHBOURHOOD * state.samples.wavelength or other.evidence < state.threshold:
            continue
        left = left or Solution(model).residual_energy
        more = model.with_body(other.position, other.wave)
        if other.energy < _PEER * left or (after := Solution(more).residual_energy) > _PEER * left:
            break
        model, left = more, after
    return optimised(model) if len(model.positions) > state.count + 1 else None


def _added_together(state: State) -> State | None:
    model = _with_peers(state)
    return optimised(model) if model else None


def _with_peers(state: State) -> Model | None:
    """Add the best place and its peers at once, which also saves a crowded scene most rounds.

    A peer keeps a good share of the best one's evidence once those before it are taken out.
    """
    model, field, least = state.model, state.solution.residual, 0.0
    white = State(state.solution, 1.0)
    places, powers = state.match.peaks(
        max(min(MOST_BODIES, state.samples.effort.most_waves) - state.count, 1)
    )
    for place in places[powers > _PEER * powers.max(initial=0)]:
        if resolution.is_inside_a_body(state, place):
            continue
        candidate = white.rate(place, field)
        if candidate.evidence > least and not state.is_grain(candidate):
            least = least or max(_PEER * candidate.evidence, 2 * state.threshold)
            model = model.with_body(candidate.position, candidate.wave)
            alone = state.model.emptied().with_body(candidate.position, candidate.wave)
            field = Solution(replace(alone, calibration=state.calibration.on(field))).residual
    return model if len(model.positions) > state.count + 1 else None


def _split(state: State, body: int) -> State | None:
    """A pair shows as a body that is large, or looks different from different sides."""
    solution = state.solution
    # Two large bodies can mimic any model error, so against one they must gain much.
    pulse_known, large = measures.knows_the_pulse(state), measures.extents(state)[body] > LARGE
    erring = state.common > 0.5 if pulse_known else measures.is_erring(state)
    at_stake = min(solution.residual_energy, solution.energies[body])
    if erring and at_stake < FAINT * solution.total_energy and (large or not pulse_known):
        return None
    if not large:
        if state.model.waves[body].shape.angular == 0 and not pulse_known:
            return None
        field = solution.residual + solution.fields[body]
        shapes, table = state.table(state.model.waves[body].route, state.model.positions, field)
        if shapes.best(table, state.noise, simple=False)[0].is_round:
            return None
    pair = as_two_points(state, body)
    # Two points must explain most of what one point cannot.
    as_a_point = abs(solution.coefficients[solution.design.spans[body].start]) ** 2
    allowed = max(solution.energies[body] - as_a_point, 0) / 2 + state.threshold * state.noise
    if pair.misfit > min(HOPELESS * solution.misfit, solution.misfit + allowed):
        return None
    # Where only noise is left, a pair can win by its simplicity alone, and so not with shapes.
    if not state.unexplained and pair.misfit > solution.misfit + 2 * state.threshold * state.noise:
        return None
    # Only true points are told apart so closely, and as such they have been fitted already.
    # Free channels, though, take up a pair's pattern, and give it back only while settling.
    close = resolution.are_unresolved(state, *pair.model.positions[-2:])
    no_better = pair.misfit > solution.misfit - RARITY * state.noise
    if close and no_better and not state.calibration.has_free_channels:
        return None
    trial = optimised(pair.model)
    gain = solution.residual_energy - trial.solution.residual_energy
    real = not erring or gain > FAINT * state.solution.total_energy
    return trial if real or resolution.is_small_among_small(trial, trial.count - 1) else None


def as_two_points(state: State, body: int) -> Solution:
    """Replace a body by the pair of points that best explains its signal."""
    solution, samples, position = state.solution, state.samples, state.model.positions[body]
    point = solution.carriers[body] * state.calibration.spectral.functions[:, 0]
    point /= np.linalg.norm(point)
    matched = ((solution.residual + solution.fields[body]) * point.conj()).ravel()
    matched = matched.astype(np.complex64)
    powers = powers_of(point).astype(np.complex64).ravel()
    offsets = samples.wavelength * np.concatenate(
        [length * _half_sphere(len(samples.axes)) @ samples.axes for length in _HALF_SEPARATIONS]
    )
    explained, paths = [], offsets @ samples.geometry.gradients(position).T
    for block in np.array_split(paths, min(len(paths), 1 + len(paths) * point.size // _BLOCK)):
        carriers = phasors(np.multiply.outer(block, samples.wavenumbers)).reshape(len(block), -1)
        one, other = (carriers @ matched.conj()).conj(), carriers @ matched
        overlap = carriers**2 @ powers
        both = abs(one) ** 2 + abs(other) ** 2 - 2 * (one * overlap * other.conj()).real
        explained += (both / (1.001 - abs(overlap) ** 2)).tolist()
    offset = offsets[int(np.argmax(explained))]
    signal_to_noise = state.model.waves[body].shape.signal_to_noise / 2 + 1
    model = state.model.without_body(body)
    for sign in (1, -1):
        model = model.with_point(position + sign * offset, signal_to_noise)
    start = Solution(model)
    return refine(start, start.misfit, _ROUGH)


def removed(state: State, body: int) -> State:
    """The best model without a body: a neighbour may move to their midpoint and grow."""
    trials = [state.model.without_body(body)]
    apart = measures.distances(state)[body]
    if apart.min() < NEIGHBOURHOOD:
        trials.append(_merged(state, body, int(np.argmin(apart))))
    return ranked([optimised(trial, state.redundancy) for trial in trials])[0]


def _merged(state: State, body: int, other: int) -> Model:
    solution = state.solution
    field = solution.residual + solution.fields[body] + solution.fields[other]
    ends = state.model.positions[[body, other]]
    points = [share * ends[0] + (1 - share) * ends[1] for share in (0.25, 0.5, 0.75)]
    best = max((state.rate(point, field) for point in points), key=lambda c: c.evidence)
    rest = state.model.without_body(max(body, other)).without_body(min(body, other))
    return rest.with_body(best.position, best.wave)


@cache
def _half_sphere(dimension: int) -> Floats:
    """Unit vectors [n][dimension], about 30 degrees apart, with no two opposite."""
    reach = 2 if dimension == 2 else 1
    steps = np.array(list(product(range(-reach, reach + 1), repeat=dimension)), dtype=np.float64)
    steps = steps[len(steps) // 2 + 1 :]
    steps = steps[np.abs(steps).max(axis=1) == reach]
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))
