"""The antennas of a scan: the step between its stops, and the separation at each."""

from typing import Any

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.notes import overridden
from mfmusic.formats.readers.scales import METRES, real_arrays
from mfmusic.formats.readers.source import Source, named
from mfmusic_client import ReadOptions, ResultWarning

_FEWEST_STOPS = 8


def on_a_line(distances: Floats, dimension: int | None = None) -> Floats:
    """[n][d]: the first coordinate is the place along a line, and the last the depth."""
    return np.column_stack([distances.ravel(), np.zeros((distances.size, (dimension or 2) - 1))])


def space_evenly(
    source: Source, fields: dict[str, Any], options: ReadOptions, warnings: list[ResultWarning]
) -> None:
    """Apply the option `trace_spacing`. Call it once the file's lengths are converted."""
    if options.trace_spacing is None:
        return
    own = real_arrays(fields, "receiver_positions", "emitter_positions")
    receivers = own.get("receiver_positions")
    if "receiver_directions" in fields:
        message = f"the file gives directions, so {named('trace_spacing')} has no effect; omit it"
        raise source.refuse(message, option="trace_spacing")
    samples = fields.get("traces", fields.get("far_field")) if receivers is None else receivers
    if not isinstance(samples, np.ndarray) or samples.ndim != 2:
        return  # The measurement's own check names this fault.
    step = options.trace_spacing * METRES[options.length_unit or "m"]
    stops = step * np.arange(len(samples), dtype=float)
    line = on_a_line(stops, options.dimension if receivers is None else receivers.shape[1])
    if receivers is not None:
        warnings.append(overridden(f"{named('trace_spacing')} replaced the file's positions."))
    if (emitters := own.get("emitter_positions")) is not None and receivers is not None:
        offsets = emitters - receivers if emitters.shape == receivers.shape else None
        if offsets is None or np.ptp(offsets, axis=0).max() > 1e-3 * np.ptp(receivers):
            raise source.refuse(
                f"the file's emitters do not move with its receivers, so {named('trace_spacing')} "
                "cannot place them; leave it out",
                option="trace_spacing",
            )
        fields["emitter_positions"] = line + offsets / 2
        line = line - offsets / 2
    fields["receiver_positions"] = line


def separate(
    source: Source, fields: dict[str, Any], options: ReadOptions, warnings: list[ResultWarning]
) -> None:
    """Apply `antenna_separation`: about each stop, the emitter trails and the receiver leads."""
    if options.antenna_separation is None:
        return
    if "receiver_directions" in fields or options.incident_direction:
        raise source.refuse(
            f"{named('antenna_separation')} is for antennas at positions, and these are "
            "directions; leave it out",
            option="antenna_separation",
        )
    own = real_arrays(fields, "receiver_positions", "emitter_positions")
    if (stops := own.get("receiver_positions")) is None or stops.ndim != 2 or not stops.size:
        return  # They are asked for, or refused, later.
    if (emitters := own.get("emitter_positions")) is not None:
        is_paired = emitters.shape == stops.shape
        distances = np.linalg.norm(emitters - stops, axis=1) if is_paired else None
        if distances is None or np.ptp(distances) > 0.1 * distances.max():
            raise source.refuse(
                "the file's emitters do not move with its receivers, so "
                f"{named('antenna_separation')} cannot place them; leave it out",
                option="antenna_separation",
            )
        stops = (stops + emitters) / 2
        if not np.isclose(distances[0], options.antenna_separation):
            message = f"{named('antenna_separation')} replaced the file's {distances[0]:.4g}."
            warnings.append(overridden(message))
    half = options.antenna_separation / 2 * _headings(stops)
    fields |= {"emitter_positions": stops - half, "receiver_positions": stops + half}
    for name in ("backscatter", "incident_directions"):
        fields.pop(name, None)


def _headings(stops: Floats) -> Floats:
    """[J][d], unit vectors along the shorter step at each stop: a raster jumps between lines."""
    steps = np.diff(stops, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        return np.eye(1, stops.shape[1])
    lengths[lengths == 0] = np.inf
    padded = np.r_[np.inf, lengths, np.inf]
    nearer = (np.arange(len(stops)) - (padded[:-1] < padded[1:])).clip(max=len(steps) - 1)
    nearer[np.isinf(lengths[nearer])] = lengths.argmin()  # where the scan stood still
    return np.asarray(steps[nearer] / lengths[nearer, None])


def asks_for_unit(fields: dict[str, Any]) -> str | None:
    """The question, if a scan's positions, without a unit, cannot be in the wave speed's.

    Where a wave cannot get from one stop to the next within the whole record, no point is seen
    from two of them, and nothing can be located.
    """
    traces, speed = fields["traces"], fields.get("wave_speed_range", [fields.get("wave_speed")])[-1]
    stops = real_arrays(fields, "receiver_positions").get("receiver_positions")
    if stops is None or not isinstance(speed, float) or not traces.get("sample_rate_hz"):
        return None
    stops = np.unique(stops, axis=0)
    if len(stops) < _FEWEST_STOPS or np.ptp(stops[:, 1:], axis=0).any():
        return None  # It is no scan along x.
    step = np.diff(stops[:, 0]).min()
    start = traces.get("start_time_range_s", [traces.get("start_time_s", 0.0)])[-1]
    fastest = max([speed, *(_fastest(layer) for layer in fields.get("layers", ()))])
    reach = fastest * (max(start, 0) + traces["values"].shape[1] / traces["sample_rate_hz"])
    if not step > reach > 0:
        return None
    return (
        f"the positions have no unit and lie {step:.4g} apart, but a wave travels only "
        f"{reach:.3g} in the whole record; give {named('length_unit')}, such as mm, or check the "
        "wave speed and the times"
    )


def _fastest(layer: dict[str, Any]) -> float:
    return float(layer.get("wave_speed") or layer["wave_speed_range"][-1])
