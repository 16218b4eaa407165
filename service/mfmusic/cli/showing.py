"""From a file to a picture of its samples, and the lines that say what was read."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mfmusic_client as wire
from mfmusic.cli import failures
from mfmusic.cli.configuration import configured_limits
from mfmusic.cli.many_files import picture_paths
from mfmusic.cli.read_options import read_options, wrapped
from mfmusic.formats.readers import open_path
from mfmusic.formats.readers.preview import Preview, preview
from mfmusic.formats.readers.source import printable
from mfmusic.formats.writers.recorded import Axis, Recorded, render
from mfmusic.tasks.picture import length_unit


def show(file: Path, plot: Path, reading: dict[str, Any]) -> None:
    limits = configured_limits()
    options = read_options(reading, limits)
    (target,) = picture_paths([file], plot)
    seen = preview(open_path(file, options, limits), options, limits)
    measurement, summary = seen.upload.measurement, seen.upload.summary
    samples, along = _samples(measurement, seen.missing)
    channels = _channels(measurement, seen.missing)
    facts = _facts(seen, along, channels)
    # What was assumed of a stand-in says nothing about the file.
    warnings = [] if "sample_rate_hz" in seen.missing else seen.upload.warnings
    lines = [f"{file} ({summary})" if summary else str(file), *facts]
    lines += [f"Reading: {each.message}" for each in warnings]
    lines += [f"Needed to locate: {question}" for question in seen.missing.values()]
    for line in lines:
        failures.print_line(wrapped(line))
    title = printable(file.resolve().name + (f": {summary}" if summary else ""))
    picture = Recorded(title, samples, channels, along, facts)
    failures.save(target, render(picture, target.suffix[1:].lower()))
    failures.print_line(f"Picture: {target}")


def _samples(measurement: wire.Measurement, missing: dict[str, str]) -> tuple[NDArray[Any], Axis]:
    """[J][N] less any background, and the times or frequencies in rising order."""
    traces = measurement.traces
    samples = _array(traces.values if traces else measurement.far_field or measurement.samples)
    if measurement.background is not None:
        samples = samples - _array(measurement.background).astype(np.result_type(samples, float))
    if traces is None:
        sweep = np.array(measurement.frequencies_hz or measurement.wavenumbers)
        sweep, order = np.unique(sweep, return_index=True)
        label, unit = ("frequency", "Hz") if measurement.frequencies_hz else ("wavenumber", None)
        return samples[:, order], Axis(label, sweep, unit)
    counts = np.arange(float(samples.shape[1]))
    if "sample_rate_hz" in missing:
        return samples, Axis("sample", counts + 1)
    label = "time from the first sample" if traces.start_time_range_s else "time"
    return samples, Axis(label, traces.start_time_s + counts / traces.sample_rate_hz, "s")


def _array(matrix: object) -> NDArray[Any]:
    if isinstance(matrix, wire.PackedArray | wire.ComplexMatrix):
        return matrix.to_array()
    return np.array(matrix)


def _channels(measurement: wire.Measurement, missing: dict[str, str]) -> Axis:
    """The places along x, if the channels are the stops of a scan; else their numbers."""
    count = measurement.shape[0]
    if measurement.receiver_positions and "trace_spacing" not in missing and count > 1:
        places = np.array(measurement.receiver_positions)[:, 0]
        if len(emitters := measurement.emitter_positions or ()) == count:
            places = (places + np.array(emitters)[:, 0]) / 2
        if (np.diff(places) > 0).all() or (np.diff(places) < 0).all():
            unit = None if "wave_speed" in missing else length_unit(measurement)
            return Axis(f"x ({unit})" if unit else "x", places)
    return Axis("channel", np.arange(1.0, count + 1))


def _facts(seen: Preview, along: Axis, channels: Axis) -> list[str]:
    measurement, missing = seen.upload.measurement, seen.missing
    count, length = measurement.shape
    ends = f"{along.values[0]:.4g} to {along.values[-1]:.4g}"
    if (traces := measurement.traces) is None:
        facts = [f"{count:,} sweeps of {length:,} samples, {along.label} {ends}"]
        facts[0] += " Hz" * bool(along.unit)
    else:
        facts = [f"{count:,} traces of {length:,} samples"]
        if "sample_rate_hz" not in missing:
            facts[0] += f" at {traces.sample_rate_hz:.5g} Hz"
            facts.append(f"Start time: {_either(traces.start_time_s, traces.start_time_range_s)} s")
    if channels.label != "channel":
        steps = np.abs(np.diff(channels.values))
        is_even = steps.max() <= 1.01 * steps.min()
        step = f"{steps.mean():.4g}" if is_even else f"{steps.min():.4g} to {steps.max():.4g}"
        first, last = channels.values[[0, -1]]
        facts.append(f"{channels.label}: {first:.4g} to {last:.4g}, in steps of {step}")
    if (measurement.wave_speed or measurement.wave_speed_range) and "wave_speed" not in missing:
        facts.append(f"Wave speed: {_either(measurement.wave_speed, measurement.wave_speed_range)}")
    for layer in measurement.layers or ():
        begins = "a depth to be found" if layer.depth is None else f"depth {layer.depth:.4g}"
        facts.append(
            f"Layer: speed {_either(layer.wave_speed, layer.wave_speed_range)}, from {begins}"
        )
    return facts


def _either(value: float | None, ends: list[float] | None) -> str:
    return " to ".join(f"{each:.4g}" for each in ends or [value or 0])
