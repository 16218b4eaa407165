"""The options that take the place of a file's own values."""

import math
from typing import Any

from mfmusic.formats.readers.notes import assumed, overridden, unused_option
from mfmusic.formats.readers.source import Source, named
from mfmusic_client import ReadOptions, ResultWarning
from mfmusic_client._wire.materials import LIGHT_SPEED, speeds_of_permittivities

OF_TRACES = ("sample_rate_hz", "start_time_s", "start_time_range_s", "pulse", "demodulation_hz")
# Each group is one quantity, in its several forms.
_OF_MEASUREMENT = (
    ("wave_speed", "wave_speed_range"),
    ("layers",),
    ("time_convention",),
    ("wavenumber_power",),
    ("band_hz",),
    ("extra_path",),
)
_OF_TRACES = (("sample_rate_hz",), OF_TRACES[1:3], ("pulse",), ("demodulation_hz",))
_TABLES = {"table", "sweep-index", "multiport", "fresnel"}
_ARRAYS = {"npz", "mat", "npy"}
_RECORDINGS = {"wav", "npy"}
# The options that only some formats have a use for.
_FORMATS_OF = {
    "layout": {"table", *_ARRAYS},
    "decimal": _TABLES | _RECORDINGS,
    "encoding": {"json", "dt1", "mala", *_TABLES, *_RECORDINGS},
    "mapping": _TABLES | _ARRAYS | _RECORDINGS,
    "index_base": _ARRAYS | _RECORDINGS,
    "element_pitch": _ARRAYS,
    "channel": {"dzt", "gprmax", "mfmc", "nde", "sweep-index"},
    "parameter": {"table", "sweep-index", "multiport", "gprmax"},
}


def speed_of_permittivity(permittivity: float | list[float]) -> dict[str, Any]:
    """As a measurement's field, in metres a second."""
    if isinstance(permittivity, list):
        return {"wave_speed_range": list(speeds_of_permittivities(*permittivity))}
    return {"wave_speed": LIGHT_SPEED / math.sqrt(permittivity)}


def with_speed(options: ReadOptions) -> ReadOptions:
    """The same options, with any permittivity as a speed, so that no reader need know of it."""
    if options.permittivity is None:
        return options
    speed = speed_of_permittivity(options.permittivity)
    return options.model_copy(update=speed | {"permittivity": None})


def gives_speed(options: ReadOptions) -> bool:
    return bool(options.wave_speed or options.wave_speed_range)


def gives_start(options: ReadOptions) -> bool:
    return options.start_time_s is not None or options.start_time_range_s is not None


def chosen_channel(
    source: Source, options: ReadOptions, count: int, things: str, notes: list[ResultWarning]
) -> int:
    """Which of a file's separate measurements to read, from 0."""
    if options.channel is None and count > 1:
        notes.append(assumed(f"The first of {count} {things} was read. --channel chooses another."))
    if (options.channel or 1) > count:
        message = f"its {things} are numbered up to {count}; correct {named('channel')}"
        raise source.refuse(message, option="channel")
    return (options.channel or 1) - 1


def light_unless_given(options: ReadOptions) -> float | None:
    """The speed that a network analyser's files mean."""
    return None if gives_speed(options) else LIGHT_SPEED


def override(
    source: Source, fields: dict[str, Any], options: ReadOptions, warnings: list[ResultWarning]
) -> None:
    """`fields` are a measurement's, in plain lists and dictionaries."""
    traces = fields.get("traces")
    for name in () if traces is not None else (*OF_TRACES, "time_unit"):
        _refuse_if_given(source, options, name, "has no traces")
    if traces is None and "frequencies_hz" not in fields:
        for name in ("wave_speed", "wave_speed_range", "layers"):
            _refuse_if_given(source, options, name, "gives wavenumbers")
    for forms in _OF_MEASUREMENT:
        _replace(fields, forms, options, warnings)
    for forms in _OF_TRACES if isinstance(traces, dict) else ():
        _replace(fields["traces"], forms, options, warnings)


def idle_options(options: ReadOptions, file_format: str) -> list[ResultWarning]:
    """Notes and no refusals, since one command may read files of several formats."""
    return [
        unused_option(f"{named(name)} has no effect on this kind of file.")
        for name, formats in _FORMATS_OF.items()
        if getattr(options, name) is not None and file_format not in formats
    ]


def _refuse_if_given(source: Source, options: ReadOptions, name: str, cause: str) -> None:
    if getattr(options, name) is not None:
        message = f"the file {cause}, so {named(name)} has no effect; leave it out"
        raise source.refuse(message, option=name)


def _replace(
    fields: dict[str, Any],
    forms: tuple[str, ...],
    options: ReadOptions,
    warnings: list[ResultWarning],
) -> None:
    if not (given := options.model_dump(include=set(forms), exclude_none=True)):
        return
    ((name, value),) = given.items()
    for form in forms:
        own = fields.pop(form, None)
        numbers = isinstance(own, int | float) and isinstance(value, float)
        if own is not None and not (math.isclose(own, value) if numbers else own == value):
            shown = f", {own:.6g}" if isinstance(own, float) else ""
            warnings.append(overridden(f"{named(name)} replaced the file's {form}{shown}."))
    fields[name] = value
