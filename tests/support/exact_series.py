"""The far field of a homogeneous disc or sphere at the origin, by separation of variables."""

import numpy as np
from scipy import special


def exact_far_field(dimension, radius, q1, q2, wavenumbers, cosines):
    """[J][K], for the cosines [J] of the scattering angles, in the project's normalisation."""
    k = np.asarray(wavenumbers)
    index = np.sqrt(1 + q1 + 1j * q2 / k)
    outer, inner = k * radius, k * radius * index
    n = np.arange(int(outer.max()) + 15)[:, None]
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
    scattered = -regular / (regular + 1j * singular)
    cosines = np.clip(cosines, -1, 1)
    if dimension == 2:
        return -4j * (np.where(n, 2, 1) * np.cos(n * np.arccos(cosines))).T @ scattered
    return -4j * np.pi / k * (((2 * n + 1) * special.eval_legendre(n, cosines)).T @ scattered)
