"""Full-wave fields of dielectric cylinders and of conducting prisms, in 2-D with exp(-iwt).

A solver takes a wavenumber, sources [S][2] and receivers [R][2], and returns the scattered field
[S][R] for the incident field H0(k |x - source|). A source with an imaginary part is a beam.
"""

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp


def distance(offsets):
    """Not the norm: it must stay analytic for complex sources."""
    return np.sqrt(np.sum(offsets**2, axis=-1))


def _outgoing(orders, k, offsets):
    """[...][n], H_n(kr) exp(i n angle)."""
    r = distance(offsets)
    turn = (offsets[..., 0] + 1j * offsets[..., 1]) / r
    return hankel1(orders, k * r[..., None]) * turn[..., None] ** orders


def dielectric_cylinders(k, sources, receivers, *, centers, radius, permittivity):
    """The exact TM series, coupled by Graf's addition theorem."""
    size, index = k * radius, np.sqrt(permittivity)
    top = int(size + 4 * size ** (1 / 3) + 3)
    n = np.arange(-top, top + 1)
    inner, slope = jv(n, index * size), index * jvp(n, index * size)
    response = (slope * jv(n, size) - inner * jvp(n, size)) / (
        inner * h1vp(n, size) - slope * hankel1(n, size)
    )
    centers = list(np.asarray(centers))
    apart = np.zeros((len(n), len(n)))
    coupling = np.block(
        [
            [
                apart
                if p is q
                else _outgoing((n - n[:, None]).ravel(), k, p - q).reshape(apart.shape)
                for q in centers
            ]
            for p in centers
        ]
    )
    response = np.tile(response, len(centers))[:, None]
    driving = np.hstack([_outgoing(-n, k, center - sources) for center in centers]).T
    amplitudes = np.linalg.solve(np.eye(len(response)) - response * coupling, response * driving)
    return (np.hstack([_outgoing(n, k, receivers - c) for c in centers]) @ amplitudes).T


def conductor(k, sources, receivers, *, outline, polarization):
    """The method of moments, with a pulse on each side of the anticlockwise `outline` [N][2]."""
    sides = np.roll(outline, -1, axis=0) - outline
    middles, lengths = outline + sides / 2, distance(sides)
    normals = sides[:, ::-1] * [1, -1] / lengths[:, None]
    # An even number of nodes keeps them off the middles, where the kernels are singular.
    nodes, weights = np.polynomial.legendre.leggauss(2)

    def layer(points):
        """[P][N], the field of each pulse: a single layer for TM, a double layer for TE."""
        offsets = points[:, None, None] - (middles[:, None] + nodes[:, None] * sides[:, None] / 2)
        r = distance(offsets)
        if polarization == "TM":
            kernel = hankel1(0, k * r)
        else:
            kernel = k * hankel1(1, k * r) * np.sum(offsets * normals[:, None], axis=-1) / r
        return 0.25j * (kernel @ weights) * lengths / 2

    matrix = layer(middles)
    logarithm = np.log(k * lengths / 4) + np.euler_gamma - 1
    own = 0.25j * lengths * (1 + 2j / np.pi * logarithm) if polarization == "TM" else -0.5
    np.fill_diagonal(matrix, own)
    incident = hankel1(0, k * distance(middles[:, None] - sources))
    return (layer(receivers) @ np.linalg.solve(matrix, -incident)).T
