"""What a file states and what the options add, joined into one measurement."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from mfmusic.formats.readers.source import Source
from mfmusic.formats.sizes import check_shape
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits
from mfmusic_client import FieldProblem, Measurement, ReadOptions

LIGHT_SPEED = 299_792_458.0  # m/s
_SAME_DIRECTION = 1e-3  # Between unit vectors: what three printed decimals can tell apart.


def named(option: str) -> str:
    """An option as HTTP and the command line spell it."""
    return f"{option} (--{option.replace('_', '-')})"


def check_sizes(source: Source, channels: int, frequencies: int, limits: Limits) -> None:
    """Raise a 413 unless a matrix [J][K] is within the limits."""
    check_shape(source.name, (channels, frequencies), limits, are_traces=False)


def assemble(
    source: Source, stated: Mapping[str, Any], options: ReadOptions, limits: Limits
) -> Measurement:
    """The measurement of a file that states these fields of it, as arrays, lists or scalars.

    `far_field` and `background` may be complex arrays [J][K]. None means "not stated".
    """
    fields = {name: value for name, value in stated.items() if value is not None}
    if isinstance(samples := fields.get("far_field"), np.ndarray) and samples.ndim == 2:
        check_sizes(source, samples.shape[0], samples.shape[1], limits)
    fields = {name: _plain(name, value) for name, value in fields.items()}
    _settle_scalars(source, fields, options)
    _settle_incidence(source, fields, options)
    _require_the_unsaid(source, fields)
    try:
        measurement = Measurement.model_validate(fields)
    except ValidationError as error:
        raise source.refuse(str(refusal_of(error))) from None
    check_shape(source.name, measurement.shape, limits, are_traces=measurement.traces is not None)
    return measurement


def _plain(name: str, value: object) -> object:
    if not isinstance(value, np.ndarray | np.generic):
        return value
    if name in ("far_field", "background"):
        return {"real": value.real.tolist(), "imag": value.imag.tolist()}
    return value.tolist()


def _settle_scalars(source: Source, fields: dict[str, Any], options: ReadOptions) -> None:
    for name in ("wave_speed", "time_convention", "wavenumber_power"):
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
        refusal = source.refuse("; ".join(gaps.values()), option=next(iter(gaps)))
        refusal.problem.errors = [FieldProblem(field=k, message=text) for k, text in gaps.items()]
        raise refusal
