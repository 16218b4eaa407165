"""A solved model with its noise level, and how two of them are compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mfmusic.core.arrays import Complexes, Floats, phasors
from mfmusic.core.fit.backprojection import Backprojector
from mfmusic.core.fit.leftover import correlated_share, unexplained_share
from mfmusic.core.fit.model import Model, Solution
from mfmusic.core.fit.refine import refine
from mfmusic.core.fit.samples import Samples
from mfmusic.core.fit.shapes import Shape, Shapes
from mfmusic.core.maxima import coincide

_MOST_ROUNDS = 6
_HIDDEN_SHARE = 0.04  # of the signal: a fifth of its amplitude
_MOST_HIDDEN = 0.5  # of the noise: more would show
# Shares of the signal's energy. A fit that is off by a third in amplitude is poor. Errors that
# vary smoothly across a dense array, such as antenna patterns, may take that to a half.
_POOR, _INSTRUMENT = 0.1, 0.15
_PEAKS = 8


@dataclass(frozen=True)
class Workbench:
    """What stays the same while models are tried on one weighting of the samples."""

    samples: Samples
    shapes: Shapes
    matcher: Backprojector
    # For the lower half of the band, where a large body still looks like a point.
    coarse_matcher: Backprojector | None
    # Small round bodies first: a free shape would swallow a neighbour before it is found.
    simple: bool = True
    reach: float = 1.0  # the radius in which candidates are sought

    @classmethod
    def of(cls, samples: Samples) -> Self:
        shapes = Shapes(samples)
        spectrum = shapes.spectral[:, 0]
        lower = spectrum * (samples.wavenumbers <= samples.wavenumbers[-1] / 2)
        coarse = Backprojector(samples, lower) if np.linalg.norm(lower) > 1e-6 else None
        return cls(samples, shapes, Backprojector(samples, spectrum), coarse)

    def on(self, samples: Samples) -> Self:
        """The same stage of the search on another weighting."""
        return replace(self.of(samples), simple=self.simple, reach=self.reach)

    @cached_property
    def threshold(self) -> float:
        """The evidence that a body must bring, in nats."""
        return self.matcher.threshold()

    @cached_property
    def sidelobes(self) -> Floats:
        """Offsets [n][d] at which a point's signal comes back with over half of its power."""
        return self.matcher.sidelobes()

    @property
    def most_redundancy(self) -> float:
        """Samples for each degree of freedom that an error can have, however densely sampled.

        It has as many as the region has resolution cells, or as the richest body has terms.
        """
        terms = self.shapes.angular.shape[1] * self.shapes.spectral.shape[1]
        return max(1.0, self.samples.values.size / max(self.matcher.cells, terms))

    def best_shape(self, table: Complexes, noise: float) -> tuple[Shape, float]:
        return self.shapes.best(table, noise, simple=self.simple)


