"""Which of a header's columns are read."""

import difflib

from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.delimited_text import Header
from mfmusic.formats.readers.tables.titles import COMPLEX_COLUMN, TEXT_COLUMNS, Meaning, meaning_of

_LONGEST_QUOTE = 40
_INDEX_COLUMNS = (*TEXT_COLUMNS, "path_m")
_THIRD_AXES = [
    f"{side}_{axis}"
    for side in ("receiver", "incident")
    for axis in ("elevation_deg", "colatitude_deg")
]


def names_in(header: Header) -> set[str]:
    """The documented names of a header's columns."""
    return {meaning.name for title in header.titles if (meaning := meaning_of(title))}


def is_index(header: Header) -> bool:
    """Whether the rows name files, where a table of samples has frequencies."""
    names = names_in(header)
    return "file" in names and not names & {"wavenumber", "frequency_hz"}


def choose_columns(source: Source, header: Header) -> dict[int, Meaning]:
    """The columns to read, by place. One that is in doubt is refused, unless another serves."""
    meanings = {at: m for at, title in enumerate(header.titles) if (m := meaning_of(title))}
    sure = {meaning.name for meaning in meanings.values() if not meaning.doubt}
    spare = set() if is_index(header) else set(_INDEX_COLUMNS)
    if sure & {"real", "imag", "phase_deg"}:
        spare.add(COMPLEX_COLUMN)
    chosen: dict[str, int] = {}
    for place, meaning in meanings.items():
        title = quote(header.titles[place])
        if meaning.name in spare or (meaning.doubt and _is_covered(meaning.name, sure)):
            continue
        if meaning.doubt:
            raise source.refuse(f"column {place + 1} ({title}) {meaning.doubt}")
        if (first := chosen.setdefault(meaning.name, place)) != place:
            raise source.refuse(
                f"columns {first + 1} and {place + 1} ({title}) both give {meaning.name}; keep one"
            )
    # Without a misspelt elevation, the table would be read as a scene in the plane.
    for place, title in enumerate(header.titles):
        if place not in meanings:
            for name in difflib.get_close_matches(title.lower(), _THIRD_AXES, 1, cutoff=0.85):
                if not _is_covered(name, sure):
                    raise source.refuse(
                        f"column {place + 1} ({quote(title)}) is unknown; is it {name}? Rename it"
                    )
    return {place: meanings[place] for place in chosen.values()}


def _is_covered(name: str, sure: set[str]) -> bool:
    side = name.partition("_")[0]
    substitutes = {
        "frequency_hz": {"wavenumber"},
        "phase_deg": {"imag", COMPLEX_COLUMN},
    }.get(name, {f"{side}_x", f"{side}_elevation_deg", f"{side}_colatitude_deg"})
    if name.endswith("_azimuth_deg"):
        substitutes = {f"{side}_x"}
    return bool(sure & {name, *substitutes})


def quote(text: str) -> str:
    """A title or a cell, short enough for a message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")
