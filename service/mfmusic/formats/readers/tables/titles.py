"""What the title of a table's column means."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

from mfmusic.formats.readers.scales import METRES, SECONDS

TEXT_COLUMNS = ("file", "parameter", "background_file")
COMPLEX_COLUMN = "far_field"
SAMPLE_COLUMNS = ("real", "imag", "magnitude", "magnitude_db", "phase_deg", COMPLEX_COLUMN)
SWEEP_COLUMNS = ("frequency_hz", "wavenumber")
# As in Re(S11), S21 (dB) and re:Trc1_S11.
_PARAMETER = re.compile(r"(?:trc\d+_)?(?<![a-z])(s\d\d|s\d+_\d+)(?!\d)")
_BACKGROUND = re.compile(r"(?<![a-z])(?:background|bg(?![a-z]))")
_BESIDE_PARAMETER = {
    **dict.fromkeys(("db", "logmag", "logmagdb"), "magnitude_db"),
    **dict.fromkeys(("deg", "ang", "angdeg", "angledeg", "argdeg"), "phase_deg"),
    **dict.fromkeys(("rad", "angrad", "anglerad", "argrad"), "phase_rad"),
    **dict.fromkeys(("lin", "linmag"), "magnitude"),
}


@dataclass(frozen=True)
class Meaning:
    """A column by its documented name."""

    name: str
    scale: float = 1.0  # From the title's unit to the name's.
    doubt: str | None = None  # Why the column cannot be used under its present title.
    has_unit: bool = False
    parameter: str | None = None  # Such as S21.
    is_vague: bool = False  # Such as "Angle": it gives way to a column that says "receiver".
    as_position: "Meaning | None" = None  # Of a direction's component with a unit of length.


def meaning_of(title: str) -> Meaning | None:
    """Letter case, spaces and punctuation do not count. None for a column of the user's own."""
    title = unicodedata.normalize("NFKC", title.replace("º", "°")).casefold()
    title = title.replace("°", "deg").replace("μ", "u")
    if meaning := _plain_meaning(title):
        return meaning
    if _BACKGROUND.search(title):
        meaning = meaning_of(_BACKGROUND.sub("", title).strip(" _") or COMPLEX_COLUMN)
        if meaning and meaning.name in (*SAMPLE_COLUMNS, "trace"):
            return replace(meaning, name=f"background_{meaning.name}")
    elif match := _PARAMETER.search(title):
        rest = _PARAMETER.sub("", title)
        bare = "magnitude" if "|" in rest else COMPLEX_COLUMN
        word = _letters(rest) or bare
        meaning = _MEANINGS.get(_letters(_BESIDE_PARAMETER.get(word, word))) or _plain_meaning(rest)
        if meaning and meaning.name in SAMPLE_COLUMNS:
            return replace(meaning, parameter=match[1].upper())
    return None


def mapped_meaning(name: str, title: str) -> Meaning | None:
    """Of a column that the user calls `name`. A unit in its own title is the one that counts."""
    meaning = meaning_of(name)
    if meaning and (unit := re.search(r"[(\[/_ ]([^(\[/_ ]+?)[)\]]?$", title.strip())):
        stem = re.sub(r"_(hz|deg|m|s)$", "", meaning.name)
        own = meaning_of(f"{stem} ({unit[1]})")
        if own and own.has_unit and own.name in (meaning.name, f"{meaning.name}_db"):
            return own
    return meaning and replace(meaning, is_vague=False, as_position=None)


def _plain_meaning(title: str) -> Meaning | None:
    if meaning := _MEANINGS.get(_letters(title)):
        return meaning
    # Any linear unit will do for these: "Real (V/m)", "Wavenumber [rad/mm]".
    stem, *unit = re.split(r"[(\[/]", title, maxsplit=1)
    meaning = _MEANINGS.get(_letters(stem))
    if meaning is None or "db" in "".join(unit):
        return None
    if meaning.name in _ANY_UNIT and (_PARAMETER.search(title) or _BACKGROUND.search(title)):
        return None
    if meaning.name == "time_s" or "_position_" in meaning.name:
        return replace(meaning, doubt="has an unknown unit; use m, cm, mm, um, or s to ps")
    is_usable = meaning.name in _ANY_UNIT or (meaning.doubt and not _PARAMETER.search(title))
    return meaning if is_usable else None


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title)


def _vocabulary() -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}

    def add(
        name: str, stems: str, units: dict[str, float] | None = None, *, is_vague: bool = False
    ) -> None:
        for stem in stems.split():
            for unit, scale in (units or {"": 1.0}).items():
                known[stem + unit] = known[f"{stem}in{unit}"] = Meaning(
                    name, scale, has_unit=bool(unit), is_vague=is_vague
                )
            if units and "" not in units and stem not in known:
                known[stem] = Meaning(
                    name,
                    doubt=f"has no known unit; put the unit in its title, as in {name}",
                    is_vague=is_vague,
                )

    angle = dict.fromkeys(("deg", "degree", "degrees"), 1.0)
    angle |= dict.fromkeys(("rad", "radian", "radians"), math.degrees(1))
    hertz = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
    add("wavenumber", "wavenumber wavenumbers k")
    add("frequency_hz", "frequency frequencies freq f stimulus", hertz)
    add("real", "real re realpart farfieldreal")
    add("imag", "imag im imaginary imagpart imaginarypart farfieldimag")
    add("magnitude", "magnitude mag amplitude abs")
    add("magnitude_db", "magnitude mag amplitude", dict.fromkeys(("db", "dbm", "dbv"), 1.0))
    add("phase_deg", "phase", angle)
    add(COMPLEX_COLUMN, "farfield field complex value samples")
    add("time_s", "time times t twt traveltime", {"": 1.0, "sec": 1.0, "usec": 1e-6} | SECONDS)
    add("trace", "trace traces signal voltage volt volts pressure ampl")
    add("receiver_azimuth_deg", "angle az", angle, is_vague=True)
    add("receiver_elevation_deg", "el", angle, is_vague=True)
    add("file", "file filename")
    add("parameter", "parameter")
    add("background_file", "backgroundfile")
    add("path_m", "path extrapath", METRES)
    lengths = {"": 1.0} | METRES
    for axis in "xyz":
        for side, words in (("receiver", "receiver rx"), ("emitter", "emitter transmitter tx")):
            name = f"{side}_position_{axis}"
            for word in words.split():
                add(name, f"{word}position{axis} {word}pos{axis} {word}{axis}position", lengths)
                add(name, f"{word}{axis} {axis}{word}", METRES)
        # One antenna that both sends and receives.
        stems = f"{axis} position{axis} {axis}position pos{axis} antenna{axis} probe{axis}"
        stems += " position distance" * (axis == "x")
        add(f"receiver_position_{axis}", stems, lengths, is_vague=True)
    for side, prefixes in (("receiver", ("receiver", "rx", "")), ("incident", ("incident",))):
        for prefix in prefixes:
            for axis in "xyz" if prefix else "":
                add(f"{side}_{axis}", f"{prefix}{axis} {prefix}direction{axis}")
                for unit in METRES:
                    if position := known.get(key := f"{prefix}{axis}{unit}"):
                        known[key] = Meaning(f"{side}_{axis}", as_position=position)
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
_ANY_UNIT = {"wavenumber", "real", "imag", "magnitude", "trace", COMPLEX_COLUMN} | {
    f"{side}_{axis}" for side in ("receiver", "incident") for axis in "xyz"
}
