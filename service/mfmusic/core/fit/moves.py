"""The changes that the search tries on a model."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from mfmusic.core.arrays import Floats, phasors
from mfmusic.core.fit.credibility import NEIGHBOURHOOD
from mfmusic.core.fit.model import Model, Solution, Wave, paths_of
from mfmusic.core.fit.refine import refine
from mfmusic.core.fit.samples import energy_of
from mfmusic.core.fit.shapes import Shape
from mfmusic.core.fit.state import State, best_of, settle

_ROUGH = 0.01  # of the misfit
_HALF_SEPARATIONS = (0.2, 0.35, 0.55, 0.8)  # in shortest wavelengths


def added(state: State, position: Floats) -> State:
    shape, _ = state.rate(position)
    return settle(
        state.bench, state.model.with_body(position, shape, state.bench.shapes.terms(shape))
    )


def added_together(state: State, places: list[Floats]) -> State | None:
    """Add the first place and its peers at once, which saves a crowded scene most of its rounds.

    A peer keeps half of the first one's evidence once those before it are taken out.
    """
    bench, solution, model = state.bench, state.solution, state.model
    field, least = solution.residual, 0.0
    for place in places:
        shape, evidence = state.rate(place, field)
        if evidence > least:
            least = least or max(evidence / 2, 2 * bench.threshold)
            terms = bench.shapes.terms(shape)
            model = model.with_body(place, shape, terms)
            alone = Model(place[None], (Wave(0, 0, shape, terms),), model.gains)
            field = Solution(replace(bench.samples, values=field), alone).residual
    return settle(bench, model) if len(model.positions) > state.count + 1 else None


def with_echoes(state: State) -> State | None:
    """Add the waves that bounce from one body to another, where the residual holds them."""
    samples, model = state.bench.samples, state.model
    # In backscatter, both ways round a pair are the same path.
    reciprocal = np.allclose(samples.incident, -samples.receivers)
    present = {(wave.first, wave.last) for wave in model.waves}
    pairs = [
        (first, last)
        for first, last in permutations(range(state.count), 2)
        if (first, last) not in present and not (reciprocal and first > last)
    ]
    cost = np.log(1 + len(pairs)) + 2
    rated = []
    for first, last in pairs:
        table = state.table(paths_of(samples, model.positions[first], model.positions[last]))
        if energy_of(table[:3, :3]) > (cost + 12) * state.noise:
            rated.append((*state.bench.best_shape(table, state.noise), first, last))
    rated = sorted((r for r in rated if r[1] > cost), key=lambda r: -r[1])[: 2 * state.count]
    if not rated:
        return None
    echoes = (
        Wave(first, last, shape, state.bench.shapes.terms(shape)) for shape, _, first, last in rated
    )
    return settle(state.bench, replace(model, waves=(*model.waves, *echoes)))


def as_two_points(state: State, body: int) -> Solution:
    """Replace a body by the pair of points that best explains its signal."""
    bench, solution = state.bench, state.solution
    samples = bench.samples
    own = solution.demodulate(solution.residual + solution.fields[body], solution.carriers[body])
    spectrum = bench.shapes.spectral[:, 0]
    offsets = samples.wavelength * np.concatenate(
        [length * _half_sphere(len(samples.axes)) @ samples.axes for length in _HALF_SEPARATIONS]
    )
    matched = (own * spectrum).ravel().astype(np.complex64)
    powers = np.tile(spectrum**2 / len(own), len(own)).astype(np.float32)
    explained = []
    for offset in offsets:
        carrier = phasors(np.outer(samples.transfers @ offset, samples.wavenumbers)).ravel()
        one, other, overlap = carrier.conj() @ matched, carrier @ matched, carrier**2 @ powers
        both = abs(one) ** 2 + abs(other) ** 2 - 2 * (one * overlap * other.conjugate()).real
        explained.append(both / (1.001 - abs(overlap) ** 2))
    offset = offsets[int(np.argmax(explained))]
    shape = Shape(0, 1, state.model.waves[body].shape.signal_to_noise / 2 + 1)
    model = state.model.without_body(body)
    for sign in (1, -1):
        model = model.with_body(
            state.model.positions[body] + sign * offset, shape, bench.shapes.terms(shape)
        )
    start = Solution(samples, model)
    return refine(start, start.misfit, _ROUGH)


def removed(state: State, body: int) -> State:
    """The best model without a body: a neighbour may move to their midpoint and grow."""
    model = state.model
    trials = [model.without_body(body)]
    distances = np.linalg.norm(model.positions - model.positions[body], axis=1)
    distances[body] = np.inf
    nearest = int(np.argmin(distances))
    if distances[nearest] < NEIGHBOURHOOD * state.bench.samples.wavelength:
        trials.append(_merged(state, body, nearest))
    return best_of([settle(state.bench, trial, state.redundancy) for trial in trials])


def twins(state: State, body: int, margin: float) -> Floats:
    """Offsets [n][d] to other places that explain a body's signal to within `margin` nats."""
    bench, solution, own = state.bench, state.solution, state.model.positions[body]
    field = solution.residual + solution.fields[body]
    offsets = bench.sidelobes
    places = own + offsets
    offsets = offsets[np.linalg.norm(places, axis=1) <= 1]
    if not len(offsets) or state.model.gains is not None:
        return np.asarray(offsets[:0])
    here, *there = (state.rate(place, field)[1] for place in own + np.vstack([0 * own, offsets]))
    return np.asarray(offsets[np.array(there) > here - margin])


def _merged(state: State, body: int, other: int) -> Model:
    solution, shapes = state.solution, state.bench.shapes
    field = solution.residual + solution.fields[body] + solution.fields[other]
    ends = state.model.positions[[body, other]]
    points = [share * ends[0] + (1 - share) * ends[1] for share in (0.25, 0.5, 0.75)]
    rated = [state.rate(point, field) for point in points]
    best = int(np.argmax([evidence for _, evidence in rated]))
    rest = state.model.without_body(max(body, other)).without_body(min(body, other))
    return rest.with_body(points[best], rated[best][0], shapes.terms(rated[best][0]))


def _half_sphere(dimension: int) -> Floats:
    """Unit vectors [n][dimension], about 30 degrees apart, with no two opposite."""
    reach = 2 if dimension == 2 else 1
    steps = np.array(list(product(range(-reach, reach + 1), repeat=dimension)), dtype=np.float64)
    steps = steps[len(steps) // 2 + 1 :]
    steps = steps[np.abs(steps).max(axis=1) == reach]
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))
