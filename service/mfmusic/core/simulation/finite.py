"""Bodies of finite size: a spectral Galerkin method for the Lippmann-Schwinger equation

    u(x) = emitted(x) + k^2 integral of G(x - y) (n(y) - 1) u(y) dy

The field inside an ellipsoid is analytic, so a polynomial of low degree holds it, and the curved
boundary is exact. All bodies are solved at once, so multiple scattering is included.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, combinations, pairwise

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.simulation import operators
from mfmusic.core.simulation.basis import Basis, basis_size, projection, zernike_basis
from mfmusic.core.simulation.bodies import Ellipsoid
from mfmusic.core.simulation.ray_tubes import Arrivals, arrivals_at, tracing_seconds
from mfmusic.core.simulation.waves import antenna_waves, distinct_antennas, waves_of
from mfmusic.core.size_limits import DEFAULT_LIMITS, SizeLimits

_HIGHEST_DEGREE = {2: 40, 3: 16}  # Just under 1,000 polynomials a body.
_NEAR_ERROR = 1e-5  # What the degree aims at, for an antenna beside a body...
_HIGHEST_NEAR_DEGREE = {2: 24, 3: 10}  # ...up to this, since on the surface no degree would do.
_MOST_ASPECT = 20
_MOST_CONTRAST = 1e6  # It multiplies the rounding error of the potential.
_ENTRY_BYTES = 430  # Of the memory limit, for one entry of a matrix: many arrays are that large.
_OPERATION_SECONDS = 3e-11  # On one core.
# What a special function, and the calls that set up a block, cost in matrix arithmetic.
_FUNCTION_OPERATIONS = 5e3
_BLOCK_OPERATIONS = 4e6
_BLOCK_ENTRIES = 1 << 19


def finite_samples(
    bodies: Sequence[Ellipsoid],
    wavenumbers: Floats,
    geometry: Geometry,
    limits: SizeLimits = DEFAULT_LIMITS,
) -> Complexes:
    """k^2 integral of (n - 1) received(y) u(y) dy, as [J][K]."""
    least_degrees = [_near_degree(body, geometry) for body in bodies]
    _require_solvable(bodies, least_degrees, wavenumbers, geometry, limits)
    emitters, receivers = map(distinct_antennas, (geometry.emitters, geometry.receivers))
    emitter_of, receiver_of = geometry.emitters.distinct[1], geometry.receivers.distinct[1]
    are_shared = emitters.nearness == receivers.nearness and np.array_equal(
        emitters.vectors, receivers.vectors
    )
    values = np.empty((len(geometry), len(wavenumbers)), dtype=np.complex128)
    emit, receive = _expansion(bodies, emitters), _expansion(bodies, receivers)
    # In rising order each degree comes once, so its rays need not be traced again.
    for column in np.argsort(wavenumbers):
        k = float(wavenumbers[column])
        bases = [
            zernike_basis(geometry.dimension, max(_degree(body, k), least))
            for body, least in zip(bodies, least_degrees, strict=True)
        ]
        emitted = emit(bases, k)
        received = emitted if are_shared else receive(bases, k)
        sources = _sources(bodies, bases, k, emitted)
        values[:, column] = np.einsum("nj,nj->j", received[:, receiver_of], sources[:, emitter_of])
    return np.asarray(values * wavenumbers ** (2.0 - geometry.dimension))


def _degree(body: Ellipsoid, wavenumber: float) -> int:
    """A wave's coefficients fall as J_n(x), and so die within a few x^(1/3) of n = x."""
    slowest = max(1.0, math.sqrt(abs(1 + body.contrast(wavenumber))))
    size = wavenumber * slowest * float(body.semi_axes.max())
    return math.ceil(size + 2 * math.pow(size, 1 / 3) + 1)


def _near_degree(body: Ellipsoid, geometry: Geometry) -> int:
    """A point source's coefficients fall as (radius / distance)^n. The error is their square."""
    near = [end.vectors for end in (geometry.emitters, geometry.receivers) if not end.is_far]
    if not near:
        return 0
    decay = math.log1p(body.gaps(np.vstack(near)).min() / body.semi_axes.max())
    return int(min(-math.log(_NEAR_ERROR) / (2 * decay), _HIGHEST_NEAR_DEGREE[geometry.dimension]))


