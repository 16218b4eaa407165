"""From a changed model to its best state: parameters and priors, each in turn."""

from dataclasses import replace

import numpy as np

from mfmusic.core.fit.model.solution import Model, Solution, Wave
from mfmusic.core.fit.moves.term import terms_of
from mfmusic.core.fit.score.state import State, assess, most_redundancy
from mfmusic.core.fit.solver.refine import refine

_MOST_ROUNDS = 6
MOST_COEFFICIENTS = 1500  # of all waves: a solution takes the cube of their count
_NEGLIGIBLE = 0.3  # nats, as for a refinement
_SETTLED = 0.01  # of the misfit


def optimised(model: Model, redundancy: float | None = None) -> State:
    """Alternate between the parameters and their priors until the evidence stops rising."""

    def polished(solution: Solution, expected: float, like: State | None = None) -> State:
        solution = refine(solution, solution.variance * (redundancy or expected))
        return State(solution, redundancy, redundancy) if redundancy else assess(solution, like)

    # The first pass only has to come near, since the shapes will change.
    state = polished(Solution(model), most_redundancy(model.calibration))
    for _ in range(_MOST_ROUNDS if state.count or model.calibration.terms else 0):
        if state.samples.effort.is_spent(2):
            break
        start = Solution(retuned(state))
        if _is_unchanged(start, state):
            break
        trial = polished(start, state.redundancy, state)
        advantage = trial.advantage_over(state)
        if advantage > 0:
            state = trial
        if advantage < max(2, _SETTLED * state.solution.misfit / state.noise):
            break
    return state


def _is_unchanged(solution: Solution, state: State) -> bool:
    """Whether retuning gave the same shapes, and moved the evidence by less than counts."""
    before, after = (
        [(wave.shape.angular, wave.shape.spectral) for wave in model.waves]
        for model in (state.model, solution.model)
    )
    if before != after or state.calibration.terms:
        return False
    return abs(State(solution, state.redundancy).advantage_over(state)) < _NEGLIGIBLE


def retuned(state: State) -> Model:
    """Each term and each wave's shape, as suits what it explains and what is left."""
    calibration, noise = state.calibration, state.noise
    waves = _reshaped(state, noise)
    # A model that lacks a body spreads it over the shapes of all the others.
    while sum(len(wave.basis.kept) for wave in waves) > max(MOST_COEFFICIENTS, len(waves)):
        noise *= 4
        waves = _reshaped(state, noise)
    if calibration.terms:
        calibration = replace(calibration, terms=tuple(t.retuned(state) for t in terms_of(state)))
    return replace(state.model, waves=tuple(waves), calibration=calibration)


def _reshaped(state: State, noise: float) -> list[Wave]:
    solution, calibration, waves = state.solution, state.calibration, []
    caution = state.caution(state.noise)
    for number, wave in enumerate(state.model.waves):
        shapes = calibration.shapes(
            state.model.positions[wave.route.last], solution.envelope(number)
        )
        seen = solution.residual * solution.carriers[number].conj()
        seen += solution.amplitudes[number] * np.outer(
            shapes.angular.scale**2, calibration.scales[1] ** 2
        )
        shape, evidence = shapes.best(
            shapes.project(seen), noise, simple=state.model.simple, caution=caution
        )
        if evidence > 0 or not wave.route.is_echo:
            waves.append(Wave(wave.route, shape, shapes.basis(shape)))
    return waves
