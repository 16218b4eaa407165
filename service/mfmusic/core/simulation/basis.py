"""Zernike polynomials: an orthonormal basis on the unit disc or ball.

With r = |y|, a real spherical harmonic Y of degree l, and mu = n + d/2 for n = l, l + 2, ...

    Z(y) = sqrt(2 mu) r^l P_{(n-l)/2}^{(0, l + d/2 - 1)}(2 r^2 - 1) Y(y / r)

is a polynomial of degree n. Its Fourier transform is known, which is why the solver uses it:

    integral of Z(y) exp(i w.y) dy = (2 pi)^(d/2) i^n sqrt(2 mu) J_mu(|w|) |w|^(-d/2) Y(w / |w|)
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, special

from mfmusic.core.arrays import Complexes, Floats, Integers


@dataclass(frozen=True)
class Basis:
    """All B polynomials up to a degree, by rising degree, and the H harmonics that they use."""

    dimension: int
    degree: int
    degrees: Integers  # [B], n
    harmonic_of: Integers  # [B], an index into the harmonics
    harmonic_labels: Integers  # [3][H]: l, the order m >= 0, and 1 for a sine or 0 for a cosine

    @property
    def orders(self) -> Floats:
        """[degree + 1], mu for each n."""
        return np.arange(self.degree + 1.0) + self.dimension / 2

    @property
    def symmetries(self) -> Integers:
        """[B], equal for two polynomials that are odd in the same coordinates."""
        level, order, sine = self.harmonic_labels[:, self.harmonic_of]
        return np.asarray(sine + 2 * (order % 2) + 4 * (level % 2))

    def harmonics(self, directions: Floats) -> Floats:
        """Each polynomial's Y at unit vectors [Q][d], as [B][Q]."""
        level, order, sine = self.harmonic_labels[..., None]
        azimuth = np.arctan2(directions[:, 1], directions[:, 0])
        values = np.cos(order * azimuth - sine * np.pi / 2) / np.sqrt(np.pi * (1 + (order == 0)))
        if self.dimension == 3:
            norm = np.sqrt((level + 0.5) / special.poch(level - order + 1, 2 * order))
            values *= norm * special.lpmv(order, level, np.clip(directions[:, 2], -1, 1))
        return np.asarray(values[self.harmonic_of])

    def values(self, points: Floats) -> Floats:
        """The polynomials at points [Q][d] other than the origin, as [B][Q]."""
        radii = np.linalg.norm(points, axis=1)
        degree, level = self.degrees[:, None], self.harmonic_labels[0, self.harmonic_of, None]
        jacobi = special.eval_jacobi(
            (degree - level) // 2, 0, level + self.dimension / 2 - 1, 2 * radii**2 - 1
        )
        radial = np.sqrt(2 * degree + self.dimension) * radii**level * jacobi
        return np.asarray(radial * self.harmonics(points / radii[:, None]))

    def plane_waves(self, wave_vectors: Floats) -> Complexes:
        """The coefficients [B][Q] of exp(i w.y), for non-zero wave vectors w [Q][d]."""
        lengths = np.linalg.norm(wave_vectors, axis=1)
        orders = self.orders[:, None]
        radial = np.sqrt(2 * orders) * special.jv(orders, lengths)
        radial *= (2 * np.pi / lengths) ** (self.dimension / 2)
        angular = self.harmonics(wave_vectors / lengths[:, None])
        return np.asarray(1j ** self.degrees[:, None] * radial[self.degrees] * angular)


def basis_size(dimension: int, degree: int) -> int:
    """B."""
    return math.comb(degree + dimension, dimension)


@lru_cache(maxsize=64)
def zernike_basis(dimension: int, degree: int) -> Basis:
    """The polynomials of at most this degree."""
    labels = [
        (level, order, sine)
        for level in range(degree + 1)
        for order in (range(level + 1) if dimension == 3 else [level])
        for sine in ((0, 1) if order else (0,))
    ]
    members = [
        (n, index)
        for n in range(degree + 1)
        for index, (level, _, _) in enumerate(labels)
        if level <= n and (n - level) % 2 == 0
    ]
    degrees, harmonic_of = np.array(members, dtype=np.intp).T
    return Basis(dimension, degree, degrees, harmonic_of, np.array(labels, dtype=np.intp).T)


def sphere_rule(dimension: int, count: int, *, whole: bool) -> tuple[Floats, Floats]:
    """Directions [Q][d] and weights [Q], `count` to a right angle.

    Unless `whole`, only the first quadrant or octant is sampled, which integrates over the whole
    circle or sphere any function that is even in every coordinate.
    """
    azimuths = (np.arange(count * (4 if whole else 1)) + 0.5) * np.pi / (2 * count)
    ring = np.column_stack([np.cos(azimuths), np.sin(azimuths)])
    ring_weights = np.full(len(ring), 2 * np.pi / len(ring))
    if dimension == 2:
        return ring, ring_weights
    heights, weights = special.roots_legendre(2 * count)
    if not whole:
        heights, weights = heights[count:], 2 * weights[count:]
    across = np.kron(np.sqrt(1 - heights**2)[:, None], ring)
    directions = np.column_stack([across, np.repeat(heights, len(ring))])
    return directions, np.outer(weights, ring_weights).ravel()


def ball_rule(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """Nodes [Q][d] and weights [Q] in the unit ball, exact for products of two polynomials."""
    directions, angular_weights = sphere_rule(dimension, degree // 2 + 1, whole=True)
    roots, radial_weights = special.roots_jacobi(degree // 2 + 1, 0, dimension / 2 - 1)
    radii = np.sqrt((roots + 1) / 2)
    nodes = np.asarray(np.kron(radii[:, None], directions), dtype=np.float64)
    return nodes, np.outer(radial_weights, angular_weights).ravel() / 2 ** (dimension / 2 + 1)


@lru_cache(maxsize=16)
def projection(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """Nodes [Q][d], and the matrix [B][Q] from values at them to the best coefficients."""
    nodes, weights = ball_rule(dimension, degree)
    return nodes, zernike_basis(dimension, degree).values(nodes) * weights


@lru_cache(maxsize=24)
def interpolation(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """Nodes [B][d] in the ball, and the matrix [B][B] from values at them to coefficients.

    These are approximate Fekete points: pivoted QR picks the best conditioned B nodes out of a
    Gauss rule that has several times as many.
    """
    candidates, weights = ball_rule(dimension, degree)
    values = zernike_basis(dimension, degree).values(candidates)
    chosen = linalg.qr(values * np.sqrt(weights), mode="r", pivoting=True)[1][: len(values)]
    return candidates[chosen], np.asarray(np.linalg.inv(values[:, chosen].T))
