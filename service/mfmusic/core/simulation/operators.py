"""The volume potential, f -> k^2 integral of G(x - y) f(y) dy, as matrices between Zernike bases.

G is the outgoing fundamental solution of the Helmholtz equation. Each body has the basis of the
unit ball, stretched to its shape.
"""

import math

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from mfmusic.core.arrays import Complexes
from mfmusic.core.simulation.basis import Basis, interpolation, sphere_rule
from mfmusic.core.simulation.bodies import Ellipsoid

# The potential of a body with k * size below this is zero to double precision.
_VANISHING_SIZE = 1e-12


def rule_count(body: Ellipsoid, degree: int) -> int:
    """Nodes to a right angle: enough for two harmonics, and more the slimmer the body."""
    aspect = body.semi_axes.max() / body.semi_axes.min()
    return degree // 2 + 1 + math.ceil(3 * math.sqrt(aspect**2 - 1))


def own_potential(body: Ellipsoid, basis: Basis, wavenumber: float) -> Complexes:
    """The matrix [B][B] of the potential that a body makes inside itself.

    G is singular there, but in Fourier space the radial integral has a closed form. With
    s(w) = k / |w / semi_axes| on the unit sphere, and mu >= nu, the entry is

        i^(n - n') 2 sqrt(mu nu) integral of Y Y' [i pi/2 J_mu(s) H_nu(s) - (mu == nu) / 2mu] dw

    and zero unless both polynomials have the same symmetry.
    """
    directions, weights = sphere_rule(basis.dimension, rule_count(body, basis.degree), whole=False)
    sizes = wavenumber / np.linalg.norm(directions / body.semi_axes, axis=1)  # [Q]
    matrix = np.zeros((len(basis.degrees),) * 2, dtype=np.complex128)
    if sizes.max() < _VANISHING_SIZE:
        return matrix
    orders = basis.orders[:, None]
    regular = special.jv(orders, sizes) * weights  # [degree + 1][Q]
    outgoing = 0.5j * np.pi * special.hankel1(orders, sizes)
    harmonics = basis.harmonics(directions)  # [B][Q]
    products = (harmonics * regular[basis.degrees]) @ (harmonics * outgoing[basis.degrees]).T
    steps = basis.degrees[:, None] - basis.degrees
    symmetries = basis.symmetries
    lower = (steps >= 0) & (symmetries[:, None] == symmetries)
    matrix[lower] = products[lower]
    matrix = np.where(steps >= 0, matrix, matrix.T)
    scales = np.sqrt(2 * basis.orders[basis.degrees]) * (-1.0) ** (basis.degrees // 2)
    return np.asarray(scales[:, None] * matrix * scales - np.eye(len(matrix)))


def mutual_potential(
    bodies: tuple[Ellipsoid, Ellipsoid], degrees: tuple[int, int], wavenumber: float
) -> Complexes:
    """The coefficients [B][B'] of k^(2 - d) G(x - y), for x in one body and y in another.

    G is smooth there, so it is interpolated.
    """
    first, second = bodies
    dimension = len(first.center)
    first_nodes, first_fit = interpolation(dimension, degrees[0])
    second_nodes, second_fit = interpolation(dimension, degrees[1])
    phases = wavenumber * cdist(
        first_nodes @ first.axes + (first.center - second.center), second_nodes @ second.axes
    )
    if dimension == 2:
        real, imag = -special.y0(phases) / 4, special.j0(phases) / 4
    else:
        real, imag = np.array([np.cos(phases), np.sin(phases)]) / (4 * np.pi * phases)
    return np.asarray(first_fit @ real @ second_fit.T + 1j * (first_fit @ imag @ second_fit.T))
