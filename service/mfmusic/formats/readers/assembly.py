"""What a file states and what the options add, joined into one measurement."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from mfmusic.formats.readers.notes import overridden, unused_option
from mfmusic.formats.readers.overrides import OF_TRACES, override
from mfmusic.formats.readers.scales import leave_out_zero_frequency, settle_lengths, settle_times
from mfmusic.formats.readers.scan_line import asks_for_unit, separate, space_evenly
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.sizes import check_shape
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits
from mfmusic_client import Measurement, PackedArray, ReadOptions, ResultWarning
from mfmusic_client._wire.arrays import is_finite_or_dead
from mfmusic_client._wire.materials import LIGHT_SPEED

__all__ = ["LIGHT_SPEED", "NO_RATE", "NO_SPEED", "assemble", "check_sizes", "named"]

NO_SPEED = (
    f"traces need {named('wave_speed')}: a number such as 1480, a range such as 8e7..1.6e8, or a "
    "material such as air, water, steel or concrete"
)
NO_RATE = f"traces without their times need {named('sample_rate_hz')}"
_SAME_DIRECTION = 1e-3  # Between unit vectors: what three printed decimals can tell apart.
_EMITTERS = ("emitter_positions", "incident_directions", "backscatter")


def check_sizes(source: Source, channels: int, frequencies: int, limits: Limits) -> None:
    """Raise a 413 unless a matrix [J][K] is within the limits."""
    check_shape(source.name, (channels, frequencies), limits, are_traces=False)


def assemble(
    source: Source,
    stated: Mapping[str, Any],
    options: ReadOptions,
    limits: Limits,
    warnings: list[ResultWarning],
    *,
    has_length_unit: bool = False,
    gaps: Mapping[str, str] | None = None,
) -> Measurement:
    """The measurement of a file that states these fields of it, as arrays, lists or scalars.

    `far_field` may be a complex array [J][K]. `traces` may be an array [J][N], beside the other
    fields of traces, or `times_s` [N], or `times` [N] in the option's unit.
    `background` is like either. None means "not stated". Notes are added to `warnings`.
    Positions and `extra_path` are in the option's unit, unless the file `has_length_unit`.
    `gaps` are the reader's own questions, by option, to be asked together with those from here.
    """
    fields = {name: value for name, value in stated.items() if value is not None}
    for name in ("far_field", "traces"):
        if isinstance(samples := fields.get(name), np.ndarray) and samples.ndim == 2:
            shape = samples.shape[0], samples.shape[1]
            check_shape(source.name, shape, limits, are_traces=name == "traces")
    if leave_out_zero_frequency(fields):
        message = "Samples at 0 Hz hold no position, and were left out."
        warnings.append(ResultWarning(code="zero_frequency", message=message, severity="note"))
    if options.time_unit and "traces" in fields and fields.keys().isdisjoint({"times", "times_s"}):
        warnings.append(unused_option(f"{named('time_unit')} has no effect: no times lack a unit."))
    is_array = isinstance(fields.get("traces"), np.ndarray)
    with np.errstate(all="ignore"):  # Whatever overflows is refused as not finite.
        settle_lengths(source, fields, options, has_length_unit=has_length_unit)
        space_evenly(source, fields, options, warnings)
        separate(source, fields, options, warnings)
        settle_times(source, fields, options)
        fields = {name: _plain(source, name, value, fields) for name, value in fields.items()}
        if is_array:
            timing = {name: fields.pop(name) for name in OF_TRACES if name in fields}
            fields["traces"] = {"values": fields["traces"], **timing}
        override(source, fields, options, warnings)
        _settle_incidence(source, fields, options, warnings)
        gaps = {**_unsaid(fields, options, is_array=is_array), **(gaps or {})}
        is_unmarked = is_array and not (has_length_unit or options.length_unit)
        if is_unmarked and (question := asks_for_unit(fields)):
            gaps["length_unit"] = question
    if gaps:
        raise source.refuse_incomplete(gaps)
    try:
        measurement = Measurement.model_validate(fields)
    except ValidationError as error:
        raise source.refuse(str(refusal_of(error))) from None
    check_shape(source.name, measurement.shape, limits, are_traces=measurement.traces is not None)
    return measurement


def _plain(source: Source, name: str, value: object, fields: Mapping[str, Any]) -> object:
    if not isinstance(value, np.ndarray | np.generic):
        return value
    if name in ("traces", "background") and "traces" in fields:
        matrix = np.atleast_2d(value)
        if not (good := is_finite_or_dead(matrix)).all():
            trace, sample = np.argwhere(~good)[0] + 1
            raise source.refuse(
                f"{name} has NaN or infinity at sample {sample} of trace {trace}; leave out that "
                "channel, or make all of it NaN"
            )
        return PackedArray.from_array(matrix)
    if name == "pulse" and np.iscomplexobj(value):
        return {"real": [value.real.tolist()], "imag": [value.imag.tolist()]}
    if name in ("far_field", "background"):
        return {"real": value.real.tolist(), "imag": value.imag.tolist()}
    return value.tolist()


def _settle_incidence(
    source: Source, fields: dict[str, Any], options: ReadOptions, warnings: list[ResultWarning]
) -> None:
    if options.backscatter and options.incident_direction:
        raise source.refuse(
            f"give {named('backscatter')} or {named('incident_direction')}, not both",
            option="incident_direction",
        )
    receivers, own = fields.get("receiver_directions"), fields.get("incident_directions")
    emitters = fields.get("emitter_positions")
    # With a separation, backscatter only says that the emitter goes along with the receiver.
    if options.backscatter and options.antenna_separation is None:
        option, given = "backscatter", dict[str, Any](backscatter=True)
        agrees = _aligned(own, receivers, sign=-1) or (
            emitters is not None and emitters == fields.get("receiver_positions")
        )
        agrees = agrees or (own is None and emitters is None and bool(fields.get("backscatter")))
    elif options.incident_direction:
        option, given = "incident_direction", {"incident_directions": [options.incident_direction]}
        agrees = _aligned(own, [options.incident_direction], sign=1)
    else:
        option, given, agrees = "", {}, True
    if not agrees:
        replaced = [fields.pop(name, None) for name in _EMITTERS]
        if any(replaced):
            warnings.append(overridden(f"{named(option)} replaced the file's emitters."))
        fields |= given
    if fields.get("backscatter") and _aligned(
        fields.get("incident_directions"), receivers, sign=-1
    ):
        del fields["incident_directions"]  # The file says the same thing twice.


def _aligned(first: object, second: object, *, sign: int) -> bool:
    """Whether directions [1 or J][d] point the same way (sign 1) or opposite ways (-1)."""
    try:
        with np.errstate(all="ignore"):
            arrays = (np.array(directions, dtype=float) for directions in (first, second))
            a, b = (array / np.linalg.norm(array, axis=1, keepdims=True) for array in arrays)
            return bool(np.abs(a - sign * b).max() <= _SAME_DIRECTION)
    except (TypeError, ValueError, OverflowError):
        return False


def _unsaid(fields: dict[str, Any], options: ReadOptions, *, is_array: bool) -> dict[str, str]:
    """All that is missing at once, by option, so that the user need not try three times."""
    gaps = {}
    if is_array and fields.keys().isdisjoint({"receiver_positions", "receiver_directions"}):
        count = fields["traces"]["values"].shape[0]
        gaps["trace_spacing"] = (
            f"{count:,} traces without their positions need {named('trace_spacing')}"
        )
    has_speed = not fields.keys().isdisjoint({"wave_speed", "wave_speed_range"})
    if "frequencies_hz" in fields and not has_speed:
        gaps["wave_speed"] = (
            f"frequencies in hertz need {named('wave_speed')}, "
            "for example 299792458 for metres in air"
        )
    if "traces" in fields and not has_speed:
        gaps["wave_speed"] = NO_SPEED
    if is_array and "sample_rate_hz" not in fields["traces"]:
        gaps["sample_rate_hz"] = NO_RATE
    is_complex = is_array and "c" in fields["traces"]["values"].dtype
    if is_complex and "demodulation_hz" not in fields["traces"]:
        gaps["demodulation_hz"] = (
            f"complex traces are I/Q samples, and need {named('demodulation_hz')}, the frequency "
            "that they were mixed down from"
        )
    if "frequencies_hz" in fields and "time_convention" not in fields:
        gaps["time_convention"] = (
            f"frequencies in hertz need {named('time_convention')}, since the wrong one mirrors "
            'the scene: network analysers use "exp(+iwt)", most physics texts "exp(-iwt)"'
        )
    has_emitters = fields.keys() & _EMITTERS[:2] or fields.get("backscatter")
    if not has_emitters and options.antenna_separation is None:
        other = "incident_direction" if "receiver_directions" in fields else "antenna_separation"
        gaps["backscatter"] = (
            f"the file says nothing of the emitters: give {named('backscatter')} if each receiver "
            f"is its own emitter, or else {named(other)}"
        )
    return gaps
