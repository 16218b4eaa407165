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
from mfmusic.core.geometry.media import middle_of
from mfmusic.core.geometry.regions import Region
from mfmusic.core.inputs import Recording
from mfmusic.core.results import Peaks
from mfmusic.core.site.finding import Site, described_site
from mfmusic.core.survey.cutting import Asked
from mfmusic.errors import Refusal
from mfmusic_client._wire.arrays import Samples, is_finite_or_dead
from mfmusic_client._wire.base import FieldError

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


def nominal_speed(setup: wire.Setup) -> float | None:
    """The speed at the antennas, or the middle of its range."""
    speeds = getattr(setup, "wave_speed_range", None)
    return middle_of((speeds[0], speeds[1])) if speeds else setup.wave_speed


def layers_of(setup: wire.Setup) -> list[core.Layer]:
    return [core.Layer(**dict(layer)) for layer in setup.layers or ()]


def wavenumbers_of(setup: wire.Setup) -> Floats:
    """[K], however the sweep was given."""
    if setup.frequencies_hz and (speed := nominal_speed(setup)):
        return np.array(2 * np.pi * np.array(setup.frequencies_hz) / speed)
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
    """Whether both ends of the channels are directions, in one medium."""
    return not (setup.receiver_positions or setup.emitter_positions or setup.layers)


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
            values -= _decoded("background", measurement.background, bool(measurement.traces))
        if np.isinf(values).any():
            raise Refusal.of_field(
                "measurement.background", "subtracting it overflows; scale both down"
            )
    if (traces := measurement.traces) is not None:
        pulse = traces.pulse
        return core.Traces.from_arrays(
            values,
            channels_of(measurement),
            sample_rate_hz=traces.sample_rate_hz,
            start_time_s=traces.start_time_s,
            wave_speed=measurement.wave_speed,
            band_hz=measurement.band_hz,
            wave_speed_range=measurement.wave_speed_range,
            start_time_range_s=traces.start_time_range_s,
            layers=layers_of(measurement),
            pulse=pulse.to_array()[0] if isinstance(pulse, wire.ComplexMatrix) else pulse,
            demodulation_hz=traces.demodulation_hz,
        )
    wavenumbers, power = wavenumbers_of(measurement), measurement.wavenumber_power
    if measurement.band_hz:
        columns = columns_of(measurement)
        values, wavenumbers = values[:, columns], wavenumbers[columns]
    if measurement.time_convention == "exp(+iwt)":
        values = values.conj()
    is_plain = is_far(measurement) and not (measurement.extra_path or measurement.wave_speed_range)
    if measurement.receiver_directions and is_plain:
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
        wave_speed=nominal_speed(measurement),
        wave_speed_range=measurement.wave_speed_range,
        layers=layers_of(measurement),
    )


def _signals(measurement: wire.Measurement) -> NDArray[Any]:
    """The sweep [J][K] or the traces [J][N] as they were given, in double precision."""
    if measurement.traces is not None:
        kind = np.complex128 if measurement.traces.demodulation_hz else np.float64
        return _decoded("traces.values", measurement.traces.values, True).astype(kind, copy=False)
    name = "samples" if measurement.samples else "far_field"
    return _decoded(name, getattr(measurement, name)).astype(np.complex128, copy=False)


def _decoded(name: str, matrix: Samples, are_traces: bool = False) -> NDArray[Any]:
    try:
        values = np.array(matrix) if isinstance(matrix, list) else matrix.to_array()
    except FieldError as error:
        raise Refusal.of_field(f"measurement.{name}.{error.field}", str(error)) from None
    if not (finite := (is_finite_or_dead if are_traces else np.isfinite)(values)).all():
        row, column = np.unravel_index(np.argmin(finite), finite.shape)
        raise Refusal.of_field(
            f"measurement.{name}.data",
            f"the sample [{row}][{column}] is NaN or infinite; give finite numbers, and check "
            "the dtype and the byte order"
            + ". Only a dead trace may be NaN throughout"
            * are_traces,
        )
    return values


def region_of(region: wire.Region | None) -> Region | None:
    if region is None:
        return None
    if region.lower and region.upper:
        return core.Box(region.lower, region.upper)
    assert region.radius  # The wire model demands a box or a radius.
    return core.Ball(region.radius, region.center)


def wire_region(region: Region) -> wire.Region:
    if isinstance(region, core.Box):
        return wire.Region(
            lower=plain(np.asarray(region.lower)), upper=plain(np.asarray(region.upper))
        )
    return wire.Region(radius=region.radius, center=plain(region.center))


def asked_of(request: wire.ReconstructionRequest) -> Asked:
    return Asked(
        request.scatterer_count,
        core.MusicSettings(**request.music.model_dump()),
        core.GridSettings(**request.grid.model_dump()) if request.grid else None,
        request.expected_positions,
    )


def site_of(
    measurement: wire.Measurement, region: wire.Region | None, result: wire.Reconstruction
) -> Site:
    """The site of a finished reconstruction, without searching for its medium again."""
    if medium := result.medium:
        layers = [
            wire.Layer(wave_speed=x.wave_speed, depth=x.depth, slope=x.slope) for x in medium.layers
        ]
        changes = {
            "wave_speed": medium.wave_speed,
            "wave_speed_range": None,
            "layers": layers or None,
        }
        if traces := measurement.traces:
            timing = {"start_time_s": medium.start_time_s, "start_time_range_s": None}
            changes["traces"] = traces.model_copy(update=timing)  # type: ignore[assignment]
        measurement = measurement.model_copy(update=changes)
    return described_site(recording_of(measurement), region_of(result.region or region))


def plain(value: object) -> Any:
    """With lists and numbers in place of NumPy's."""
    if isinstance(value, dict):
        return {name: plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def radius_of(region: wire.Region) -> float:
    """From the region's centre to its farthest point."""
    return region.radius or math.dist(region.lower or (), region.upper or ()) / 2


def wire_peaks(peaks: Peaks) -> list[wire.Peak]:
    pairs = zip(peaks.positions.tolist(), peaks.values.tolist(), strict=True)
    return [wire.Peak(position=position, value=value) for position, value in pairs]


def wire_warnings(caveats: Iterable[Caveat]) -> list[wire.ResultWarning]:
    return [wire.ResultWarning(**asdict(caveat)) for caveat in caveats]
