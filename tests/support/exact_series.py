"""The field of a homogeneous disc or sphere at the origin, by separation of variables."""

import numpy as np
from scipy import special


def _coefficients(dimension, radius, q1, q2, k, spare):
    """The orders [n][1], and the outgoing wave [n][K] that a regular one of each order raises."""
    index = np.sqrt(1 + q1 + 1j * q2 / k)
    outer, inner = k * radius, k * radius * index
    n = np.arange(int(outer.max()) + spare)[:, None]
    if dimension == 2:
        j, dj, y, dy = special.jv, special.jvp, special.yv, special.yvp
    else:
        j, y = special.spherical_jn, special.spherical_yn

        def dj(n, x):
            return j(n, x, derivative=True)

        def dy(n, x):
            return y(n, x, derivative=True)

    # The field and its radial derivative are continuous at the surface.
    regular = dj(n, outer) * j(n, inner) - index * j(n, outer) * dj(n, inner)
    singular = dy(n, outer) * j(n, inner) - index * y(n, outer) * dj(n, inner)
    return n, -regular / (regular + 1j * singular)


def exact_far_field(dimension, radius, q1, q2, wavenumbers, cosines):
    """[J][K], for the cosines [J] of the scattering angles, in the project's normalisation."""
    k = np.asarray(wavenumbers)
    n, scattered = _coefficients(dimension, radius, q1, q2, k, 15)
    cosines = np.clip(cosines, -1, 1)
    if dimension == 2:
        return -4j * (np.where(n, 2, 1) * np.cos(n * np.arccos(cosines))).T @ scattered
    return -4j * np.pi / k * (((2 * n + 1) * special.eval_legendre(n, cosines)).T @ scattered)


def exact_near_field(radius, q1, q2, wavenumbers, emitters, receivers):
    """[J][K] between point antennas [J][d], when the source is the fundamental solution G."""
    k, dimension = np.asarray(wavenumbers), emitters.shape[1]
    n, scattered = _coefficients(dimension, radius, q1, q2, k, 25)
    ranges = np.linalg.norm([emitters, receivers], axis=2)
    cosines = np.clip(np.sum(emitters * receivers, axis=1) / ranges.prod(axis=0), -1, 1)
    orders, phases = n[..., None], ranges[:, None, :, None] * k
    if dimension == 2:
        angular = 0.25j * np.where(n, 2, 1) * np.cos(n * np.arccos(cosines))
        outgoing = special.hankel1(orders, phases)
        return np.einsum("nj,nk,njk,njk->jk", angular, scattered, *outgoing)
    angular = 0.25j / np.pi * (2 * n + 1) * special.eval_legendre(n, cosines)
    outgoing = special.spherical_jn(orders, phases) + 1j * special.spherical_yn(orders, phases)
    return k * np.einsum("nj,nk,njk,njk->jk", angular, scattered, *outgoing)
