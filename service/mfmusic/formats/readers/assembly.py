"""What a file states and what the options add, joined into one measurement."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from mfmusic.formats.readers.scales import (
    TIMING,
    leave_out_zero_frequency,
    settle_lengths,
    settle_times,
)
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.sizes import check_shape
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits
from mfmusic_client import Measurement, PackedArray, ReadOptions, ResultWarning

__all__ = ["LIGHT_SPEED", "assemble", "check_sizes", "named"]

LIGHT_SPEED = 299_792_458.0  # m/s
_SAME_DIRECTION = 1e-3  # Between unit vectors: what three printed decimals can tell apart.


def check_sizes(source: Source, channels: int, frequencies: int, limits: Limits) -> None:
    """Raise a 413 unless a matrix [J][K] is within the limits."""
    check_shape(source.name, (channels, frequencies), limits, are_traces=False)


def assemble(
    source: Source,
    stated: Mapping[str, Any],
    options: ReadOptions,
    limits: Limits,
    warnings: list[ResultWarning] | None = None,
    *,
    has_length_unit: bool = False,
) -> Measurement:
    """The measurement of a file that states these fields of it, as arrays, lists or scalars.

    `far_field` may be a complex array [J][K]. `traces` may be a real array [J][N], beside
    `sample_rate_hz` and `start_time_s`, or `times_s` [N], or `times` [N] in the option's unit.
    `background` is like either. None means "not stated". Notes are added to `warnings`.
    Positions and `extra_path` are in the option's unit, unless the file `has_length_unit`.
    """
    fields = {name: value for name, value in stated.items() if value is not None}
    for name in ("far_field", "traces"):
        if isinstance(samples := fields.get(name), np.ndarray) and samples.ndim == 2:
            shape = samples.shape[0], samples.shape[1]
            check_shape(source.name, shape, limits, are_traces=name == "traces")
    if leave_out_zero_frequency(fields) and warnings is not None:
        message = "Samples at 0 Hz hold no position, and were left out."
        warnings.append(ResultWarning(code="zero_frequency", message=message, severity="note"))
    settle_lengths(source, fields, options, has_length_unit=has_length_unit)
    settle_times(source, fields, options)
    fields = {name: _plain(source, name, value, fields) for name, value in fields.items()}
    _settle_scalars(source, fields, options)
    _settle_incidence(source, fields, options)
    _require_the_unsaid(source, fields)
    if isinstance(fields.get("traces"), PackedArray):
        timing = {name: fields.pop(name) for name in TIMING if name in fields}
        fields["traces"] = {"values": fields["traces"], **timing}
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
        if not np.isfinite(value).all():
            raise source.refuse(f"{name} has NaN or infinity; leave out that channel")
        return PackedArray.from_array(value)
    if name in ("far_field", "background"):
        return {"real": value.real.tolist(), "imag": value.imag.tolist()}
    return value.tolist()


def _settle_scalars(source: Source, fields: dict[str, Any], options: ReadOptions) -> None:
    names = ["wave_speed", "time_convention", "wavenumber_power", "band_hz", "extra_path"]
    for name in names + list(TIMING) * isinstance(fields.get("traces"), PackedArray):
        if (given := getattr(options, name)) is None:
            continue
        own = fields.setdefault(name, given)
        numbers = isinstance(own, int | float) and isinstance(given, float)
        if not (math.isclose(own, given, rel_tol=1e-9) if numbers else own == given):
            raise source.refuse(
                f"the file's {name} is {own!s:.40}, but {named(name)} says {given}; "
                "leave the option out",
                option=name,
            )
    if options.wave_speed is not None and fields.keys().isdisjoint({"frequencies_hz", "traces"}):
        raise source.refuse(
            f"the file gives wavenumbers, so {named('wave_speed')} has no effect; leave it out",
            option="wave_speed",
        )


def _settle_incidence(source: Source, fields: dict[str, Any], options: ReadOptions) -> None:
    receivers, own = fields.get("receiver_directions"), fields.get("incident_directions")
    if "emitter_positions" in fields:
        same = fields["emitter_positions"] == fields.get("receiver_positions")
        if options.incident_direction is not None or (options.backscatter and not same):
            option = "backscatter" if options.backscatter else "incident_direction"
            raise source.refuse(
                f"the file gives emitter positions, which {named(option)} contradicts; "
                "leave the option out",
                option=option,
            )
        return
    if options.incident_direction is not None:
        if options.backscatter:
            raise source.refuse(
                f"give {named('backscatter')} or {named('incident_direction')}, not both",
                option="incident_direction",
            )
        if own is None and not fields.get("backscatter"):
            fields["incident_directions"] = [options.incident_direction]
        elif not _aligned(own, [options.incident_direction], sign=1):
            raise source.refuse(
                f"the file has another incidence than {named('incident_direction')} says; "
                "leave the option out",
                option="incident_direction",
            )
    if options.backscatter:
        if own is None:
            fields["backscatter"] = True
        elif not _aligned(own, receivers, sign=-1):
            raise source.refuse(
                "the file's incident directions are not opposite its receivers, as "
                f"{named('backscatter')} says; leave the option out",
                option="backscatter",
            )
    if fields.get("backscatter") and _aligned(own, receivers, sign=-1):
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


def _require_the_unsaid(source: Source, fields: dict[str, Any]) -> None:
    """Name all that is missing at once, so that the user need not try three times."""
    gaps = {}
    if "frequencies_hz" in fields and "wave_speed" not in fields:
        gaps["wave_speed"] = (
            f"frequencies in hertz need {named('wave_speed')}, "
            "for example 299792458 for metres in air"
        )
    if "traces" in fields and "wave_speed" not in fields:
        gaps["wave_speed"] = (
            f"traces need {named('wave_speed')}, for example 1480 for metres in water"
        )
    if isinstance(fields.get("traces"), PackedArray) and "sample_rate_hz" not in fields:
        gaps["sample_rate_hz"] = f"traces without their times need {named('sample_rate_hz')}"
    if "frequencies_hz" in fields and "time_convention" not in fields:
        gaps["time_convention"] = (
            f"frequencies in hertz need {named('time_convention')}, since the wrong one mirrors "
            'the scene: network analysers use "exp(+iwt)", most physics texts "exp(-iwt)"'
        )
    emitters = fields.keys() & {"incident_directions", "emitter_positions"}
    if not emitters and not fields.get("backscatter"):
        gaps["backscatter"] = (
            f"the file has no incident directions: give {named('backscatter')} if each receiver "
            f"is its own emitter, or else {named('incident_direction')}"
        )
    if gaps:
        raise source.refuse_incomplete(gaps)
