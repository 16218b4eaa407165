"""The flags that say what a file leaves unsaid, for every command that reads one."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from mfmusic.cli import flags

_MEDIUM, _ANTENNAS, _SIGNAL = "The medium", "The antennas", "The signal"
_FILE = "How to read the file"


def _option(panel: str, metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description, rich_help_panel=panel)


# By the field of ReadOptions that each fills.
_FLAGS: dict[str, tuple[Any, Any]] = {
    "wave_speed": (str, flags.uncertain_speed_option(_MEDIUM)),
    "permittivity": (
        str,
        _option(
            _MEDIUM, "E|LOW..HIGH", "For radar, in place of the speed. Lengths are then metres."
        ),
    ),
    "layers": (
        list[str],
        _option(
            _MEDIUM,
            "SPEED[@DEPTH]",
            "The next medium; may be repeated. A depth that is left out is found from its echo.",
            "--layer",
        ),
    ),
    "backscatter": (
        bool,
        _option(_ANTENNAS, "", "Each receiver is its own emitter.", "--backscatter"),
    ),
    "antenna_separation": (
        float,
        _option(_ANTENNAS, "LENGTH", "From a scan's emitter to its receiver, in the speed's unit."),
    ),
    "trace_spacing": (
        float,
        _option(_ANTENNAS, "LENGTH", "The step between the traces of a scan."),
    ),
    "element_pitch": (float, _option(_ANTENNAS, "LENGTH", "The step between an array's elements.")),
    "incident_direction": (str, _option(_ANTENNAS, "X,Y[,Z]", "The way the wave travels.")),
    "extra_path": (
        float,
        _option(_ANTENNAS, "LENGTH", "The delay of cables and probes, as a length."),
    ),
    "sample_rate_hz": (float, _option(_SIGNAL, "HZ", "Of traces.")),
    "start_time_s": (
        str,
        _option(_SIGNAL, "T|LOW..HIGH", "Of their first sample, in seconds from the pulse's peak."),
    ),
    "pulse": (
        Path,
        _option(
            _SIGNAL, "FILE", "The waveform sent, such as a chirp: NPY, or a column of numbers."
        ),
    ),
    "demodulation_hz": (
        float,
        _option(_SIGNAL, "HZ", "What complex I/Q traces were mixed down from."),
    ),
    "band_hz": (str, _option(_SIGNAL, "LOW,HIGH", "The frequencies to use.")),
    "time_convention": (str, flags.convention_option(_SIGNAL)),
    "wavenumber_power": (
        float,
        _option(_SIGNAL, "P", "A small lossless body's signal grows as k^P."),
    ),
    "mapping": (
        list[str],
        _option(
            _FILE,
            "NAME=SOURCE",
            "The column or variable that holds NAME; may be repeated.",
            "--map",
        ),
    ),
    "layout": (
        str,
        _option(
            _FILE,
            "ORDER",
            "channels-by-frequencies for a trace or sweep in each row, or frequencies-by-channels "
            "for one in each column.",
        ),
    ),
    "length_unit": (
        str,
        _option(
            _FILE, "UNIT", "Of the file's positions: m, cm, mm or um. The result is then in metres."
        ),
    ),
    "time_unit": (str, _option(_FILE, "UNIT", "Of the file's times: s, ms, us, ns or ps.")),
    "channel": (int, _option(_FILE, "N", "Which of a radar's or a scope's channels, from 1.")),
    "parameter": (str, _option(_FILE, "NAME", "The S-parameter or field, such as S11 or Ez.")),
    "index_base": (int, _option(_FILE, "0|1", "The number of the first antenna.")),
    "decimal": (str, _option(_FILE, "point|comma", "A table's decimal mark.")),
    "encoding": (str, _option(_FILE, "NAME", "A text file's code page, such as cp1251.")),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags. It gets those that were set as one argument, `reading`."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        reading = flags.given(**{name: arguments.pop(name) for name in _FLAGS})
        if "incident_direction" in reading:
            text = reading["incident_direction"]
            reading["incident_direction"] = flags.point(text, "--incident-direction")
        if "band_hz" in reading:
            reading["band_hz"] = reading["band_hz"].replace("..", ",").split(",")
        command(**arguments, reading=reading)

    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"]
    for name, (kind, option) in _FLAGS.items():
        annotation: Any = Annotated[kind | None, option]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    # Typer reads both.
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
