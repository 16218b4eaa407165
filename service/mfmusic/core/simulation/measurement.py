"""A measurement of described bodies: a sweep or traces by either model, and noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.media import Layer
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.inputs import Channels, FarField, Recording, Spectra, Traces, geometry_of
from mfmusic.core.simulation.bodies import (
    SMALLEST,
    Body,
    Ellipsoid,
    checked_ellipsoids,
    require_range,
)
from mfmusic.core.simulation.finite import finite_samples
from mfmusic.core.simulation.layered import (
    interface_echoes,
    interface_samples,
    layered_samples,
    settled_layers,
)
from mfmusic.core.simulation.point import point_samples
from mfmusic.core.simulation.pulses import Pulse, echo_traces, highest_hz, require_recordable
from mfmusic.core.size_limits import DEFAULT_LIMITS, SizeLimits

_LONGEST_PHASE = 1e12  # Radians. Beyond it, rounding shows in the phase.
_MODELS = {"point": point_samples, "finite": finite_samples}


@dataclass(frozen=True)
class Simulation:
    """Simulated samples, and the noise in them."""

    far_field: FarField | None  # The recording, if the set-up was `receivers` and `incident`.
    signal_rms: float  # Of the samples before noise was added.
    noise_std: float  # Of one sample. Each part of a complex one has 1 / sqrt(2) of it.
    recording: Recording  # Of any set-up, as `reconstruct` takes it.


def simulate(
    bodies: Sequence[Body],
    *,
    wavenumbers: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    incident: ArrayLike | None = None,
    channels: Channels | None = None,
    pulse: Pulse | None = None,
    wave_speed: float | None = None,
    layers: Sequence[Layer] = (),
    model: Literal["point", "finite"] = "finite",
    noise: float = 0.0,
    noise_std: float = 0.0,
    seed: int = 0,
    limits: SizeLimits = DEFAULT_LIMITS,
) -> Simulation:
    """Measure the bodies, in the convention exp(-iwt).

    `wavenumbers` with the directions `receivers` and `incident` give a `FarField`, and with
    `channels` they give `Spectra`. `channels`, `pulse` and `wave_speed` give `Traces`.
    `layers` need `channels` and the antennas' `wave_speed`, at which any wavenumbers hold.
    White Gaussian noise is either scaled to exactly the share `noise` of the data's Frobenius
    norm, or drawn with the standard deviation `noise_std`.
    """
    if pulse is None:
        silence: Recording = _silent_sweep(
            wavenumbers, receivers, incident, channels, wave_speed, layers, limits
        )
    elif wavenumbers is None and receivers is None and incident is None:
        silence = _silent_traces(channels, pulse, wave_speed, layers, limits)
    else:
        raise InputError("pulse", "it goes with channels, and with no wavenumbers or directions")
    if isinstance(silence, FarField):
        geometry = Geometry.of_directions(silence.incident, silence.receivers)
        extra_paths = np.zeros(len(geometry))
    else:
        geometry, extra_paths = geometry_of(silence.channels)
    if layers and wave_speed:
        geometry = geometry.through(settled_layers(layers, wave_speed, geometry.dimension))
    ellipsoids = checked_ellipsoids(bodies, geometry.dimension)
    _require_outside(geometry, ellipsoids)
    _require_noise(noise, noise_std, seed)
    if model not in _MODELS:
        raise InputError("model", 'give "point" or "finite"')
    echoes = interface_echoes(geometry, limits)

    def sweep(wavenumbers: Floats) -> Complexes:
        _require_phases(ellipsoids, geometry, extra_paths, float(wavenumbers.max()))
        if geometry.layers:
            values = layered_samples(_MODELS[model], ellipsoids, wavenumbers, geometry, limits)
        else:
            values = _MODELS[model](ellipsoids, wavenumbers, geometry, limits)
        for echo in echoes:
            values += interface_samples(echo, wavenumbers, geometry.dimension)
        if extra_paths.any():
            values *= np.exp(1j * np.outer(extra_paths, wavenumbers))
        return values

    values: Floats | Complexes = silence.values
    if (ellipsoids or echoes) and not isinstance(silence, Traces):
        values = sweep(silence.wavenumbers)
    elif (ellipsoids or echoes) and pulse and wave_speed:
        every = [echo.paths for echo in echoes] + _echo_paths(ellipsoids, geometry, model)
        paths = np.column_stack([np.min(every, 0), np.max(every, 0)]) + extra_paths[:, None]
        values = echo_traces(
            pulse, lambda f: sweep(math.tau * f / wave_speed), paths / wave_speed, limits
        )
    signal_rms = _rms(values)
    if noise and not signal_rms:
        raise InputError(
            "noise", "nothing scatters, so a share of the signal is no noise; give noise_std"
        )
    if noise or noise_std:
        draw = _white_noise(values, seed)
        if noise:
            noise_std, draw = noise * signal_rms, draw / _rms(draw)
        values = values + noise_std * draw
    # The values are real exactly when the recording is traces, which the checker cannot follow.
    recording = replace(silence, values=values)  # type: ignore[arg-type]
    far_field = recording if isinstance(recording, FarField) else None
    return Simulation(far_field, signal_rms, noise_std, recording)


def _silent_sweep(
    wavenumbers: ArrayLike | None,
    receivers: ArrayLike | None,
    incident: ArrayLike | None,
    channels: Channels | None,
    wave_speed: float | None,
    layers: Sequence[Layer],
    limits: SizeLimits,
) -> FarField | Spectra:
    """The checked set-up, with samples of zero."""
    if wavenumbers is None:
        raise InputError("wavenumbers", "give either these or a pulse")
    if layers and channels is None:
        raise InputError("layers", "they go with channels, in place of receivers and incident")
    if wave_speed is not None and not layers:
        raise InputError("wave_speed", "it has no effect with wavenumbers; leave it out")
    if channels is not None and receivers is None and incident is None:
        zeros = _zeros(len(channels), wavenumbers, limits)
        return Spectra.from_arrays(
            zeros, channels, wavenumbers=wavenumbers, wave_speed=wave_speed, layers=layers
        )
    if channels is not None or receivers is None or incident is None:
        raise InputError("channels", "give either these, or receivers and incident")
    zeros = _zeros(len(np.atleast_2d(receivers)), wavenumbers, limits)
    return FarField.from_arrays(
        zeros, wavenumbers=wavenumbers, receivers=receivers, incident=incident
    )


def _zeros(channels: int, wavenumbers: ArrayLike, limits: SizeLimits) -> Floats:
    frequencies = np.size(wavenumbers)
    if not 0 < channels * frequencies <= limits.samples:
        raise InputError(
            "setup",
            f"there are {channels} channels at {frequencies} frequencies; ask for 1 to "
            f"{limits.samples:,} samples a request",
        )
    require_range("setup", "each wavenumber", wavenumbers, SMALLEST)
    return np.zeros((channels, frequencies))


def _silent_traces(
    channels: Channels | None,
    pulse: Pulse,
    wave_speed: float | None,
    layers: Sequence[Layer],
    limits: SizeLimits,
) -> Traces:
    if not channels or wave_speed is None:
        raise InputError("pulse", "it needs channels and wave_speed")
    require_recordable(pulse, len(channels), limits.trace_samples)
    require_range("wave_speed", "wave_speed", wave_speed, SMALLEST)
    require_range("pulse", "its wavenumbers", math.tau * highest_hz(pulse) / wave_speed, SMALLEST)
    return Traces.from_arrays(
        np.zeros((len(channels), pulse.length)),
        channels,
        sample_rate_hz=pulse.sample_rate_hz,
        wave_speed=wave_speed,
        start_time_s=pulse.start_time_s,
        layers=layers,
    )


def _echo_paths(bodies: Sequence[Ellipsoid], geometry: Geometry, model: str) -> list[Floats]:
    """[J] each: the path of the first echo, and of the last that is likely to be strong."""
    if not bodies:
        return []
    centers = np.array([body.center for body in bodies])
    paths = geometry.origin_paths + geometry.paths(centers)  # [M][J]
    if model == "point":
        return [paths.min(axis=0), paths.max(axis=0)]
    around = geometry.layers.indices[geometry.layers.media_of(centers)] if geometry.layers else 1
    widths = (around * np.array([2 * body.semi_axes.max() for body in bodies]))[:, None]
    indices = np.sqrt([[max(1 + body.q1, 1)] for body in bodies])
    # A fast body lets a wave skip its width. Later come two returns within it, and one between two.
    between = np.linalg.norm(centers - centers[:, None], axis=-1).max() * np.max(around)
    early, late = paths - 2 * widths, paths + 4 * indices * widths + between
    return [early.min(axis=0), late.max(axis=0)]


def _require_outside(geometry: Geometry, bodies: Sequence[Ellipsoid]) -> None:
    for name, antennas in (("receiver", geometry.receivers), ("emitter", geometry.emitters)):
        if antennas.is_far:
            continue
        require_range("setup", f"each {name}'s coordinate", np.abs(antennas.vectors), 0)
        for number, body in enumerate(bodies):
            if (inside := np.flatnonzero(body.gaps(antennas.vectors) <= 0)).size:
                raise InputError(
                    f"bodies.{number}",
                    f"the {name} of channel {inside[0]} is inside body {number} or on its surface "
                    "(both counted from 0); move one of them, or check the unit of length",
                )


def _require_phases(
    bodies: Sequence[Ellipsoid], geometry: Geometry, extra_paths: Floats, highest: float
) -> None:
    for number, body in enumerate(bodies):
        if highest * np.linalg.norm(body.center) > _LONGEST_PHASE:
            raise InputError(
                f"bodies.{number}.position",
                "the body is so many wavelengths from the origin that rounding would spoil its "
                "phase; check the unit of length",
            )
    if geometry.layers and highest * np.abs(geometry.layers.offsets).max() > _LONGEST_PHASE:
        raise InputError(
            "layers",
            "an interface is so many wavelengths from the origin that rounding would spoil its "
            "phase; check the unit of length",
        )
    if highest * max(geometry.origin_paths.max(), np.abs(extra_paths).max()) > _LONGEST_PHASE:
        raise InputError(
            "setup",
            "the antennas or extra_path are so many wavelengths away that rounding would spoil "
            "the phase; check the unit of length, or give directions",
        )


def _require_noise(noise: float, noise_std: float, seed: int) -> None:
    require_range("noise", "noise", noise, 0)
    require_range("noise_std", "noise_std", noise_std, 0)
    if noise and noise_std:
        raise InputError("noise", "give either noise, as a share of the signal, or noise_std")
    if seed < 0:
        raise InputError("seed", "give a whole number of 0 or more")


def _white_noise(like: Floats | Complexes, seed: int) -> Floats | Complexes:
    """With a variance of one."""
    rng = np.random.default_rng(seed)
    if not np.iscomplexobj(like):
        return rng.normal(size=like.shape)
    real, imag = rng.normal(scale=0.5**0.5, size=(2, *like.shape))
    return np.asarray(real + 1j * imag)


def _rms(values: Floats | Complexes) -> float:
    # SciPy's norm of a vector, unlike NumPy's, does not overflow in the squares.
    return float(linalg.norm(values.ravel()) / np.sqrt(values.size))
