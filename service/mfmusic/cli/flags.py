"""What the commands' flags have in common."""

import math
import re
from typing import Annotated, Any

import typer

ANY_FILE = (
    "DZT, DT1, rd3, rd7, SEG-Y, gprMax, MFMC, NDE, WAV, NPY, NPZ, MAT, JSON, Touchstone, a "
    "table, a workbook, an index of files, a zip, or a folder that holds one measurement."
)
_CONVENTIONS = {"+": "exp(+iwt)", "-": "exp(-iwt)"}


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


def _speed_or_range(text: str) -> float | list[float]:
    from mfmusic_client._wire.notation import speed_or_range  # This loads NumPy.

    try:
        return speed_or_range(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _checked_speed(text: str | None) -> str | None:
    if text is not None:
        _speed_or_range(text)
    return text


def _one_speed(text: str) -> float:
    if isinstance(speed := _speed_or_range(text), list):
        raise typer.BadParameter(f"give one number here, from {speed[0]:.4g} to {speed[1]:.4g}")
    return speed


def wave_speed_option(effect: str) -> Any:
    return typer.Option(
        help=f"Lengths a second. {effect} In m/s: light (also radar in air), or sound in air "
        "or water.",
        metavar="C|light|air|water",
        parser=_one_speed,
    )


def uncertain_speed_option(panel: str) -> Any:
    return typer.Option(
        help="Lengths a second; positions come out in that length. Within a range it is found. "
        "For metres, name a material: light (also radar in air), air (sound), water, steel, "
        "aluminium, concrete, soil and others.",
        metavar="C|LOW..HIGH|NAME",
        callback=_checked_speed,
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
