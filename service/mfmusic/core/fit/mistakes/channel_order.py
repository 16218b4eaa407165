"""Rows of samples that are not in the order of their antennas."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import condense, powers_of
from mfmusic.core.fit.model.solution import Model, Solution
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.solver.refine import refine
from mfmusic.core.scaled import ScaledData

_TRIAL_POINTS = 4000
_STARTS = 3
_MOST_BODIES = 4
_ROUNDS = 2


def channels_out_of_order(data: ScaledData, effort: Effort) -> Iterator[tuple[ScaledData, Caveat]]:
    """Alternate between fitting points and giving each channel the row that suits it best."""
    if data.gates is not None or len(data.values) < 3 * data.dimension:
        return
    turns = np.exp(-1j * np.outer(data.center_paths + data.extra_paths, data.wavenumbers))
    recorded = data.values * turns.conj()
    results = []
    for place, order in _first_bodies(data, recorded):
        places = place[None]
        for count in range(1, _MOST_BODIES + 1):
            for _ in range(_ROUNDS):
                solution = _points(replace(data, values=recorded[order] * turns), places, effort)
                places, signal = solution.model.positions, solution.signal
                if signal.shape != recorded.shape or effort.is_spent():
                    return
                order = linear_sum_assignment(
                    ((signal / turns).conj() @ recorded.T).real, maximize=True
                )[1]
            if count < _MOST_BODIES:
                solution = _points(replace(data, values=recorded[order] * turns), places, effort)
                places = np.vstack([places, State(solution, 1.0).match.peaks(1)[0]])
        results.append((solution.residual_energy, order))
    order = min(results, key=lambda result: result[0])[1]
    message = (
        "The data fit if the channels are put in another order. Check that each row of samples "
        "belongs to its antennas; files that are sorted as text put 10 before 2."
    )
    yield replace(data, values=recorded[order] * turns), Caveat("channels_out_of_order", message)


def _points(data: ScaledData, places: Floats, effort: Effort) -> Solution:
    model = Model(Calibration(condense(data, effort)), places[:0])
    for place in places:
        model = model.with_point(place, float(data.values.size))
    solution = Solution(model)
    return refine(solution, solution.variance)


def _first_bodies(data: ScaledData, recorded: Complexes) -> Iterator[tuple[Floats, Integers]]:
    """Places whose paths, sorted, are those of the rows' strongest echoes; with that order."""
    k, offsets = data.wavenumbers, data.center_paths + data.extra_paths
    bounds = data.geometry.path_bounds(data.extent) + offsets[:, None]
    paths = np.linspace(bounds.min(), bounds.max(), 1024)
    profiles = powers_of((recorded * data.spectrum) @ np.exp(-1j * np.outer(k, paths)))
    echoes = paths[profiles.argmax(axis=1)]
    halves = data.extent.half_widths
    points = np.random.default_rng(0).uniform(-halves, halves, (_TRIAL_POINTS, data.dimension))
    points = points[data.extent.excess(points) == 0]
    expected = data.geometry.paths(points) + offsets
    misses = np.sqrt(np.abs(np.sort(expected, axis=1) - np.sort(echoes))).sum(axis=1)
    for best in np.argsort(misses)[:_STARTS]:
        yield points[best], np.argsort(echoes)[np.argsort(np.argsort(expected[best]))]
