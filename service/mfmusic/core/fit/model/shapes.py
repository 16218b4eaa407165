"""What a body's amplitude may look like, from a point to about a wavelength across.

The amplitude is a sum of (function of the channel's directions) x (function of k) with random
complex coefficients. A *shape* is a prior on them: how fast their variances fall with the order.
The evidence picks each body's shape, so a point costs one coefficient and a large body as many
as it needs. Among positions that fit equally, the prior prefers the simplest amplitude, which
is what makes the fitted position the body's centre.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mfmusic.core.arrays import Complexes, Floats, Integers, real_times
from mfmusic.core.fit.model.series import (
    ANISOTROPIES,
    ISOTROPIC_RATIOS,
    SPECTRAL_RATIOS,
    AngularSeries,
    SpectralSeries,
)

_SIMPLE_RUNGS = 4  # Round, and up to about half a wavelength across.
_NEGLIGIBLE = 0.1  # A coefficient whose variance is this share of the noise's is left out.


@dataclass(frozen=True)
class Shape:
    """Indices into the ladders, and the body's expected energy over the noise's variance."""

    angular: int
    spectral: int
    signal_to_noise: float
    most_rows: int | None = None  # of angular functions

    @property
    def is_point(self) -> bool:
        """The paper's model, k^(p - 1) (k q1 + i q2), and no more."""
        return self.angular == 0 and self.spectral <= 1

    @property
    def is_round(self) -> bool:
        return self.angular < len(ISOTROPIC_RATIOS)

    @property
    def is_ringing(self) -> bool:
        """Whether the amplitude varies with k as much as echoes inside the body make it."""
        return SPECTRAL_RATIOS[max(self.spectral - 1, 0)] > 0.25

    @property
    def is_lopsided(self) -> bool:
        """Whether the amplitude depends much on the side from which the body is seen."""
        return ANISOTROPIES[self.angular // len(ISOTROPIC_RATIOS)] > 0.1

    @property
    def is_unlike_a_body(self) -> bool:
        """Whether the spectrum is too rich for how little the amplitude varies with direction."""
        return self.is_ringing and self.angular < _SIMPLE_RUNGS - 1

    @property
    def size(self) -> float:
        """Roughly the least k * radius, at the top of the band, of a body with this shape.

        One order of a small body's series is (k radius / 2)^2 times the one before, so the
        variances fall by the fourth power. The later orders of a large body fall faster.
        """
        anisotropy, isotropic = divmod(self.angular, len(ISOTROPIC_RATIOS))
        angular = ISOTROPIC_RATIOS[isotropic]
        spectral = SPECTRAL_RATIOS[max(self.spectral - 1, 0)]
        moments = max(ANISOTROPIES[anisotropy], spectral)
        return float(max(2 * angular**0.25 / (1 - angular) ** 0.5, 1.6 * moments**0.25))


POINT = Shape(0, 0, 1.0)


@dataclass(frozen=True)
class Basis:
    """The coefficients that a shape keeps, out of a table [L][n]."""

    angular: Floats  # [J][L], orthonormal under the carrier's weights
    spectral: Floats  # [K][n], likewise
    kept: Integers  # [P], flat indices into [L][n]
    ridges: Floats  # [P], the noise's variance over each coefficient's

    @property
    def table(self) -> tuple[int, int]:
        return self.angular.shape[1], self.spectral.shape[1]

    @cached_property
    def written_out(self) -> Floats:
        """[P][J K]"""
        rows, columns = np.divmod(self.kept, self.table[1])
        products = self.angular.T[rows, :, None] * self.spectral.T[columns, None]
        return np.reshape(products, (len(self.kept), -1))


@dataclass(frozen=True)
class Shapes:
    """All shapes of a body at one place."""

    angular: AngularSeries
    spectral: SpectralSeries

    def basis(self, shape: Shape) -> Basis:
        angular, functions = self.angular.rung(shape.angular)
        variances = shape.signal_to_noise * np.outer(
            angular[: shape.most_rows], self.spectral.variances[shape.spectral]
        )
        keep = variances > _NEGLIGIBLE
        keep[0, 0] = True
        rows, columns = np.count_nonzero(keep[:, 0]), np.count_nonzero(keep[0])
        kept = keep[:rows, :columns].ravel().nonzero()[0]
        return Basis(
            np.ascontiguousarray(functions[:, :rows]),
            np.ascontiguousarray(self.spectral.functions[:, :columns]),
            kept,
            1 / variances[:rows, :columns].ravel()[kept],
        )

    def project(self, amplitude: Complexes) -> Complexes:
        """The table, in the widest bases, of a field [J][K] times its carrier's conjugate."""
        return np.asarray(real_times(self.angular.functions.T, amplitude) @ self.spectral.functions)

    def best(
        self, table: Complexes, noise: float, *, simple: bool, caution: float = 1.0
    ) -> tuple[Shape, float]:
        """The shape with the most evidence for a projected amplitude, and that evidence (nats).

        The choice is made as if there were `caution` times the noise.
        """
        if caution > 1:
            shape, evidence = self.best(table, noise * caution, simple=simple)
            return replace(
                shape, signal_to_noise=shape.signal_to_noise * caution
            ), evidence * caution
        rounds = slice(0, _SIMPLE_RUNGS if simple else len(ISOTROPIC_RATIOS))
        # In a few channels, even a round shape is free enough to swallow a neighbour.
        rows = max(2, len(self.angular.scale) // 3) if simple else None
        best = self._best_among(table / np.sqrt(noise), rounds, slice(0, None), rows)
        if simple:
            return best
        # The spectrum hardly depends on the angular shape, so only its neighbours are tried.
        near = slice(max(best[0].spectral - 1, 0), best[0].spectral + 2)
        other = self._best_among(table / np.sqrt(noise), slice(rounds.stop, None), near, None)
        return other if other[1] > best[1] else best

    def _best_among(
        self, table: Complexes, angular: slice, spectral: slice, rows: int | None
    ) -> tuple[Shape, float]:
        variances, rotations = (part[..., :rows] for part in self.angular.rungs(angular))
        rotated = rotations.swapaxes(1, 2) @ table.view(np.float64)
        powers = (rotated[..., ::2] ** 2 + rotated[..., 1::2] ** 2).reshape(len(rotated), -1, 1)
        shares = variances[:, None, :, None] * self.spectral.variances[spectral, None]
        shares = shares.reshape(*shares.shape[:2], -1).astype(np.float32)  # [h][a][L n]
        # Each shape's own estimate of the energy: the sum over terms that stand above the noise.
        trust = shares * np.float32(max(powers[0].sum() - powers.shape[1], powers.max(), 1.0))
        trust /= 1 + trust
        energies = np.maximum((trust * trust) @ (powers - 1).astype(np.float32), 1)
        widened = 1 + shares * energies
        # What a shape leaves unexplained is small, so it keeps its digits in single precision.
        left = ((1 / widened) @ powers.astype(np.float32))[..., 0] + np.log(widened).sum(axis=2)
        evidence = powers.sum(axis=1) - left - _CHOICE_COSTS[angular, spectral]
        row, column = np.unravel_index(np.argmax(evidence), evidence.shape)
        shape = Shape(
            angular.start + int(row),
            spectral.start + int(column),
            float(energies[row, column, 0]),
            rows,
        )
        return shape, float(evidence[row, column])


def choice_cost(shape: Shape) -> float:
    """Minus the log prior of a shape, relative to a lossless point's."""
    return float(_CHOICE_COSTS[shape.angular, shape.spectral])


def _ladder_costs(rungs: int) -> Floats:
    # Half of the prior lies on the simplest rung, and the others share the rest.
    return np.asarray(np.log(rungs - 1) * (np.arange(rungs) > 0))


_CHOICE_COSTS = np.add.outer(
    np.add.outer(_ladder_costs(len(ANISOTROPIES)), _ladder_costs(len(ISOTROPIC_RATIOS))).ravel(),
    _ladder_costs(len(SPECTRAL_RATIOS) + 1),
)
