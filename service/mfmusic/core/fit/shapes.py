"""What a body's amplitude may look like, from a point to about a wavelength across.

The amplitude is a sum of (function of the channel's directions) x (function of k) with random
complex coefficients. A *shape* is a prior on them: how fast their variances fall with the order.
The evidence picks each body's shape, so a point costs one coefficient and a large body as many
as it needs. Among positions that fit equally, the prior prefers the simplest amplitude, which
is what makes the fitted position the body's centre.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from math import factorial, prod

import numpy as np
from scipy.linalg import orth

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.core.fit.samples import Samples, orthonormal_polynomials

# A body a wavelength across has k * radius = pi. Its series ends a few terms after that,
# and echoes inside it take a few more.
_ORDERS = 8
# Ladders of the ratio of variances from one order to the next, in steps of 3 to 10.
_SPECTRAL_RATIOS = (0.0, 1e-3, 0.01, 0.05, 0.15, 0.35, 0.6, 0.85)
_ISOTROPIC_RATIOS = (0.0, 0.003, 0.03, 0.15, 0.4, 0.7)
_ANISOTROPIES = (0.0, 0.003, 0.03, 0.3, 2.0)
_SIMPLE_RUNGS = 4  # Round, and up to about half a wavelength across.
_ABSORPTION = 0.02
_SKEW = 0.1
_NEGLIGIBLE = 0.1  # A coefficient whose variance is this share of the noise's is left out.


@dataclass(frozen=True)
class Shape:
    """Indices into the ladders, and the body's expected energy over the noise's variance."""

    angular: int
    spectral: int
    signal_to_noise: float

    @property
    def is_point(self) -> bool:
        """The paper's model, k^(p - 1) (k q1 + i q2), and no more."""
        return self.angular == 0 and self.spectral <= 1

    @property
    def is_round(self) -> bool:
        return self.angular < len(_ISOTROPIC_RATIOS)

    @property
    def is_ringing(self) -> bool:
        """Whether the amplitude varies with k as much as echoes inside the body make it."""
        return _SPECTRAL_RATIOS[max(self.spectral - 1, 0)] > 0.25

    @property
    def is_lopsided(self) -> bool:
        """Whether the amplitude depends much on the side from which the body is seen."""
        return _ANISOTROPIES[self.angular // len(_ISOTROPIC_RATIOS)] > 0.1

    @property
    def size(self) -> float:
        """Roughly the least k * radius, at the top of the band, of a body with this shape.

        One order of a small body's series is (k radius / 2)^2 times the one before, so the
        variances fall by the fourth power. The later orders of a large body fall faster.
        """
        anisotropy, isotropic = divmod(self.angular, len(_ISOTROPIC_RATIOS))
        angular = _ISOTROPIC_RATIOS[isotropic]
        spectral = _SPECTRAL_RATIOS[max(self.spectral - 1, 0)]
        moments = max(_ANISOTROPIES[anisotropy], spectral)
        return float(max(2 * angular**0.25 / (1 - angular) ** 0.5, 1.6 * moments**0.25))


@dataclass(frozen=True)
class Terms:
    """The coefficients that a shape keeps, out of a table [L][n]."""

    angular: Floats  # [J][L], orthonormal
    spectral: Floats  # [K][n], orthonormal, with the frequency weights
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


class Shapes:
    """All shapes for one set of channels and frequencies."""

    def __init__(self, samples: Samples) -> None:
        self.spectral = _spectral_basis(samples)
        orders = np.arange(self.spectral.shape[1])
        ladder = [ratio**orders for ratio in _SPECTRAL_RATIOS]
        ladder.insert(1, _ABSORPTION**orders * (orders < 2))
        self._spectral_variances = np.array([row / row.sum() for row in ladder])

        features, weights = _angular_features(samples)
        self.smooth = orth(features[:, :3], rcond=1e-3)  # [J][up to 3]
        self.angular, factors = np.linalg.qr(features)
        variances, rotations = np.linalg.eigh((factors * weights[:, None]) @ factors.T)
        variances = np.where(variances > 1e-12 * variances[:, -1:], variances, 0)[:, ::-1]
        self._angular_variances = variances / variances.sum(axis=1, keepdims=True)
        self._rotations = np.ascontiguousarray(rotations[:, :, ::-1])
        self._variances = np.einsum(
            "hl,an->haln", self._angular_variances, self._spectral_variances
        ).astype(np.float32)
        self._ranks = np.count_nonzero(self._angular_variances, axis=1)
        self._angular_bases: dict[int, Floats] = {}

    def terms(self, shape: Shape) -> Terms:
        variances = shape.signal_to_noise * np.outer(
            self._angular_variances[shape.angular], self._spectral_variances[shape.spectral]
        )
        keep = variances > _NEGLIGIBLE
        keep[0, 0] = True
        rows, columns = int(keep[:, 0].sum()), int(keep[0].sum())
        kept = np.flatnonzero(keep[:rows, :columns])
        if shape.angular not in self._angular_bases:
            self._angular_bases[shape.angular] = self.angular @ self._rotations[shape.angular]
        return Terms(
            np.ascontiguousarray(self._angular_bases[shape.angular][:, :rows]),
            np.ascontiguousarray(self.spectral[:, :columns]),
            kept,
            1 / variances[:rows, :columns].ravel()[kept],
        )

    def project(self, amplitude: Complexes) -> Complexes:
        """The table of an amplitude [...][J][K] in the widest bases."""
        return np.asarray(self.angular.T @ (amplitude @ self.spectral))

    def best(self, table: Complexes, noise: float, *, simple: bool) -> tuple[Shape, float]:
        """The shape with the most evidence for a projected amplitude, and that evidence (nats)."""
        rounds = slice(0, _SIMPLE_RUNGS if simple else len(_ISOTROPIC_RATIOS))
        best = self._best_among(table / np.sqrt(noise), rounds, slice(0, None))
        if simple:
            return best
        # The spectrum hardly depends on the angular shape, so only its neighbours are tried.
        near = slice(max(best[0].spectral - 1, 0), best[0].spectral + 2)
        other = self._best_among(table / np.sqrt(noise), slice(rounds.stop, None), near)
        return other if other[1] > best[1] else best

    def _best_among(self, table: Complexes, angular: slice, spectral: slice) -> tuple[Shape, float]:
        rank = self._ranks[angular].max()
        rotated = self._rotations[angular, :, :rank].swapaxes(1, 2) @ table.view(np.float64)
        powers = (rotated[..., ::2] ** 2 + rotated[..., 1::2] ** 2).reshape(len(rotated), -1, 1)
        shares = self._variances[angular, spectral, :rank]
        shares = shares.reshape(*shares.shape[:2], -1)  # [h][a][L n]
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
            angular.start + int(row), spectral.start + int(column), float(energies[row, column, 0])
        )
        return shape, float(evidence[row, column])


