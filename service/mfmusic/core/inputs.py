"""What the core is given: the channels of an instrument, and what they recorded."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.media import Layer, Range, checked_layers, middle_of, range_of, speeds_of
from mfmusic.core.geometry.paths import Geometry

_FARTHEST = 1e100  # Squares of lengths must stay finite.


class Channels:
    """J pairs of an emitter and a receiver. Each end is positions or directions, [J][d].

    The emitter's end may also be one row for all, or `backscatter`. `extra_path`, a number or
    [J], is the known delay of cables and probes as a length.
    """

    def __init__(
        self,
        *,
        receiver_positions: ArrayLike | None = None,
        receiver_directions: ArrayLike | None = None,
        emitter_positions: ArrayLike | None = None,
        incident_directions: ArrayLike | None = None,
        backscatter: bool = False,
        extra_path: ArrayLike = 0.0,
    ) -> None:
        if receiver_positions is not None and receiver_directions is None:
            receivers = Antennas(_positions(receiver_positions, "receiver_positions"), 1.0)
        elif receiver_directions is not None and receiver_positions is None:
            receivers = Antennas(unit_vectors(receiver_directions, "receiver_directions"), 0.0)
        else:
            raise InputError("receiver_positions", "give either these or receiver_directions")
        if (emitter_positions is not None) + (incident_directions is not None) + backscatter != 1:
            raise InputError(
                "emitter_positions", "give either these, incident_directions or backscatter"
            )
        field, emitters = "backscatter", receivers
        if emitter_positions is not None:
            field = "emitter_positions"
            emitters = Antennas(_positions(emitter_positions, field), 1.0)
        elif incident_directions is not None:
            field = "incident_directions"
            emitters = Antennas(-unit_vectors(incident_directions, field), 0.0)
        shape = receivers.vectors.shape
        if emitters.vectors.shape not in (shape, (1, shape[1])):
            raise InputError(field, f"give one row of {shape[1]}, or one for each receiver")
        extra = np.asarray(extra_path, dtype=np.float64)
        if extra.shape not in ((), (1,), shape[:1]) or not np.all(np.abs(extra) < _FARTHEST):
            raise InputError("extra_path", "give one finite length, or one for each receiver")
        emitters = Antennas(np.broadcast_to(emitters.vectors, shape), emitters.nearness)
        self._geometry = Geometry(emitters, receivers)
        self._extra_path = np.broadcast_to(extra, shape[:1])

    def __len__(self) -> int:
        return len(self._geometry)

    def __repr__(self) -> str:
        return f"<Channels: {len(self)} in {self._geometry.dimension}-D>"


def geometry_of(channels: Channels) -> tuple[Geometry, Floats]:
    """In the user's coordinates, with the extra path [J]. Not public, unlike `Channels`."""
    return channels._geometry, channels._extra_path


def with_extra_paths(channels: Channels, extra_paths: Floats) -> Channels:
    """The same antennas with other extra paths [J]."""
    changed = copy(channels)
    changed._extra_path = extra_paths
    return changed


def some_channels(channels: Channels, rows: Integers) -> Channels:
    some = with_extra_paths(channels, channels._extra_path[rows])
    some._geometry = channels._geometry[rows]
    return some


@dataclass(frozen=True)
class Spectra:
    """Complex samples of any channels, in exp(-iwt). Build one with `from_arrays`."""

    channels: Channels
    wavenumbers: Floats  # [K], radians per unit of length, in any order
    values: Complexes  # [J][K]
    wavenumber_power: float = 2.0
    wave_speed: float | None = None  # at which the wavenumbers hold
    wave_speed_range: Range | None = None  # if the true speed is to be found
    layers: tuple[Layer, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        channels: Channels,
        *,
        wavenumbers: ArrayLike,
        wavenumber_power: float = 2.0,
        wave_speed: float | None = None,
        wave_speed_range: ArrayLike | None = None,
        layers: Sequence[Layer] = (),
    ) -> Self:
        """Check the arrays. Conjugate the values first if they follow exp(+iwt).

        A range and layers need `wave_speed` as well: the speed at which the wavenumbers hold.
        """
        sweep = _sweep(values, wavenumbers, len(channels))
        if wave_speed_range is None and not layers:
            return cls(channels, *sweep, wavenumber_power, wave_speed)
        if wave_speed is None:
            raise InputError("wave_speed", "give the speed at which the wavenumbers hold")
        speeds = None if wave_speed_range is None else speeds_of(None, wave_speed_range)
        checked = checked_layers(layers, speeds_of(wave_speed, None)[0], geometry_of(channels)[0])
        return cls(channels, *sweep, wavenumber_power, wave_speed, speeds, checked)


