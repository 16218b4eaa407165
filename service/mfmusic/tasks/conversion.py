"""Between the wire models and the core's arrays: what more than one task needs."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.geometry.regions import Region
from mfmusic.core.inputs import Recording
from mfmusic.core.results import Peaks
from mfmusic.errors import Refusal
from mfmusic_client._wire.arrays import Samples
from mfmusic_client._wire.base import FieldError
from mfmusic_client._wire.requests import RankEstimateRequest

# A band's edge that was typed, and the same frequency as an instrument computed it.
_SAME_FREQUENCY = 1e-9


@contextmanager
def refusing_bad_input(setup: wire.Setup | None = None) -> Iterator[None]:
    """Turn the core's objections into problem documents. Given `setup`, name its fields in full."""
    try:
        yield
    except core.InputError as error:
        field = error.field if setup is None else _request_field(error.field, setup)
        raise Refusal.of_field(field, error.message) from None


def _request_field(field: str, setup: wire.Setup) -> str:
    field = {
        "values": "samples" if getattr(setup, "samples", None) else "far_field",
        "wavenumbers": "wavenumbers" if setup.wavenumbers else "frequencies_hz",
        "receivers": "receiver_directions",
        "incident": "incident_directions",
    }.get(field, field)
    if field.partition(".")[0] not in type(setup).model_fields:
        return field
    return f"{'measurement' if isinstance(setup, wire.Measurement) else 'setup'}.{field}"


def refuse_unsupported(request: RankEstimateRequest) -> None:
    """Fields of the wire that the core does not act on must not be ignored."""
    given = dict(request.measurement) | dict(request.measurement.traces or ())
    for name in ("wave_speed_range", "layers", "start_time_range_s", "pulse", "demodulation_hz"):
        if given.get(name):
            raise Refusal.of_field("measurement", f"{name} is not supported")
    if request.region is None:
        raise Refusal.of_field("region", "give a region")


def wavenumbers_of(setup: wire.Setup) -> Floats:
    """[K], however the sweep was given."""
    if setup.frequencies_hz and setup.wave_speed:
        return np.array(2 * np.pi * np.array(setup.frequencies_hz) / setup.wave_speed)
    return np.array(setup.wavenumbers)


def columns_of(measurement: wire.Measurement) -> Integers:
    """The columns of a sweep that lie in its `band_hz`."""
    if not (measurement.band_hz and measurement.frequencies_hz):
        return np.arange(measurement.shape[1])
    hertz, (low, high) = np.array(measurement.frequencies_hz), measurement.band_hz
    inside = (hertz >= low * (1 - _SAME_FREQUENCY)) & (hertz <= high * (1 + _SAME_FREQUENCY))
    if len(set(hertz[inside])) < 2:
        raise Refusal.of_field(
            "measurement.band_hz",
            f"it holds fewer than two of the sweep's frequencies, which run from {hertz.min():.6g} "
            f"to {hertz.max():.6g} Hz; widen it, or check its unit",
        )
    return np.flatnonzero(inside)


def is_far(setup: wire.Setup) -> bool:
    """Whether both ends of the channels are directions."""
    return not (setup.receiver_positions or setup.emitter_positions)


def incident_of(setup: wire.Setup) -> Floats:
    """[1][d] or [J][d], however the incidence of a far set-up was given."""
    if setup.backscatter:
        return -np.array(setup.receiver_directions)
    return np.array(setup.incident_directions)


def channels_of(setup: wire.Setup) -> core.Channels:
    return core.Channels(
        receiver_positions=setup.receiver_positions,
        receiver_directions=setup.receiver_directions,
        emitter_positions=setup.emitter_positions,
        incident_directions=setup.incident_directions,
        backscatter=setup.backscatter,
        extra_path=setup.extra_path or 0.0,
    )


def recording_of(measurement: wire.Measurement) -> Recording:
    """Less the background; a sweep within its band, and in the paper's time convention."""
    values = _signals(measurement)
    if measurement.background is not None:
        with np.errstate(over="ignore"):
            values -= _decoded("background", measurement.background)
        if not np.isfinite(values).all():
            raise Refusal.of_field(
                "measurement.background", "subtracting it overflows; scale both down"
            )
    if (traces := measurement.traces) is not None:
        assert measurement.wave_speed  # The wire model demands it.
        return core.Traces.from_arrays(
            values,
            channels_of(measurement),
            sample_rate_hz=traces.sample_rate_hz,
            start_time_s=traces.start_time_s,
            wave_speed=measurement.wave_speed,
            band_hz=measurement.band_hz,
        )
    wavenumbers, power = wavenumbers_of(measurement), measurement.wavenumber_power
    if measurement.band_hz:
        columns = columns_of(measurement)
        values, wavenumbers = values[:, columns], wavenumbers[columns]
    if measurement.time_convention == "exp(+iwt)":
        values = values.conj()
    if measurement.receiver_directions and is_far(measurement) and not measurement.extra_path:
        return core.FarField.from_arrays(
            values,
            wavenumbers=wavenumbers,
            receivers=measurement.receiver_directions,
            incident=incident_of(measurement),
            wavenumber_power=power,
        )
    return core.Spectra.from_arrays(
        values,
        channels_of(measurement),
        wavenumbers=wavenumbers,
        wavenumber_power=power,
        wave_speed=measurement.wave_speed,
    )


def _signals(measurement: wire.Measurement) -> NDArray[Any]:
    """The sweep [J][K] or the traces [J][N] as they were given, in double precision."""
    if measurement.traces is not None:
        return _decoded("traces.values", measurement.traces.values).astype(np.float64, copy=False)
    name = "samples" if measurement.samples else "far_field"
    return _decoded(name, getattr(measurement, name)).astype(np.complex128, copy=False)


def _decoded(name: str, matrix: Samples) -> NDArray[Any]:
    try:
        values = np.array(matrix) if isinstance(matrix, list) else matrix.to_array()
    except FieldError as error:
        raise Refusal.of_field(f"measurement.{name}.{error.field}", str(error)) from None
    if not (finite := np.isfinite(values)).all():
        row, column = np.unravel_index(np.argmin(finite), finite.shape)
        raise Refusal.of_field(
            f"measurement.{name}.data",
            f"the sample [{row}][{column}] is NaN or infinite; give finite numbers, and check "
            "the dtype and the byte order",
        )
    return values


def region_of(region: wire.Region) -> Region:
    if region.lower and region.upper:
        return core.Box(region.lower, region.upper)
    assert region.radius  # The wire model demands a box or a radius.
    return core.Ball(region.radius, region.center)


def radius_of(region: wire.Region) -> float:
    """From the region's centre to its farthest point."""
    return region.radius or math.dist(region.lower or (), region.upper or ()) / 2


def wire_peaks(peaks: Peaks) -> list[wire.Peak]:
    pairs = zip(peaks.positions.tolist(), peaks.values.tolist(), strict=True)
    return [wire.Peak(position=position, value=value) for position, value in pairs]


def wire_warnings(caveats: Iterable[Caveat]) -> list[wire.ResultWarning]:
    return [wire.ResultWarning(**asdict(caveat)) for caveat in caveats]
