"""What the title of a table's column means."""

import math
import re
import unicodedata
from dataclasses import dataclass

TEXT_COLUMNS = ("file", "parameter", "background_file")
COMPLEX_COLUMN = "far_field"


@dataclass(frozen=True)
class Meaning:
    """A column by its documented name."""

    name: str
    scale: float = 1.0  # From the title's unit to the name's.
    doubt: str | None = None  # Why the column cannot be used under its present title.


def meaning_of(title: str) -> Meaning | None:
    """Letter case, spaces and punctuation do not count. None for a column of the user's own."""
    title = unicodedata.normalize("NFKC", title.replace("º", "°")).casefold().replace("°", "deg")
    if meaning := _MEANINGS.get(_letters(title)):
        return meaning
    # Any linear unit will do for these: "Real (V/m)", "Wavenumber [rad/mm]".
    stem, *unit = re.split(r"[(\[/]", title, maxsplit=1)
    meaning = _MEANINGS.get(_letters(stem))
    if meaning is None or "db" in "".join(unit):
        return None
    return meaning if meaning.doubt or meaning.name in _ANY_UNIT else None


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title)


def _vocabulary() -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}

    def add(name: str, stems: str, units: dict[str, float] | None = None) -> None:
        for stem in stems.split():
            for unit, scale in (units or {"": 1.0}).items():
                known[stem + unit] = known[f"{stem}in{unit}"] = Meaning(name, scale)
            if units and "" not in units and stem not in known:
                known[stem] = Meaning(
                    name, doubt=f"has no known unit; put the unit in its title, as in {name}"
                )

    angle = dict.fromkeys(("deg", "degree", "degrees"), 1.0)
    angle |= dict.fromkeys(("rad", "radian", "radians"), math.degrees(1))
    hertz = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
    add("wavenumber", "wavenumber wavenumbers k")
    add("frequency_hz", "frequency frequencies freq f", hertz)
    add("real", "real re realpart farfieldreal")
    add("imag", "imag im imaginary imagpart imaginarypart farfieldimag")
    add("magnitude", "magnitude mag amplitude abs")
    add("magnitude_db", "magnitude mag amplitude", dict.fromkeys(("db", "dbm", "dbv"), 1.0))
    add("phase_deg", "phase", angle)
    add(COMPLEX_COLUMN, "farfield field complex value")
    add("file", "file filename")
    add("parameter", "parameter")
    add("background_file", "backgroundfile")
    add("path_m", "path", {"m": 1.0, "cm": 1e-2, "mm": 1e-3})
    for side, prefixes in (("receiver", ("receiver", "rx", "")), ("incident", ("incident",))):
        for prefix in prefixes:
            for axis in "xyz" if prefix else "":
                add(f"{side}_{axis}", f"{prefix}{axis} {prefix}direction{axis}")
            for kind in ("azimuth", "elevation", "colatitude"):
                add(f"{side}_{kind}_deg", prefix + kind, angle)
            doubt = (
                "could be an azimuth, an elevation or a colatitude; rename it "
                f"{side}_azimuth_deg (from +x towards +y), {side}_elevation_deg (up from the "
                f"xy-plane) or {side}_colatitude_deg (down from +z)"
            )
            for stem in ("theta", "phi", "θ", "φ"):
                for unit in ("", *angle):
                    known[prefix + stem + unit] = Meaning(f"{side}_angle", doubt=doubt)
    return known


_MEANINGS = _vocabulary()
_ANY_UNIT = {"wavenumber", "real", "imag", "magnitude", COMPLEX_COLUMN} | {
    f"{side}_{axis}" for side in ("receiver", "incident") for axis in "xyz"
}