@dataclass(frozen=True)
class Traces:
    """Signals in time, of a pulse that need not be known. Build one with `from_arrays`."""

    channels: Channels
    values: NDArray[Any]  # [J][N]; complex if and only if they are demodulated
    sample_rate_hz: float
    start_time_s: float  # of the first sample; time zero is the pulse's peak
    wave_speed: float  # units of length per second
    band_hz: tuple[float, float] | None = None  # chosen from the data if None
    # With a range, the value above is its middle, and the true one is to be found.
    wave_speed_range: Range | None = None
    start_time_range_s: Range | None = None
    layers: tuple[Layer, ...] = ()
    pulse: NDArray[Any] | None = None  # [n], as sent; time zero is then its first sample
    demodulation_hz: float | None = None  # the signal is Re(values exp(+2 pi i this t))

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        channels: Channels,
        *,
        sample_rate_hz: float,
        wave_speed: float | None = None,
        start_time_s: float = 0.0,
        band_hz: ArrayLike | None = None,
        wave_speed_range: ArrayLike | None = None,
        start_time_range_s: ArrayLike | None = None,
        layers: Sequence[Layer] = (),
        pulse: ArrayLike | None = None,
        demodulation_hz: float | None = None,
    ) -> Self:
        """Check the arrays. A trace that is all NaN is a dead channel."""
        if np.iscomplexobj(values) != (demodulation_hz is not None):
            raise InputError(
                "traces.values", "traces are real, or else complex with demodulation_hz"
            )
        kind = np.float64 if demodulation_hz is None else np.complex128
        traces = np.array(values, dtype=kind, ndmin=2, copy=None)
        if traces.ndim == 2 and not (finite := bool(np.isfinite(traces).all())):
            dead = np.isnan(traces).all(axis=1, keepdims=True)
            traces = np.where(dead, 0, traces)
            finite = bool(np.isfinite(traces).all()) and not dead.all()
        if traces.ndim != 2 or len(traces) != len(channels) or not finite:
            raise InputError("traces.values", f"give finite samples [{len(channels)}][N]")
        for field, number in (
            ("sample_rate_hz", sample_rate_hz),
            ("demodulation_hz", demodulation_hz),
        ):
            if number is not None and not 1 / _FARTHEST < number < _FARTHEST:
                raise InputError(f"traces.{field}", "give a positive, finite number")
        speeds, starts = speeds_of(wave_speed, wave_speed_range), None
        if start_time_range_s is not None:
            if start_time_s:
                raise InputError("traces.start_time_range_s", "give this or start_time_s, not both")
            starts = range_of(start_time_range_s, "traces.start_time_range_s")
            start_time_s = sum(starts) / 2
        if not abs(start_time_s) < _FARTHEST:
            raise InputError("traces.start_time_s", "give a finite number")
        band = None
        if band_hz is not None:
            edges = np.asarray(band_hz, dtype=np.float64)
            if edges.shape != (2,) or not 0 <= edges[0] < edges[1]:
                raise InputError("band_hz", "give the lowest frequency, and then a higher one")
            band = (float(edges[0]), float(edges[1]))
        return cls(
            channels,
            traces,
            sample_rate_hz,
            start_time_s,
            middle_of(speeds),
            band,
            None if wave_speed_range is None else speeds,
            starts,
            checked_layers(layers, middle_of(speeds), geometry_of(channels)[0]),
            None if pulse is None else _pulse(pulse, traces),
            demodulation_hz,
        )


@dataclass(frozen=True)
class FarField:
    """Samples in the paper's convention, exp(-iwt). Build one with `from_arrays`."""

    wavenumbers: Floats  # [K], radians per unit of length, in any order
    incident: Floats  # [J][d], unit vectors along which the waves travel
    receivers: Floats  # [J][d], unit vectors towards the receivers
    values: Complexes  # [J][K]
    wavenumber_power: float = 2.0

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        *,
        wavenumbers: ArrayLike,
        receivers: ArrayLike,
        incident: ArrayLike,
        wavenumber_power: float = 2.0,
    ) -> Self:
        """Check and normalise. `incident` is one direction or J; for backscatter, `-receivers`.

        Conjugate the values first if they follow exp(+iwt).
        """
        towards = unit_vectors(receivers, "receivers")
        along = unit_vectors(incident, "incident")
        if along.shape not in (towards.shape, (1, towards.shape[1])):
            raise InputError("incident", "give one direction, or one for each receiver")
        sweep, samples = _sweep(values, wavenumbers, len(towards))
        return cls(sweep, np.broadcast_to(along, towards.shape), towards, samples, wavenumber_power)


Recording = FarField | Spectra | Traces


def unit_vectors(directions: ArrayLike, field: str) -> Floats:
    """Directions [J][d], scaled to length one."""
    vectors = _rows(directions, field)
    # Dividing by the largest coordinate first keeps the squares from over- or underflowing.
    largest = np.abs(vectors).max(axis=1, keepdims=True)
    if not np.all(np.isfinite(largest) & (largest > 0)):
        raise InputError(field, "every direction must be finite and not zero")
    vectors /= largest
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def _pulse(pulse: ArrayLike, traces: NDArray[Any]) -> NDArray[Any]:
    sent = np.asarray(pulse)
    if sent.ndim != 1 or not np.can_cast(sent.dtype, traces.dtype) or not np.isfinite(sent).all():
        raise InputError(
            "traces.pulse", "give one row of finite samples, real unless the traces are I/Q"
        )
    if not sent.any() or len(sent) > traces.shape[1]:
        raise InputError("traces.pulse", "it must not be all zeros, nor longer than a trace")
    return sent.astype(traces.dtype)


def _positions(positions: ArrayLike, field: str) -> Floats:
    points = _rows(positions, field)
    if not np.all(np.abs(points) < _FARTHEST):
        raise InputError(field, "every coordinate must be finite")
    return points


def _rows(vectors: ArrayLike, field: str) -> Floats:
    rows = np.array(vectors, dtype=np.float64, ndmin=2)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise InputError(field, "give rows of 2 or 3 coordinates")
    return rows


def _sweep(values: ArrayLike, wavenumbers: ArrayLike, channels: int) -> tuple[Floats, Complexes]:
    sweep = np.asarray(wavenumbers, dtype=np.float64)
    samples = np.array(values, dtype=np.complex128, ndmin=2, copy=None)
    if sweep.ndim != 1 or not np.all(np.isfinite(sweep) & (sweep > 0)):
        raise InputError("wavenumbers", "give a flat list of positive, finite numbers")
    if samples.shape != (channels, len(sweep)) or not np.isfinite(samples).all():
        raise InputError("values", f"give finite samples [{channels}][{len(sweep)}]")
    return sweep, samples
