"""Bodies of finite size: a spectral Galerkin method for the Lippmann-Schwinger equation

    u(x) = exp(i k theta.x) + k^2 integral of G(x - y) (n(y) - 1) u(y) dy

The field inside an ellipsoid is analytic, so a polynomial of low degree holds it, and the curved
boundary is exact. All bodies are solved at once, so multiple scattering is included.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, combinations, pairwise

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.simulation import operators
from mfmusic.core.simulation.basis import Basis, basis_size, zernike_basis
from mfmusic.core.simulation.bodies import Ellipsoid

_HIGHEST_DEGREE = {2: 40, 3: 16}  # Just under 1,000 polynomials a body.
_MOST_ASPECT = 20
_MOST_CONTRAST = 1e6  # It multiplies the rounding error of the potential.
_MOST_ENTRIES = 10_000_000  # Of one array of complex numbers: 160 MB.
_MOST_OPERATIONS = 1e12  # About half a minute of one core.
# What a special function, and the calls that set up a block, cost in matrix arithmetic.
_FUNCTION_OPERATIONS = 5e3
_BLOCK_OPERATIONS = 4e6


def finite_far_field(
    bodies: Sequence[Ellipsoid], wavenumbers: Floats, incident: Floats, receivers: Floats
) -> Complexes:
    """k^2 integral of (n - 1) exp(-i k x.y) u(y) dy, as [J][K], for unit vectors [J][d]."""
    _require_solvable(bodies, wavenumbers, len(receivers))
    waves, wave_of_channel = np.unique(incident, axis=0, return_inverse=True)
    values = np.empty((len(receivers), len(wavenumbers)), dtype=np.complex128)
    for column, k in enumerate(wavenumbers.tolist()):
        bases = [zernike_basis(receivers.shape[1], _degree(body, k)) for body in bodies]
        sources = _sources(bodies, bases, k, waves)[:, wave_of_channel.ravel()]
        values[:, column] = np.sum(_plane_waves(bodies, bases, -k * receivers) * sources, axis=0)
    return np.asarray(values * wavenumbers ** (2.0 - receivers.shape[1]))


def _degree(body: Ellipsoid, wavenumber: float) -> int:
    """A wave's coefficients fall as J_n(x), and so die within a few x^(1/3) of n = x."""
    slowest = max(1.0, math.sqrt(abs(1 + body.contrast(wavenumber))))
    size = wavenumber * slowest * float(body.semi_axes.max())
    return math.ceil(size + 2 * math.pow(size, 1 / 3) + 1)


def _plane_waves(
    bodies: Sequence[Ellipsoid], bases: Sequence[Basis], wave_vectors: Floats
) -> Complexes:
    """The coefficients [N][Q] of plane waves in all N polynomials of all bodies."""
    return np.vstack(
        [
            basis.plane_waves(wave_vectors @ body.axes.T) * np.exp(1j * wave_vectors @ body.center)
            for body, basis in zip(bodies, bases, strict=True)
        ]
    )


def _sources(
    bodies: Sequence[Ellipsoid], bases: Sequence[Basis], k: float, waves: Floats
) -> Complexes:
    """The coefficients [N][Q] of (n - 1) u times the stretch of each body, for each wave."""
    sizes = [len(basis.degrees) for basis in bases]
    blocks = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
    strengths = [body.contrast(k) * np.prod(k * body.semi_axes) for body in bodies]
    system = np.eye(sum(sizes), dtype=np.complex128)
    for body, basis, block in zip(bodies, bases, blocks, strict=True):
        system[block, block] -= body.contrast(k) * operators.own_potential(body, basis, k)
    for m, n in combinations(range(len(bodies)), 2):
        degrees = bases[m].degree, bases[n].degree
        coupling = operators.mutual_potential((bodies[m], bodies[n]), degrees, k)
        system[blocks[m], blocks[n]] = -strengths[n] * coupling
        system[blocks[n], blocks[m]] = -strengths[m] * coupling.T
    fields = np.linalg.solve(system, _plane_waves(bodies, bases, k * waves))
    return np.asarray(np.repeat(strengths, sizes)[:, None] * fields)


def _require_solvable(bodies: Sequence[Ellipsoid], wavenumbers: Floats, channels: int) -> None:
    """Refuse, before any work, what would be inaccurate or take too much time or memory."""
    for number, body in enumerate(bodies):
        _require_resolvable(body, wavenumbers, f"bodies.{number}")
    operations = 0.0
    for k in wavenumbers.tolist():
        unknowns = 0
        for body in bodies:
            dimension, degree = len(body.center), _degree(body, k)
            size = basis_size(dimension, degree)
            nodes = operators.rule_count(body, degree) ** (dimension - 1)
            functions = (nodes + 2 * channels) * (6 * degree + size / 2)
            operations += 8 * size**2 * nodes + _FUNCTION_OPERATIONS * functions
            unknowns += size
        operations += unknowns**2 * (4 * unknowns + 8 * channels + _FUNCTION_OPERATIONS / 5)
        operations += _BLOCK_OPERATIONS * len(bodies) * (3 + len(bodies) / 8)
        if operations > _MOST_OPERATIONS or unknowns * max(unknowns, channels) > _MOST_ENTRIES:
            raise InputError(
                "model",
                "the finite model would take too much time or memory for this scene; use fewer "
                'or smaller bodies, fewer frequencies or channels a request, or model "point"',
            )


def _require_resolvable(body: Ellipsoid, wavenumbers: Floats, field: str) -> None:
    lowest, highest = float(wavenumbers.min()), float(wavenumbers.max())
    if body.semi_axes.max() > _MOST_ASPECT * body.semi_axes.min():
        raise InputError(
            f"{field}.semi_axes",
            f"the finite model takes semi-axes that differ by a factor of {_MOST_ASPECT} at most; "
            'make the body rounder, or use model "point"',
        )
    if abs(body.contrast(lowest)) > _MOST_CONTRAST:
        raise InputError(
            field,
            f"the finite model takes |q1 + i q2 / k| up to {_MOST_CONTRAST:g}; lower q1 or q2, "
            "or leave out the lowest frequencies",
        )
    if _degree(body, highest) > _HIGHEST_DEGREE[len(body.center)]:
        raise InputError(
            field,
            "this body spans too many wavelengths for the finite model; check the unit of "
            "length, shrink the body, lower its contrast, or leave out the highest frequencies",
        )
