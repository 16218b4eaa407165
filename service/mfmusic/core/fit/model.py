"""A model of the scene, and its amplitudes and evidence at fixed positions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.fit.design import design_of
from mfmusic.core.fit.samples import Samples, energy_of
from mfmusic.core.fit.shapes import Shape, Terms, choice_cost


@dataclass(frozen=True)
class Wave:
    """A wave that strikes body `first` and leaves from body `last`: an echo if they differ."""

    first: int
    last: int
    shape: Shape
    terms: Terms

    @property
    def is_echo(self) -> bool:
        return self.first != self.last


@dataclass(frozen=True)
class Model:
    """Body m's own wave is `waves[m]`. The echoes follow."""

    positions: Floats  # [M][d]
    waves: tuple[Wave, ...]
    gains: Complexes | None = None  # [J], for channels that are not calibrated

    def with_body(self, position: Floats, shape: Shape, terms: Terms) -> Self:
        count = len(self.positions)
        waves = (*self.waves[:count], Wave(count, count, shape, terms), *self.waves[count:])
        return replace(self, positions=np.vstack([self.positions, position]), waves=waves)

    def without_body(self, body: int) -> Self:
        waves = tuple(
            replace(w, first=w.first - (w.first > body), last=w.last - (w.last > body))
            for w in self.waves
            if body not in (w.first, w.last)
        )
        return replace(self, positions=np.delete(self.positions, body, axis=0), waves=waves)


def paths_of(samples: Samples, first: Floats, last: Floats) -> Floats:
    """[...][J]: how much farther than one through the centre a wave travels by two points."""
    between = np.linalg.norm(last - first, axis=-1, keepdims=True)
    return np.asarray(first @ samples.incident.T + between - last @ samples.receivers.T)


class Solution:
    """The most probable amplitudes of a model, and what they leave."""

    def __init__(self, samples: Samples, model: Model, carriers: Complexes | None = None) -> None:
        self.samples, self.model = samples, model
        waves = model.waves
        if carriers is None:
            first, last = [w.first for w in waves], [w.last for w in waves]
            paths = paths_of(samples, model.positions[first], model.positions[last])
            carriers = samples.carriers(paths)
        self.carriers = carriers  # [W][J][K]
        self.factors = samples.channel_weights * (1 if model.gains is None else model.gains)
        self.ridges = np.concatenate([np.empty(0)] + [w.terms.ridges for w in waves])
        weighted = carriers * self.factors[:, None]
        self.design = design_of([wave.terms for wave in waves], weighted)

        self.normal = self.design.gram() + np.diag(self.ridges)  # [P][P], upper triangle
        self.cholesky = cholesky(self.normal)
        self.coefficients = solve(self.cholesky, self.design.correlate(samples.values[None]))[:, 0]
        self.amplitudes = self.design.amplitudes(self.coefficients)  # [W][J][K]
        self.fields = self.amplitudes * weighted  # [W][J][K]
        self.residual: Complexes = samples.values - self.fields.sum(axis=0)
        self.residual_energy = energy_of(self.residual) + samples.least_energy
        self.misfit = self.residual_energy + float(self.ridges @ np.abs(self.coefficients) ** 2)

    @property
    def count(self) -> int:
        return len(self.model.positions)

    def demodulate(self, field: Complexes, carriers: ArrayLike = 1.0) -> Complexes:
        """A field [J][K] as amplitudes on `carriers` [...][J][K], with its noise level kept."""
        unit = self.factors.conj() / np.sqrt(self.channel_power)
        return np.asarray(field * unit[:, None] * np.conj(carriers))

    @cached_property
    def channel_power(self) -> float:
        return float(np.mean(np.abs(self.factors) ** 2))

    @cached_property
    def inverse(self) -> Complexes:
        """[P][P]: the coefficients' covariance over the noise's variance."""
        return solve(self.cholesky, np.eye(len(self.ridges), dtype=np.complex128))

    @cached_property
    def variance(self) -> float:
        """Of the residual of one sample, allowing for what was fitted."""
        fitted = np.sum(1 / (1 + self.ridges)) + self.model.positions.size / 2
        fitted += 0 if self.model.gains is None else len(self.factors)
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