def _expansion(
    bodies: Sequence[Ellipsoid], antennas: Antennas
) -> Callable[[Sequence[Basis], float], Complexes]:
    """For the bodies' bases and k: the coefficients [N][A] of the antennas' waves in them all."""

    @lru_cache(maxsize=2 * len(bodies))
    def arrivals(number: int, degree: int) -> Arrivals:
        body = bodies[number]
        nodes = projection(len(body.center), degree)[0]
        return arrivals_at(antennas, body.center + nodes @ body.axes)

    def within(number: int, basis: Basis, k: float) -> Complexes:
        if antennas.layers:
            return _coefficients(basis, waves_of(arrivals(number, basis.degree), k))
        expand = _plane_waves if antennas.is_far else _point_sources
        return expand(bodies[number], basis, k, antennas)

    return lambda bases, k: np.vstack([within(*pair, k) for pair in enumerate(bases)])


def _plane_waves(body: Ellipsoid, basis: Basis, k: float, antennas: Antennas) -> Complexes:
    about_center = basis.plane_waves(-k * antennas.vectors @ body.axes.T)
    return about_center * antenna_waves(antennas, body.center, k)


def _point_sources(body: Ellipsoid, basis: Basis, k: float, antennas: Antennas) -> Complexes:
    nodes = projection(basis.dimension, basis.degree)[0]
    # About the body's centre, so that a small body far from the origin keeps its digits.
    positions, step = antennas.vectors - body.center, max(1, _BLOCK_ENTRIES // len(nodes))
    blocks = (
        antenna_waves(Antennas(positions[start : start + step], 1.0), nodes @ body.axes, k)
        for start in range(0, len(positions), step)
    )
    return np.hstack([_coefficients(basis, waves) for waves in blocks])


def _coefficients(basis: Basis, waves: Complexes) -> Complexes:
    """[B][A], of waves [Q][A] at the nodes of the basis's projection."""
    fit = projection(basis.dimension, basis.degree)[1]
    return np.asarray(fit @ waves.real + 1j * (fit @ waves.imag))


def _sources(
    bodies: Sequence[Ellipsoid], bases: Sequence[Basis], k: float, emitted: Complexes
) -> Complexes:
    """The coefficients [N][A] of (n - 1) u times the stretch of each body, for each wave."""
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
    fields = np.linalg.solve(system, emitted)
    return np.asarray(np.repeat(strengths, sizes)[:, None] * fields)


def _require_solvable(
    bodies: Sequence[Ellipsoid],
    least_degrees: Sequence[int],
    wavenumbers: Floats,
    geometry: Geometry,
    limits: SizeLimits,
) -> None:
    """Refuse, before any work, what would be inaccurate or take too much time or memory."""
    for number, body in enumerate(bodies):
        _require_resolvable(body, wavenumbers, f"bodies.{number}")
    ends = (geometry.emitters, geometry.receivers)
    plane_waves = sum(len(end.distinct[0]) for end in ends if end.is_far and not end.layers)
    point_sources = sum(len(end.distinct[0]) for end in ends) - plane_waves
    channels, operations = len(geometry), 0.0
    traced: set[tuple[int, int]] = set()
    for k in wavenumbers.tolist():
        unknowns = 0
        for number, (body, least) in enumerate(zip(bodies, least_degrees, strict=True)):
            dimension, degree = len(body.center), max(_degree(body, k), least)
            size = basis_size(dimension, degree)
            nodes = operators.rule_count(body, degree) ** (dimension - 1)
            functions = (nodes + plane_waves) * (6 * degree + size / 2)
            operations += 8 * size**2 * nodes + _FUNCTION_OPERATIONS * functions
            source_values = point_sources * (degree + 2) ** dimension
            operations += source_values * (4 * size + 2 * _FUNCTION_OPERATIONS)
            if (number, degree) not in traced:
                traced.add((number, degree))
                seconds = (degree + 2) ** dimension * tracing_seconds(geometry)
                operations += seconds / _OPERATION_SECONDS
            unknowns += size
        operations += unknowns**2 * (4 * unknowns + 8 * channels + _FUNCTION_OPERATIONS / 5)
        operations += _BLOCK_OPERATIONS * len(bodies) * (3 + len(bodies) / 8)
        memory = _ENTRY_BYTES * unknowns * max(unknowns, channels)
        if operations * _OPERATION_SECONDS > limits.seconds or memory > limits.memory_bytes:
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