def choice_cost(shape: Shape) -> float:
    """Minus the log prior of a shape, relative to a lossless point's."""
    return float(_CHOICE_COSTS[shape.angular, shape.spectral])


def _ladder_costs(rungs: int) -> Floats:
    # Half of the prior lies on the simplest rung, and the others share the rest.
    return np.asarray(np.log(rungs - 1) * (np.arange(rungs) > 0))


_CHOICE_COSTS = np.add.outer(
    np.add.outer(_ladder_costs(len(_ANISOTROPIES)), _ladder_costs(len(_ISOTROPIC_RATIOS))).ravel(),
    _ladder_costs(len(_SPECTRAL_RATIOS) + 1),
)


def _spectral_basis(samples: Samples) -> Floats:
    """[K][n]: k^p, then the paper's k^(p - 1), then k^(p + 1), k^(p + 2), ..., orthonormalised."""
    k = samples.wavenumbers / samples.wavenumbers[-1]
    count = min(len(k), 2 + int(np.ceil(_ORDERS * np.ptp(k))))
    envelope = samples.frequency_weights * k ** (samples.wavenumber_power - 1)
    basis = orthonormal_polynomials(k, envelope, count)
    first, second = basis[:, :2].T @ (envelope * k)
    basis[:, :2] = basis[:, :2] @ np.array([[first, -second], [second, first]])
    basis[:, :2] /= np.hypot(first, second)
    return basis


def _angular_features(samples: Samples) -> tuple[Floats, Floats]:
    """Functions of the channel [J][F], and their variances [H][F] under each angular shape.

    A round body depends on the scattering angle alone. Any other also has the moments of its
    Born form factor, which are monomials in a. The first moment is the position, so it is absent.
    """
    cosines = np.sum(samples.incident * samples.receivers, axis=1)
    isotropic = np.polynomial.chebyshev.chebvander(cosines, _ORDERS - 1)
    isotropic[:, 1:] -= isotropic[:, 1:].mean(axis=0)
    degrees = (2, 3, 4, 6) if samples.transfers.shape[1] == 2 else (2, 3, 4)
    moments = [_monomials(samples.transfers / 2, degree) for degree in degrees]
    skews = _skews(samples)
    weights = []
    for anisotropy, ratio in product(_ANISOTROPIES, _ISOTROPIC_RATIOS):
        row = list(ratio ** np.arange(_ORDERS))
        for degree, block in zip(degrees, moments, strict=True):
            # Odd moments vanish for a body that is symmetric about its centre, as most nearly are.
            odd = 0.1 if degree % 2 else 1.0
            row += [anisotropy * odd * min(anisotropy, 1.0) ** ((degree - 1) // 2)] * block.shape[1]
        weights.append(row + list(_SKEW * ratio ** np.arange(2, 2 + skews.shape[1])))
    return np.hstack([isotropic, *moments, skews]), np.array(weights)


def _skews(samples: Samples) -> Floats:
    """[J][m]: odd functions of the scattering angle, in a plane seen from many sides.

    No body has them, by reciprocity, but a turntable whose angles are a little off does. With
    one incident direction they would be a sideways shift, so they are left out.
    """
    (x, y, *depth), (u, v, *_) = samples.incident.T, samples.receivers.T
    if depth or np.hypot(x.mean(), y.mean()) > 0.5:
        return np.empty((len(x), 0))
    return np.asarray(
        np.sin(np.outer(np.arctan2(x * v - y * u, x * u + y * v), np.arange(1, _ORDERS)))
    )


def _monomials(vectors: Floats, degree: int) -> Floats:
    """[J][m], with zero mean, scaled so that their sum of squares ignores rotations."""
    columns = []
    for axes in combinations_with_replacement(range(vectors.shape[1]), degree):
        multiplicity = factorial(degree) / prod(factorial(axes.count(a)) for a in set(axes))
        columns.append(np.sqrt(multiplicity) * vectors[:, axes].prod(axis=1))
    stacked = np.stack(columns, axis=1)
    return np.asarray(stacked - stacked.mean(axis=0))
