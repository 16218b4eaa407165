"""The functions of k and of the channel in which a body's amplitude is expanded.

Each series is orthonormal under the weights that the body's carrier gives the samples, and comes
with a ladder of priors on its coefficients, from a point's to that of a body a wavelength across.
"""

from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from math import factorial, prod

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.signals.condensing import orthonormal_polynomials

# A body a wavelength across has k * radius = pi. Its series ends a few terms after that,
# and echoes inside it take a few more.
_ORDERS = 8
# Ladders of the ratio of variances from one order to the next, in steps of 3 to 10.
SPECTRAL_RATIOS = (0.0, 1e-3, 0.01, 0.05, 0.15, 0.35, 0.6, 0.85)
ISOTROPIC_RATIOS = (0.0, 0.003, 0.03, 0.15, 0.4, 0.7)
ANISOTROPIES = (0.0, 0.003, 0.03, 0.3, 2.0)
_ABSORPTION = 0.02
_SKEW = 0.1
_TAPERS, _TAPER = 2, 4.0
_ROUNDING = 1e-11  # of the largest eigenvalue of a matrix of squares


class SpectralSeries:
    """k^p, then the paper's k^(p - 1), then k^(p + 1), k^(p + 2), ..., orthonormalised."""

    def __init__(self, wavenumbers: Floats, spectrum: Floats, scale: Floats) -> None:
        """`spectrum` [K] stands for k^p, and `scale` [K] is the carrier's magnitude."""
        k = wavenumbers / wavenumbers[-1]
        count = min(len(k), 2 + int(np.ceil(_ORDERS * np.ptp(k))))
        scale = np.maximum(scale, 1e-9 * scale.max())
        basis = orthonormal_polynomials(k, scale * spectrum / k, count)
        first, second = basis[:, :2].T @ (scale * spectrum)
        basis[:, :2] = basis[:, :2] @ np.array([[first, -second], [second, first]])
        basis[:, :2] /= np.hypot(first, second)
        self.weighted: Floats = basis  # [K][n], orthonormal as they stand
        self.functions: Floats = basis / scale[:, None]
        orders = np.arange(count)
        ladder = [ratio**orders for ratio in SPECTRAL_RATIOS]
        ladder.insert(1, _ABSORPTION**orders * (orders < 2))
        self.variances: Floats = np.array([row / row.sum() for row in ladder])  # [rungs][n]


class AngularSeries:
    """Functions of the directions in which a channel's wave comes and goes."""

    def __init__(self, incident: Floats, outgoing: Floats, scale: Floats, beamed: bool) -> None:
        """From unit vectors [J][d], and the carrier's magnitude [J]. `beamed` adds tapers."""
        self.scale = scale
        features, self._priors = _features(incident, outgoing, scale**2 / (scale @ scale), beamed)
        self._round = np.hstack(
            [features[:, :3], features[:, -_TAPERS:][:, :1] if beamed else features[:, :0]]
        )
        values, vectors = _principal(features * scale[:, None])
        self.functions: Floats = features @ (vectors / values)  # [J][L]
        self._factors = (vectors * values).T  # features = functions @ factors
        self._rungs: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    @cached_property
    def smooth(self) -> Floats:
        """[J][up to 4], orthonormal with the scale in: slow functions of the scattering angle."""
        weighted = self._round * self.scale[:, None]
        values, vectors = _principal(weighted, 1e-6)
        return np.asarray(weighted @ (vectors / values))

    def rungs(self, rungs: slice) -> tuple[Floats, Floats]:
        """The variances [h][r] along each prior's principal axes [h][L][r], falling."""
        key = rungs.indices(len(self._priors))[:2]
        if key not in self._rungs:
            factors = self._factors
            variances, axes = np.linalg.eigh((factors * self._priors[rungs, None]) @ factors.T)
            variances = np.where(variances > 1e-12 * variances[:, -1:], variances, 0)[:, ::-1]
            rank = np.count_nonzero(variances, axis=1).max()
            variances = variances[:, :rank] / variances.sum(axis=1, keepdims=True)
            self._rungs[key] = variances, np.ascontiguousarray(axes[:, :, ::-1][:, :, :rank])
        return self._rungs[key]

    def rung(self, number: int) -> tuple[Floats, Floats]:
        """One prior's variances [r] and functions [J][r]."""
        first, last = next((k for k in self._rungs if k[0] <= number < k[1]), (number, number + 1))
        variances, axes = self.rungs(slice(first, last))
        return variances[number - first], self.functions @ axes[number - first]


