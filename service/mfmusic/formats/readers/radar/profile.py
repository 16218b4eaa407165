"""A radar's traces along a line, and what is assumed where its header is silent."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.notes import assumed, cut_short, overridden
from mfmusic.formats.readers.overrides import gives_speed, gives_start, speed_of_permittivity
from mfmusic.formats.readers.scan_line import on_a_line
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.time_zero import around_direct_wave
from mfmusic.formats.sizes import check_shape
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions, ResultWarning

FOOT = 0.3048  # m
_USUAL_PERMITTIVITIES = [3.0, 30.0]  # from ice and dry sand to wet soil
_TYPED_PERMITTIVITY_FACTOR = 2.0  # either way
_FEWEST_SAMPLES = 8


@dataclass
class Profile:
    """What a file says, in metres and seconds. None is "not said"."""

    format: str
    description: str
    traces: NDArray[Any]  # [J][N]
    sample_rate_hz: float | None
    distances: Floats | None = None  # [J], along the line, midway between the antennas
    separation: float | None = None
    permittivity: float | None = None  # as the operator typed it
    time_zero_s: float | None = None  # after the first sample
    why_no_distances: str = "the file gives no positions"
    needs_separation: bool = False
    notes: list[ResultWarning] = field(default_factory=list)


def whole_records(
    source: Source,
    start: int,
    record_bytes: int,
    samples: int,
    limits: Limits,
    notes: list[ResultWarning],
) -> NDArray[np.uint8]:
    """[J][record_bytes], a view of the file from `start` on. Each has a trace of `samples`."""
    if samples < _FEWEST_SAMPLES:
        raise source.refuse(f"the header says that a trace has {samples} samples; it is damaged")
    count, rest = divmod(max(len(source.data) - start, 0), record_bytes)
    if not count:
        raise source.refuse(
            f"the file ends before its first trace of {samples:,} samples does; copy it again"
        )
    check_shape(source.name, (count, samples), limits, are_traces=True)
    if rest:
        notes.append(
            cut_short(f"The file ends within a trace. Its {count:,} whole ones were read.")
        )
    return np.frombuffer(source.data, np.uint8, count * record_bytes, start).reshape(count, -1)


def note_missing_traces(declared: float | None, count: int, notes: list[ResultWarning]) -> None:
    if declared and declared > count:
        notes[:] = [each for each in notes if each.code != "cut_short"]
        notes.append(
            cut_short(f"The header declares {declared:,.0f} traces, but the file holds {count:,}.")
        )


def positive(value: float | None) -> float | None:
    """Headers write 0, or worse, for what they do not know."""
    return float(value) if value is not None and 0 < value < math.inf else None


def ground_speed(
    typed_permittivity: float | None, options: ReadOptions, notes: list[ResultWarning]
) -> dict[str, Any]:
    """The range of speeds as a measurement's field, unless the options give the speed."""
    if gives_speed(options):
        return {}
    # An untouched instrument says 1, and nothing in the ground exceeds water's 81 by much.
    if typed_permittivity and 1 < typed_permittivity <= 100:
        factor = _TYPED_PERMITTIVITY_FACTOR
        ends = [max(1.0, typed_permittivity / factor), typed_permittivity * factor]
        cause = f"The header's permittivity, {typed_permittivity:.3g}, is what the operator typed"
    else:
        ends, cause = _USUAL_PERMITTIVITIES, "The file gives no permittivity"
    remedy = "Give --permittivity or --wave-speed if you know better."
    notes.append(assumed(f"{cause}, so it is sought from {ends[0]:.3g} to {ends[1]:.3g}. {remedy}"))
    return speed_of_permittivity(ends)


def upload_of(
    source: Source, profile: Profile, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    """A scan along x, with the depth as the last coordinate."""
    traces, notes, gaps = profile.traces, profile.notes, {}
    check_shape(source.name, (len(traces), traces.shape[1]), limits, are_traces=True)
    stated: dict[str, Any] = {"traces": traces, "sample_rate_hz": positive(profile.sample_rate_hz)}
    stated |= {"backscatter": True, **ground_speed(profile.permittivity, options, notes)}
    if profile.distances is not None:
        stated["receiver_positions"] = on_a_line(profile.distances, options.dimension)
    elif options.trace_spacing is None:
        gaps["trace_spacing"] = (
            f"{profile.why_no_distances}; give {named('trace_spacing')}, the metres from one of "
            f"its {len(traces):,} traces to the next"
        )
    if profile.format == "segy":  # Its reader has applied this.
        options = options.model_copy(update={"time_unit": None})
    separation = _separation(profile, options, gaps)
    if separation:
        options = options.model_copy(update={"antenna_separation": separation})
    rate_hz = options.sample_rate_hz or stated["sample_rate_hz"]
    if rate_hz and not gives_start(options):
        speeds = options.wave_speed_range or stated.get("wave_speed_range") or [options.wave_speed]
        stated["start_time_range_s"] = _start_times(profile, rate_hz, separation / speeds[0])
    measurement = assemble(source, stated, options, limits, notes, has_length_unit=True, gaps=gaps)
    summary = profile.description + (f", antennas {separation:.3g} m apart" if separation else "")
    return MeasurementUpload(
        measurement=measurement, format=profile.format, warnings=notes, summary=summary
    )


def _separation(profile: Profile, options: ReadOptions, gaps: dict[str, str]) -> float:
    given = (
        0.0
        if options.backscatter and options.antenna_separation is None
        else options.antenna_separation
    )
    if given is not None:
        if profile.separation and not math.isclose(given, profile.separation, rel_tol=1e-3):
            message = (
                f"A separation of {given:.4g} m replaced the file's {profile.separation:.4g} m."
            )
            profile.notes.append(overridden(message))
        return given
    if profile.needs_separation:
        gaps["antenna_separation"] = (
            f"it gives no separation; give {named('antenna_separation')}, the metres from the "
            "source to the receiver"
        )
    elif profile.separation is None:
        message = (
            "The file gives no antenna separation, so it is taken as 0. If it is not, shallow "
            "bodies come out too deep; give --antenna-separation."
        )
        profile.notes.append(assumed(message))
    return profile.separation or 0.0


def _start_times(profile: Profile, rate_hz: float, crossing_s: float) -> list[float]:
    stored_s = profile.time_zero_s
    if stored_s is not None and not 0 <= stored_s * rate_hz < profile.traces.shape[1]:
        stored_s = None
    ends, is_seen = around_direct_wave(profile.traces, rate_hz, crossing_s, stored_s)
    near = "the direct wave" if is_seen else "the header's" if stored_s else "that sample"
    message = (
        f"Time zero is sought from {-1e9 * ends[1]:.3g} to {-1e9 * ends[0]:.3g} ns after the first "
        f"sample, around {near}. Give --start-time-s to fix it."
    )
    profile.notes.append(assumed(message))
    return ends