@dataclass(frozen=True)
class State:
    bench: Workbench
    solution: Solution
    # Model error is not white: it matches a body's signal this many times better than noise of
    # the same energy would. So many samples count as one.
    redundancy: float

    @property
    def model(self) -> Model:
        return self.solution.model

    @property
    def count(self) -> int:
        return self.solution.count

    @property
    def noise(self) -> float:
        """The variance of a fitted coefficient."""
        return self.solution.variance * self.redundancy

    @cached_property
    def unexplained(self) -> float:
        """The share of the signal that is left and is plainly not noise."""
        return unexplained_share(self.solution, self.bench.shapes.spectral[:, 0])

    @property
    def tolerated(self) -> float:
        """The unexplained share beyond which a fit is poor."""
        return _POOR + (_INSTRUMENT if correlated_share(self.solution) > 0.5 else 0)

    @property
    def is_poor(self) -> bool:
        return self.unexplained > self.tolerated

    @cached_property
    def candidates(self) -> list[tuple[float, Floats]]:
        """(evidence, position) of the best places for one more body, best first."""
        bench = self.bench
        field = self.solution.demodulate(self.solution.residual)
        wanted = _PEAKS + self.count
        points = [bench.matcher.peaks(field, wanted, bench.reach)[: wanted // 2]]
        if bench.coarse_matcher:
            coarse = bench.coarse_matcher.peaks(field, _PEAKS // 2, bench.reach)
            points.append(coarse[: _PEAKS // 4])
        rated = [(self.rate(point)[1], point) for point in np.concatenate(points)]
        return sorted(rated, key=lambda pair: -pair[0])

    def table(self, paths: Floats, field: Complexes | None = None) -> Complexes:
        """The amplitude that `field`, by default the residual, has on the paths [J]."""
        carrier = phasors(np.outer(paths, self.bench.samples.wavenumbers))
        field = self.solution.residual if field is None else field
        return self.bench.shapes.project(self.solution.demodulate(field, carrier))

    def rate(self, position: Floats, field: Complexes | None = None) -> tuple[Shape, float]:
        """The best shape and its evidence for a body at `position`, with all else held still."""
        table = self.table(self.bench.samples.transfers @ position, field)
        return self.bench.best_shape(table, self.noise)

    def resembles(self, other: "State") -> bool:
        """Whether each body of either model has one of the other within half a wavelength."""
        reach = self.bench.samples.wavelength / 2
        return coincide(self.model.positions, other.model.positions, reach)

    def cost(self, judge: "State") -> float:
        """Minus the log evidence in nats, up to a constant, given the kind of noise in `judge`."""
        solution, redundancy = self.solution, judge.redundancy
        # The noise's level is integrated out.
        cost = solution.residual.size / redundancy * np.log(solution.misfit) + solution.complexity
        if self.model.gains is not None:
            powers: Floats = np.sum(np.abs(solution.fields.sum(axis=0)) ** 2, axis=1)
            cost += len(powers) / redundancy * (1 + np.log1p(powers.mean() / solution.variance))
        # Beside other bodies, model error that is too small to detect adds to the noise.
        signal_to_noise = judge.bench.samples.energy / judge.solution.residual_energy
        hidden = min(_MOST_HIDDEN, _HIDDEN_SHARE * signal_to_noise) * max(self.count - 1, 0)
        return float(cost + (self.count + hidden) * self.bench.threshold)

    def advantage_over(self, other: "State") -> float:
        """The log odds of this model against another, judged by the better residual."""
        judge = min((self, other), key=lambda state: state.solution.misfit)
        return other.cost(judge) - self.cost(judge)


def best_of(states: Sequence[State]) -> State:
    """The one with the most evidence; the earliest of equals."""
    judge = min(states, key=lambda state: state.solution.misfit)
    return min(states, key=lambda state: state.cost(judge))


def assess(bench: Workbench, solution: Solution) -> State:
    """Measure how much the residual resembles bodies."""
    power, cells = bench.matcher.mean_power(solution.demodulate(solution.residual))
    by_chance = solution.variance * (1 + 3 / np.sqrt(cells))
    most = bench.most_redundancy
    redundancy = max(min(power / by_chance, most), correlated_share(solution) * most)
    return State(bench, solution, max(1.0, redundancy))


def settle(bench: Workbench, model: Model, redundancy: float | None = None) -> State:
    """Alternate between positions and shapes until the evidence stops rising."""

    def polished(model: Model, expected: float) -> State:
        solution = Solution(bench.samples, model)
        solution = refine(solution, solution.variance * (redundancy or expected))
        return State(bench, solution, redundancy) if redundancy else assess(bench, solution)

    # The first pass only has to come near, since the shapes will change.
    state = polished(model, bench.most_redundancy)
    for _ in range(_MOST_ROUNDS if state.count else 0):
        trial = polished(reshaped(state), state.redundancy)
        advantage = trial.advantage_over(state)
        if advantage > 0:
            state = trial
        if advantage < 2:
            break
    return state


def reshaped(state: State) -> Model:
    """Each wave with the shape that suits what it explains and what is left on its carrier."""
    solution, shapes = state.solution, state.bench.shapes
    scale = np.sqrt(solution.channel_power)
    seen = solution.amplitudes * scale + solution.demodulate(solution.residual, solution.carriers)
    waves = []
    for wave, table in zip(state.model.waves, shapes.project(seen), strict=True):
        shape, evidence = state.bench.best_shape(table, state.noise)
        shape = replace(shape, signal_to_noise=shape.signal_to_noise / scale**2)
        if evidence > 0 or not wave.is_echo:
            waves.append(replace(wave, shape=shape, terms=shapes.terms(shape)))
    return replace(state.model, waves=tuple(waves))
