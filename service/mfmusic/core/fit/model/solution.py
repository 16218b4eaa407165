"""A model of the scene and the instrument, and its amplitudes at fixed positions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.design import design_of
from mfmusic.core.fit.model.effects import Effect, Route
from mfmusic.core.fit.model.samples import NOISE_FLOOR, energy_of
from mfmusic.core.fit.model.shapes import Basis, Shape, choice_cost

MOST_BODIES = 64


@dataclass(frozen=True)
class Wave:
    route: Route
    shape: Shape
    basis: Basis


@dataclass(frozen=True)
class Model:
    """Body m's own wave is `waves[m]`. The echoes follow."""

    calibration: Calibration
    positions: Floats  # [M][d]
    waves: tuple[Wave, ...] = ()
    # Small round bodies first: a free shape would swallow a neighbour before it is found.
    simple: bool = True
    error_floor: float = 0.0  # the energy that no model is trusted to explain

    def emptied(self) -> Self:
        return replace(self, positions=self.positions[:0], waves=())

    def without_factors(self) -> Self:
        """Without the terms that were estimated from the bodies' own signal."""
        terms = self.calibration.terms
        return self.without(*(type(t) for t in terms if t.ridges.size or t.hides_the_pulse))

    def rebased(self) -> Self:
        """The same shapes in the series of a calibration that has changed much."""
        envelopes = self.calibration.trace([w.route for w in self.waves], self.positions)[1]
        waves = []
        for number, wave in enumerate(self.waves):
            envelope = None if envelopes is None else envelopes[number]
            shapes = self.calibration.shapes(self.positions[wave.route.last], envelope)
            waves.append(replace(wave, basis=shapes.basis(wave.shape)))
        return replace(self, waves=tuple(waves))

    def with_body(self, position: Floats, wave: Wave) -> Self:
        count = len(self.positions)
        own = replace(wave, route=Route(count, count))
        waves = (*self.waves[:count], own, *self.waves[count:])
        return replace(self, positions=np.vstack([self.positions, position]), waves=waves)

    def without_body(self, body: int) -> Self:
        waves = tuple(
            replace(wave, route=wave.route.after_removal_of(body))
            for wave in self.waves
            if body not in (wave.route.first, wave.route.last)
        )
        return replace(self, positions=np.delete(self.positions, body, axis=0), waves=waves)

    def with_term(self, term: Effect) -> Self:
        return replace(self, calibration=self.calibration.with_term(term))

    def without(self, *kinds: type[Effect]) -> Self:
        return replace(self, calibration=self.calibration.without(*kinds))

    def with_point(self, position: Floats, signal_to_noise: float) -> Self:
        """With one more body, of which nothing is known but about how strong it is."""
        shape = Shape(0, 1, signal_to_noise)
        envelope = self.calibration.trace([Route(0, 0)], position[None])[1]
        shapes = self.calibration.shapes(position, None if envelope is None else envelope[0])
        return self.with_body(position, Wave(Route(0, 0), shape, shapes.basis(shape)))


class Solution:
    """The most probable amplitudes of a model, and what they leave."""

    def __init__(self, model: Model) -> None:
        self.model, self.calibration = model, model.calibration
        self.samples = model.calibration.samples
        calibration, waves = model.calibration, model.waves
        routes = [wave.route for wave in waves]
        self.paths, self.envelopes = calibration.trace(routes, model.positions)
        carriers = calibration.carriers(self.paths, self.envelopes)
        self.carriers = calibration.coloured(carriers, routes, model.positions)  # [W][J][K]
        self.ridges = np.concatenate([np.empty(0)] + [w.basis.ridges for w in waves])
        self.design = design_of([wave.basis for wave in waves], self.carriers)
        self.samples.effort.spend_on_a_solution(
            len(waves), self.design.size, len(calibration.terms)
        )

        self.normal = self.design.gram() + np.diag(self.ridges)  # [P][P], upper triangle
        if calibration.projection:
            self.normal -= calibration.projection.removed_gram(self.design)
        self.cholesky = cholesky(self.normal)
        matches = self.design.correlate(calibration.values[None])
        self.coefficients = solve(self.cholesky, matches)[:, 0]
        self.fields = self.design.amplitudes(self.coefficients)  # [W][J][K]
        self.fields *= self.carriers
        self.signal: Complexes = self.fields.sum(axis=0)
        self.residual = calibration.values - calibration.without_standing(self.signal)
        # The energy below which a residual is rounding, or is not trusted.
        floor = NOISE_FLOOR * calibration.energy + model.error_floor + TINY
        self._left = energy_of(self.residual)
        self.residual_energy = float(np.hypot(self._left, floor))
        self._priors = float(self.ridges @ np.abs(self.coefficients) ** 2) + calibration.penalty
        self.misfit = self.residual_energy + self._priors

    def misfit_above(self, error_floor: float) -> float:
        """The misfit, had the model this floor and not its own."""
        floor = NOISE_FLOOR * self.calibration.energy + error_floor + TINY
        return float(np.hypot(self._left, floor)) + self._priors

    @property
    def count(self) -> int:
        return len(self.model.positions)

    def envelope(self, wave: int) -> Floats | None:
        return None if self.envelopes is None else self.envelopes[wave]

    @cached_property
    def amplitudes(self) -> Complexes:
        """[W][J][K]: the fields without their carriers."""
        return self.design.amplitudes(self.coefficients)

    @cached_property
    def energies(self) -> Floats:
        """[W], of each wave."""
        return np.asarray(self.channel_energies.sum(axis=1))

    @cached_property
    def channel_energies(self) -> Floats:
        """[W][J]"""
        parts = np.ascontiguousarray(self.fields).view(np.float64)
        return np.asarray(np.vecdot(parts, parts))

    @cached_property
    def total_energy(self) -> float:
        """Of the samples without the standing echoes, but with the bodies' share of those."""
        if not self.calibration.projection:
            return self.calibration.energy
        return max(self.calibration.energy, energy_of(self.signal + self.residual))

    @cached_property
    def inverse(self) -> Complexes:
        """[P][P]: the coefficients' covariance over the noise's variance."""
        return solve(self.cholesky, np.eye(len(self.ridges), dtype=np.complex128))

    @cached_property
    def variance(self) -> float:
        """Of the residual of one sample, allowing for what was fitted."""
        calibration = self.calibration
        fitted = np.sum(1 / (1 + self.ridges)) + self.model.positions.size / 2
        fitted += sum(term.parameters.size for term in calibration.terms) / 2
        fitted += calibration.projection.rank if calibration.projection else 0
        return float(self.residual_energy / max(self.residual.size - fitted, 0.5))

    @cached_property
    def complexity(self) -> float:
        """What the evidence charges for the amplitudes, in nats."""
        volume = 2 * np.log(self.cholesky.diagonal().real).sum() - np.log(self.ridges).sum()
        return float(volume + sum(choice_cost(wave.shape) for wave in self.model.waves))


def cholesky(matrix: Complexes) -> Complexes:
    """The upper factor, with just enough added to the diagonal for rounding to allow one."""
    if not len(matrix):
        return matrix
    for share in (0.0, 1e-12, 1e-9, 1e-6, 1e-3, 1.0):
        lifted = matrix + share * np.abs(matrix).max() * np.eye(len(matrix)) if share else matrix
        factor, failure = lapack.zpotrf(lifted)
        if not failure:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the normal equations are not positive definite")


def solve(factor: Complexes, right: Complexes) -> Complexes:
    return np.asarray(lapack.zpotrs(factor, right)[0]) if len(factor) else right
