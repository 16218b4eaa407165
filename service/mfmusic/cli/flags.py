"""What the commands' flags have in common."""

import math
import re
from typing import Annotated, Any

import typer

READING = "What the file leaves unsaid"
_CONVENTIONS = {"+": "exp(+iwt)", "-": "exp(-iwt)"}
_WAVE_SPEEDS = {"light": 299_792_458.0, "air": 343.0, "water": 1480.0}  # m/s; sound at about 20 °C


def examples(*commands: str) -> str:
    """The end of a help page. Typer joins lines that no blank one separates."""
    return "\n\n".join(["Examples:", *(f"mfmusic {command}" for command in commands)])


def given(**flags: Any) -> dict[str, Any]:
    """The flags that the user set."""
    return {name: value for name, value in flags.items() if value is not None}


def point(text: str | None, flag: str) -> list[float] | None:
    """The coordinates in "X,Y" or "X,Y,Z"."""
    if text is None:
        return None
    try:
        coordinates = [float(part) for part in re.split(r"\s*,\s*|\s+", text.strip(" ()[]"))]
    except ValueError:
        coordinates = []
    if len(coordinates) not in (2, 3) or not all(map(math.isfinite, coordinates)):
        raise typer.BadParameter("give two or three numbers, as in 0.5,-1,2", param_hint=flag)
    return coordinates


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a finite number above zero")
    return value


def _convention(text: str | None) -> str | None:
    """Shells want brackets quoted, so the exponent alone will do."""
    if text is None:
        return None
    if match := re.fullmatch(r"(?:exp\()?([+-])[ij]wt\)?", text.lower()):
        return _CONVENTIONS[match[1]]
    raise typer.BadParameter("give +iwt (network analysers) or -iwt (most physics texts)")


def _wave_speed(text: str) -> float | None:
    try:
        return _WAVE_SPEEDS.get(text.lower()) or _positive(float(text))
    except ValueError:
        raise typer.BadParameter(f"give a number, or one of {', '.join(_WAVE_SPEEDS)}") from None


def wave_speed_option(effect: str, panel: str | None = None) -> Any:
    return typer.Option(
        help=f"Lengths a second. {effect} In m/s: light (also radar in air), or sound in air "
        f"({_WAVE_SPEEDS['air']:g}) or water ({_WAVE_SPEEDS['water']:g}).",
        metavar="C|light|air|water",
        parser=_wave_speed,
        rich_help_panel=panel,
    )


def positive_option(description: str, metavar: str, panel: str | None = None) -> Any:
    return typer.Option(
        help=description, metavar=metavar, callback=_positive, rich_help_panel=panel
    )


def convention_option(panel: str | None = None) -> Any:
    return typer.Option(
        help='"exp(+iwt)" as network analysers, or "exp(-iwt)". Short: +iwt, -iwt.',
        metavar="T",
        callback=_convention,
        rich_help_panel=panel,
    )


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, as the service replies.")]
Backscatter = Annotated[
    bool, typer.Option("--backscatter", help="Each receiver is its own emitter.")
]
