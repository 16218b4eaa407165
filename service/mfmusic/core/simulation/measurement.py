"""A measurement of described bodies: the far field by either model, and noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.inputs import FarField
from mfmusic.core.simulation.bodies import (
    SMALLEST,
    Body,
    Ellipsoid,
    checked_ellipsoids,
    require_range,
)
from mfmusic.core.simulation.finite import finite_far_field

_MOST_SAMPLES = 2_000_000
_LONGEST_PHASE = 1e12  # Radians. Beyond it, rounding shows in the phase.


@dataclass(frozen=True)
class Simulation:
    """Simulated samples, and the noise in them."""

    far_field: FarField
    signal_rms: float  # Of the samples before noise was added.
    noise_std: float  # Of one complex sample: each part has 1 / sqrt(2) of it.


def simulate(
    bodies: Sequence[Body],
    *,
    wavenumbers: ArrayLike,
    receivers: ArrayLike,
    incident: ArrayLike,
    model: Literal["point", "finite"] = "finite",
    noise: float = 0.0,
    noise_std: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Measure the bodies, in the convention exp(-iwt). The set-up is as in `FarField.from_arrays`.

    White complex Gaussian noise is either scaled to exactly the share `noise` of the data's
    Frobenius norm, or drawn with the standard deviation `noise_std`.
    """
    silence = _silence(wavenumbers, receivers, incident)
    ellipsoids = checked_ellipsoids(bodies, silence.receivers.shape[1])
    _require_phases(ellipsoids, silence.wavenumbers)
    _require_noise(noise, noise_std, seed)
    if model not in _MODELS:
        raise InputError("model", 'give "point" or "finite"')
    values = silence.values
    if ellipsoids:
        values = _MODELS[model](
            ellipsoids, silence.wavenumbers, silence.incident, silence.receivers
        )
    signal_rms = _rms(values)
    if noise and not signal_rms:
        raise InputError(
            "noise", "nothing scatters, so a share of the signal is no noise; give noise_std"
        )
    real, imag = np.random.default_rng(seed).normal(scale=0.5**0.5, size=(2, *values.shape))
    draw = real + 1j * imag
    if noise:
        noise_std, draw = noise * signal_rms, draw / _rms(draw)
    return Simulation(replace(silence, values=values + noise_std * draw), signal_rms, noise_std)


def _point_far_field(
    bodies: Sequence[Ellipsoid], wavenumbers: Floats, incident: Floats, receivers: Floats
) -> Complexes:
    """The paper's leading term, k sum of volume (k q1 + i q2) exp(i k (theta - x).z), as [J][K]."""
    values = np.zeros((len(receivers), len(wavenumbers)), dtype=np.complex128)
    for body in bodies:
        amplitudes = body.volume * wavenumbers * (wavenumbers * body.q1 + 1j * body.q2)
        paths = (incident - receivers) @ body.center  # [J]
        values += amplitudes * np.exp(1j * np.outer(paths, wavenumbers))
    return values


_MODELS = {"point": _point_far_field, "finite": finite_far_field}


def _silence(wavenumbers: ArrayLike, receivers: ArrayLike, incident: ArrayLike) -> FarField:
    """The checked set-up, with samples of zero."""
    shape = len(np.atleast_2d(receivers)), np.size(wavenumbers)
    if not 0 < shape[0] * shape[1] <= _MOST_SAMPLES:
        raise InputError(
            "setup",
            f"there are {shape[0]} channels at {shape[1]} frequencies; ask for 1 to "
            f"{_MOST_SAMPLES:,} samples a request",
        )
    require_range("setup", "each wavenumber", wavenumbers, SMALLEST)
    return FarField.from_arrays(
        np.zeros(shape), wavenumbers=wavenumbers, receivers=receivers, incident=incident
    )


def _require_phases(bodies: Sequence[Ellipsoid], wavenumbers: Floats) -> None:
    for number, body in enumerate(bodies):
        if wavenumbers.max() * np.linalg.norm(body.center) > _LONGEST_PHASE:
            raise InputError(
                f"bodies.{number}.position",
                "the body is so many wavelengths from the origin that rounding would spoil its "
                "phase; check the unit of length",
            )


def _require_noise(noise: float, noise_std: float, seed: int) -> None:
    require_range("noise", "noise", noise, 0)
    require_range("noise_std", "noise_std", noise_std, 0)
    if noise and noise_std:
        raise InputError("noise", "give either noise, as a share of the signal, or noise_std")
    if seed < 0:
        raise InputError("seed", "give a whole number of 0 or more")


def _rms(values: Complexes) -> float:
    # SciPy's norm of a vector, unlike NumPy's, does not overflow in the squares.
    return float(linalg.norm(values.ravel()) / np.sqrt(values.size))
