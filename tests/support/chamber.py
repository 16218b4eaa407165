"""A 2-D stand-in for the Institut Fresnel's 2001 chamber, for targets whose files we lack. Metres.

Horns are complex-source beams. The errors copy the misfit of the two measured files to this
simulation, which is known from 1 to 8 GHz and for dielectrics; elsewhere they are extrapolated.
"""

from functools import partial

import numpy as np
from scipy.special import hankel1

from tests.support.chamber_solvers import conductor, dielectric_cylinders, distance
from tests.support.scenes import Scene, complex_noise

RADIUS = 0.1
VIEWS, RECEIVERS = 36, 49
_EMITTER_RANGE, _RECEIVER_RANGE = 0.72, 0.76
_LIGHT_SPEED = 299_792_458
# The pattern is exp(b (cos(angle) - 1)). The measured direct fields give b from 2 to 7.
_BEAM = 4.0

# Measured, and rounded: the misfit's correlation between neighbours, and the share of its
# variance that is the same in every view once the signal's phase is taken out.
_NEXT_VIEW, _NEXT_RECEIVER, _NEXT_GIGAHERTZ = 0.8, 0.87, 0.6
_COMMON_SHARE = 0.65
_GAIN, _GAIN_SCATTER = 0.87, 0.07


def bar(center, gigahertz, *, polarization="TM", turn_deg=0.0, seed=0):
    """A conducting bar of 25.4 x 12.7 mm. A `seed` of None leaves the errors out."""
    corners = np.array([1 - 0.5j, 1 + 0.5j, -1 + 0.5j, -1 - 0.5j]) * 0.0127
    edges = zip(corners, np.roll(corners, -1), (16, 32, 16, 32), strict=True)
    points = np.concatenate([np.linspace(*edge, endpoint=False) for edge in edges])
    points *= np.exp(1j * np.radians(turn_deg))
    outline = np.column_stack([points.real, points.imag]) + center
    solver = partial(conductor, outline=outline, polarization=polarization)
    return measure(solver, [center], gigahertz, seed)


def cylinders(centers, gigahertz, *, radius=0.015, permittivity=3.0, seed=0):
    """Dielectric cylinders in TM. A `seed` of None leaves the errors out."""
    solver = partial(
        dielectric_cylinders, centers=centers, radius=radius, permittivity=permittivity
    )
    return measure(solver, centers, gigahertz, seed)


def one_view(scene, view):
    rows = slice(view * RECEIVERS, (view + 1) * RECEIVERS)
    return scene.but(
        incident=scene.incident[rows], receivers=scene.receivers[rows], values=scene.values[rows]
    )


def measure(solver, positions, gigahertz, seed):
    """The near fields of all views, made a far field as the measured files are."""
    gigahertz = np.asarray(gigahertz, dtype=float)
    wavenumbers = 2e9 * np.pi * gigahertz / _LIGHT_SPEED
    angles = np.radians(5 * np.arange(72))
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    emitters = ring[::2]
    stops = (2 * np.arange(VIEWS)[:, None] + 12 + np.arange(RECEIVERS)) % 72
    reduced_range = _EMITTER_RANGE * _RECEIVER_RANGE / (_EMITTER_RANGE + _RECEIVER_RANGE)

    def far_field(k):
        sources = emitters * (_EMITTER_RANGE - 1j * _BEAM / k)
        scattered = np.take_along_axis(solver(k, sources, _RECEIVER_RANGE * ring), stops, axis=1)
        direct = hankel1(0, k * distance(sources[0] + _RECEIVER_RANGE * emitters[0]))
        return scattered / direct * np.sqrt(8 * np.pi * k * reduced_range / 1j)

    values = np.stack([far_field(k) for k in wavenumbers], axis=-1)
    if seed is not None:
        values = _with_errors(values, gigahertz, np.random.default_rng(seed))
    return Scene(
        wavenumbers,
        -np.repeat(emitters, RECEIVERS, axis=0),
        ring[stops.ravel()],
        values.reshape(-1, len(wavenumbers)),
        np.array(positions, dtype=float),
    )


def _with_errors(values, gigahertz, rng):
    """`values` is [views][receivers][K]."""

    def mixer(correlation, places):
        return np.linalg.cholesky(correlation ** np.abs(places - places[:, None]))

    by_view = mixer(_NEXT_VIEW, np.arange(VIEWS))
    varying = np.tensordot(by_view, complex_noise(rng, values.shape), axes=1)
    common = complex_noise(rng, values.shape[1:])
    errors = np.sqrt(_COMMON_SHARE) * common + np.sqrt(1 - _COMMON_SHARE) * varying
    errors = mixer(_NEXT_RECEIVER, np.arange(RECEIVERS)) @ errors
    errors = errors @ mixer(_NEXT_GIGAHERTZ, gigahertz).T
    # The misfit follows the signal's phase, and about the square root of its size.
    errors *= values / np.sqrt(np.abs(values))
    # The mean of the two files: a tenth of the signal at 2 GHz, a quarter at 8 GHz.
    share = np.maximum(0.05 + 0.025 * gigahertz, 0.1)
    errors *= share * np.linalg.norm(values, axis=(0, 1)) / np.linalg.norm(errors, axis=(0, 1))
    return (_GAIN + _GAIN_SCATTER * complex_noise(rng, len(gigahertz))) * values + errors