def _principal(columns: Floats, least: float = _ROUNDING) -> tuple[Floats, Floats]:
    """The singular values [r] that are not negligible, and their right vectors [F][r]."""
    squares, vectors = np.linalg.eigh(columns.T @ columns)
    keep = squares > least * squares[-1]
    return np.sqrt(squares[keep]), vectors[:, keep]


def _features(
    incident: Floats, outgoing: Floats, shares: Floats, beamed: bool
) -> tuple[Floats, Floats]:
    """Functions of the channel [J][F], and their variances [H][F] under each angular prior.

    A round body depends on the scattering angle alone. Any other also has the moments of its
    Born form factor, which are monomials in a. The first moment is the position, so it is absent.
    """
    cosines = np.sum(incident * outgoing, axis=1)
    isotropic = np.polynomial.chebyshev.chebvander(cosines, _ORDERS - 1)
    degrees = (2, 3, 4, 6) if incident.shape[1] == 2 else (2, 3, 4)
    moments = _monomials((incident - outgoing) / 2, degrees)
    skews = _skews(incident, outgoing, shares)
    tapers = _tapers(incident, outgoing, shares)[:, : _TAPERS * beamed]
    features = np.hstack([isotropic, moments, skews, tapers])
    features[:, 1:] -= shares @ features[:, 1:]
    return features, _priors(incident.shape[1], degrees, skews.shape[1], tapers.shape[1])


@cache
def _priors(dimension: int, degrees: tuple[int, ...], skews: int, tapers: int) -> Floats:
    rows = []
    for anisotropy, ratio in product(ANISOTROPIES, ISOTROPIC_RATIOS):
        row = list(ratio ** np.arange(_ORDERS))
        for degree in _exponents(dimension, degrees)[0].sum(axis=1):
            # Odd moments vanish for a body that is symmetric about its centre, as most nearly are.
            odd = 0.1 if degree % 2 else 1.0
            row.append(anisotropy * odd * min(anisotropy, 1.0) ** ((degree - 1) // 2))
        row += list(_SKEW * ratio ** np.arange(2, 2 + skews))
        rows.append(row + list(min(_TAPER * ratio, 1) ** np.arange(1, 1 + tapers)))
    return np.array(rows)


def _skews(incident: Floats, outgoing: Floats, shares: Floats) -> Floats:
    """[J][m]: odd functions of the scattering angle, in a plane seen from many sides.

    No body has them, by reciprocity, but a turntable whose angles are a little off does. With
    one incident direction they would be a sideways shift, so they are left out.
    """
    (x, y, *depth), (u, v, *_) = incident.T, outgoing.T
    if depth or np.hypot(shares @ x, shares @ y) > 0.5:
        return np.empty((len(x), 0))
    return np.asarray(
        np.sin(np.outer(np.arctan2(x * v - y * u, x * u + y * v), np.arange(1, _ORDERS)))
    )


def _tapers(incident: Floats, outgoing: Floats, shares: Floats) -> Floats:
    """[J][2]: even functions across the aperture, for what a beam's model misses.

    Odd ones would be a sideways shift.
    """
    squares = sum(np.sum((ends - shares @ ends) ** 2, axis=1) for ends in (incident, outgoing))
    scaled = np.minimum(squares / (shares @ squares + _ROUNDING), 9)
    # Laguerre's polynomials are orthonormal under a Gaussian beam, up to a factor near one.
    return np.column_stack([(1 - scaled) / 1.5, (1 - 2 * scaled + scaled**2 / 2) / 3])


def _monomials(vectors: Floats, degrees: tuple[int, ...]) -> Floats:
    """[J][m], scaled so that the sum of squares of each degree ignores rotations."""
    exponents, columns = _exponents(vectors.shape[1], degrees)
    for coordinate, powers in zip(vectors.T, exponents.T, strict=True):
        columns = columns * np.vander(coordinate, max(degrees) + 1, increasing=True)[:, powers]
    return np.asarray(columns)


@cache
def _exponents(dimension: int, degrees: tuple[int, ...]) -> tuple[Integers, Floats]:
    """Each monomial's exponents [m][d], and the root of its multiplicity [m]."""
    rows = [
        [axes.count(axis) for axis in range(dimension)]
        for degree in degrees
        for axes in combinations_with_replacement(range(dimension), degree)
    ]
    return np.array(rows), np.sqrt([factorial(sum(r)) / prod(map(factorial, r)) for r in rows])
