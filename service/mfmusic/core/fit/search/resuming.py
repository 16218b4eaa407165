"""The last frame's model, refined on this one. It is believed only if nothing else has changed."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.detection import screening
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.model.shapes import Shape
from mfmusic.core.fit.model.solution import MOST_BODIES, Model, Solution, Wave
from mfmusic.core.fit.moves.alternation import MOST_COEFFICIENTS
from mfmusic.core.fit.moves.term import InstrumentTerm, terms_of
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.state import State, assess, grid_of, most_redundancy
from mfmusic.core.fit.score.whiteness import SIGMAS
from mfmusic.core.fit.solver.refine import refine
from mfmusic.core.fit.terms import TERMS
from mfmusic.core.fit.terms.body import Body
from mfmusic.core.learnt import LearntModel, LearntWave, OutdatedError

_ECHOES: dict[str, Any] = {kind.__name__: kind for kind in TERMS if issubclass(kind, Route)}
_EFFECTS = {kind.__name__: kind for kind in TERMS if issubclass(kind, InstrumentTerm)}
_DRIFT_DB = 1.0  # of the residual: what a model's error may gain as its bodies move
_BETWEEN_POINTS = 0.8  # of its power, the least that the grid sees of a peak
_MOST_KEPT_LOOKUPS = 1 << 22  # 80 MB
_GRID_OWNER: dict[bytes, Samples] = {}
_FARTHEST = 8.0  # radii


def learnt_of(state: State, value_unit: float, centres: Floats) -> LearntModel:
    model, samples = state.model, state.samples
    waves = [
        LearntWave(type(r).__name__, r.first, r.last, getattr(r, "lag", 0.0), astuple(wave.shape))
        for wave in model.waves
        if (r := wave.route)
    ]
    terms = {type(term).__name__: term.learnt(samples) for term in terms_of(state)}
    return LearntModel(
        samples.wavenumbers.tolist(),
        samples.spectrum.tolist(),
        model.positions.tolist(),
        waves,
        {name: [np.ravel(row).tolist() for row in rows] for name, rows in terms.items() if rows},
        model.error_floor / state.calibration.energy,
        _noise_db(state.solution, value_unit),
        (state.levels / state.solution.variance).tolist(),
        centres.tolist(),
    )


def resumed(samples: Samples, learnt: LearntModel, value_unit: float, tolerance: float) -> State:
    """The model, refined to the `tolerance` (nats), if three things hold.

    Its residual has grown by no more than chance, each body passes its tests, and no place in the
    region promises another.
    """
    if samples.gates is not None:
        pulse = np.interp(samples.wavenumbers, learnt.wavenumbers, learnt.spectrum)
        samples = replace(samples, spectrum=np.abs(pulse))
    solution = Solution(_model(_with_the_last_grid(samples), learnt))
    solution = refine(solution, solution.variance, tolerance)
    by_chance = 10 * np.log10(1 + SIGMAS * np.sqrt(2 / solution.residual.size))
    if not _noise_db(solution, value_unit) < learnt.noise_db + max(_DRIFT_DB, by_chance):
        raise OutdatedError
    state = assess(solution)
    if not state.has_grain:
        state.with_levels(np.reshape(learnt.levels, state.count) * solution.variance)
    highest = state.match.heights(1).max(initial=0) / (solution.variance * state.clutter)
    if highest < _BETWEEN_POINTS * state.threshold:
        state.with_candidates([])
    if screening.suspects(state, finished=True) or any(m.gain > 0 for m in Body.moves(state)):
        raise OutdatedError
    return state


def _with_the_last_grid(samples: Samples) -> Samples:
    """The search grid depends on the set-up alone, so a process keeps that of its last frame."""
    probes = samples.geometry.paths(samples.extent.probes)
    parts = (samples.wavenumbers, samples.spectrum, samples.weights, samples.center_paths, probes)
    key = b"".join(x.tobytes() for x in (*parts, samples.path_bounds))
    key += b"" if samples.gates is None else samples.gates.tobytes()
    if (owner := _GRID_OWNER.get(key)) is None:
        _GRID_OWNER.clear()
        owner = samples.afresh()
    if grid_of(owner).lookups <= _MOST_KEPT_LOOKUPS:
        _GRID_OWNER[key] = owner
        samples.kept(("grid", False, 1.0), lambda: grid_of(owner))
        samples.kept("most redundancy", lambda: most_redundancy(Calibration(owner)))
    return samples


def _noise_db(solution: Solution, value_unit: float) -> float:
    return float(10 * np.log10(solution.variance) + 20 * np.log10(value_unit))


def _model(samples: Samples, learnt: LearntModel) -> Model:
    """With each body on the nearest peak. A wrong size raises a ValueError or a LookupError."""

    def onto(values: Floats) -> Floats:
        return np.asarray(np.interp(samples.wavenumbers, learnt.wavenumbers, values))

    terms = tuple(
        _EFFECTS[name].from_learnt([np.array(row) for row in rows], samples, onto)
        for name, rows in learnt.terms.items()
    )
    calibration = Calibration(samples, terms)
    positions: Floats = np.reshape(learnt.positions, (-1, samples.geometry.dimension))
    routes = [
        _ECHOES[w.route](w.first, w.last, w.lag) if w.route in _ECHOES else Route(w.first, w.last)
        for w in learnt.waves
    ]
    count = len(positions)
    if (
        count > MOST_BODIES
        or len(routes) > min(samples.effort.most_waves, MOST_COEFFICIENTS)
        or routes[:count] != [Route(body, body) for body in range(count)]
        or np.abs(positions).max(initial=0) > _FARTHEST
    ):
        raise OutdatedError
    if count:
        match = Match(grid_of(samples), calibration, calibration.values)
        peaks = match.polished(positions)[0]
        # A large body's peak is not its centre, so a small step is left to the refinement.
        is_far = np.linalg.norm(peaks - positions, axis=1, keepdims=True) > samples.wavelength / 8
        positions = np.where(is_far, peaks, positions)
    envelopes, waves = calibration.trace(routes, positions)[1], []
    for number, (route, wave) in enumerate(zip(routes, learnt.waves, strict=True)):
        envelope = None if envelopes is None else envelopes[number]
        shape = Shape(*wave.shape)
        basis = calibration.shapes(positions[route.last], envelope).basis(shape)
        waves.append(Wave(route, shape, basis))
    if sum(len(wave.basis.kept) for wave in waves) > MOST_COEFFICIENTS:
        raise OutdatedError
    floor = np.clip(learnt.error_share, 0, 1) * calibration.energy
    return Model(calibration, positions, tuple(waves), simple=False, error_floor=float(floor))
