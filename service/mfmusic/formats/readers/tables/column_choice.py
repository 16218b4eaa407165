"""Which of a header's columns are read."""

import difflib
from dataclasses import replace

from mfmusic.errors import Refusal
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.tables.delimited_text import Header
from mfmusic.formats.readers.tables.titles import (
    COMPLEX_COLUMN,
    SAMPLE_COLUMNS,
    SWEEP_COLUMNS,
    TEXT_COLUMNS,
    Meaning,
    meaning_of,
)

_LONGEST_QUOTE = 40
_SIGNALS = (*SAMPLE_COLUMNS, "trace")
_BACKGROUNDS = tuple(f"background_{name}" for name in _SIGNALS)
_MAPPING_NAMES = (
    *SWEEP_COLUMNS,
    *("frequency_mhz", "frequency_ghz", "time_s", "time_us", "time_ns"),
    *_SIGNALS,
    *(
        f"{side}_{part}"
        for side in ("receiver", "incident")
        for part in ("azimuth_deg", "elevation_deg", "colatitude_deg", *"xyz")
    ),
    *(f"{side}_position_{axis}" for side in ("receiver", "emitter") for axis in "xyz"),
    "path_m",
    *_BACKGROUNDS,
    *TEXT_COLUMNS,
)
_THIRD_AXES = [
    f"{side}_{axis}"
    for side in ("receiver", "incident")
    for axis in ("elevation_deg", "colatitude_deg")
]


def names_in(header: Header) -> set[str]:
    """The documented names of a header's columns."""
    return {meaning.name for meaning in header.meanings().values()}


def is_index(header: Header) -> bool:
    """Whether the rows name files, where a table of samples has frequencies or times."""
    names = names_in(header)
    has_traces = "time_s" in names and not names.isdisjoint(_SIGNALS)
    return "file" in names and names.isdisjoint(SWEEP_COLUMNS) and not has_traces


def refuse_columns(source: Source, header: Header, gaps: dict[str, str]) -> Refusal:
    """A 422 that lists the columns. `gaps` goes from a missing column's name to what to say."""
    meanings = header.meanings()
    holds = {
        title or str(at + 1): f"read as {m.name}"
        if (m := meanings.get(at)) and not m.doubt
        else "not recognised"
        for at, title in enumerate(header.titles)
    }
    remedies = {
        f"mapping.{name}": f"{cause}; name a column with --map {name}=TITLE"
        for name, cause in gaps.items()
    }
    return source.refuse_incomplete(remedies, holds=holds, names=_MAPPING_NAMES)


def require_columns(source: Source, header: Header, names: set[str], *, antennas: bool) -> None:
    """Refuse with all that a table of samples, or an index, lacks."""
    gaps = {}
    if antennas and not any(name.startswith("receiver_") for name in names):
        gaps["receiver_azimuth_deg"] = (
            "there are no columns for the receiver: receiver_azimuth_deg, receiver_x and "
            "receiver_y, or receiver_position_x and receiver_position_y"
        )
    if "time_s" in names:
        if "trace" not in names:
            gaps["trace"] = "there are times, but no column trace with the signal"
    elif "file" not in names:
        if names.isdisjoint(SWEEP_COLUMNS):
            gaps["frequency_hz"] = (
                "there is no column wavenumber, frequency_hz (or _khz, _mhz, _ghz) or time_s"
            )
        is_polar = "phase_deg" in names and names & {"magnitude", "magnitude_db"}
        if not (is_polar or COMPLEX_COLUMN in names):
            for name, part in (("real", "real"), ("imag", "imaginary")):
                if name not in names:
                    gaps[name] = (
                        f"the samples have no {part} part: they need real and imag, or magnitude "
                        "(or magnitude_db) and phase_deg"
                    )
    if gaps:
        if not any(header.titles):
            first = next(iter(gaps))
            gaps[first] = f"the table needs a header, or a mapping by column numbers: {gaps[first]}"
        raise refuse_columns(source, header, gaps)


def _check_mapping(source: Source, header: Header) -> None:
    used: dict[int, str] = {}
    for name, column in header.mapping.items():
        if meaning_of(name) is None:
            alike = difflib.get_close_matches(name, _MAPPING_NAMES, 1)
            hint = f"is it {alike[0]}?" if alike else f"use one of {', '.join(_MAPPING_NAMES)}"
            message = f"{named('mapping')} has the unknown name {quote(name)}; {hint}"
            raise source.refuse(message, option="mapping")
        if len(places := header.places_of(column)) != 1:
            cause = f"{len(places) or 'no'} columns are titled or numbered {quote(column)}"
            raise refuse_columns(source, header, {name: cause})
        if (other := used.setdefault(places[0], name)) != name:
            raise refuse_columns(source, header, {name: f"{quote(column)} is already {other}"})


def _of_one_parameter(
    source: Source, meanings: dict[int, Meaning], wanted: str | None
) -> dict[int, Meaning]:
    held = sorted({m.parameter for m in meanings.values() if m.parameter})
    wanted = wanted and wanted.strip().upper()
    if not wanted and any(m.name in SAMPLE_COLUMNS and not m.parameter for m in meanings.values()):
        plain = {at: m for at, m in meanings.items() if not m.parameter}
        if len({m.name for m in plain.values()} & set(SAMPLE_COLUMNS)) > 1:
            return plain
    if held and (wanted not in held if wanted else len(held) > 1):
        message = f"the columns hold {', '.join(held[:16])}; choose one with {named('parameter')}"
        raise source.refuse(message, option="parameter")
    return {at: m for at, m in meanings.items() if not wanted or m.parameter in (None, wanted)}


def _in_context(header: Header, meanings: dict[int, Meaning]) -> dict[int, Meaning]:
    """Settle the titles whose meaning depends on the other columns."""
    names = {meaning.name for meaning in meanings.values()}
    has_traces = "time_s" in names and names.isdisjoint(SWEEP_COLUMNS) and not is_index(header)
    has_incidence = any(name.startswith("incident_") for name in names)
    has_emitters = not has_incidence and any(name.startswith("emitter_") for name in names)
    if has_traces or has_emitters:
        meanings = {at: meaning.as_position or meaning for at, meaning in meanings.items()}
    receivers = [m for m in meanings.values() if m.name.startswith("receiver_")]
    # Directions come before positions, and a title that names the receiver before a vague one.
    first = min(((m.is_vague, "_position_" in m.name) for m in receivers), default=None)
    kept = {}
    for at, meaning in meanings.items():
        name = meaning.name
        if name.startswith("receiver_") and first:
            is_outranked = meaning.is_vague and any(
                m.name in (name, "receiver_x") and not m.is_vague for m in receivers
            )
            if is_outranked or ("_position_" in name) != first[1]:
                continue
        elif name.startswith("emitter_") and not has_emitters:
            continue
        elif has_traces and name in (*_SIGNALS, *_BACKGROUNDS):
            # An "amplitude" or a "value" is the signal itself.
            if name.removeprefix("background_") not in ("trace", "magnitude", "real", "far_field"):
                continue
            name = "background_trace" if name in _BACKGROUNDS else "trace"
        elif not has_traces and name in ("time_s", "trace", "background_trace"):
            continue
        kept[at] = replace(meaning, name=name)
    return kept


def choose_columns(source: Source, header: Header, parameter: str | None) -> dict[int, Meaning]:
    """The columns to read, by place. One that is in doubt is refused, unless another serves."""
    _check_mapping(source, header)
    meanings = _in_context(header, _of_one_parameter(source, header.meanings(), parameter))
    sure = {meaning.name for meaning in meanings.values() if not meaning.doubt}
    spare = set(_BACKGROUNDS if is_index(header) else TEXT_COLUMNS)
    if sure & {"real", "imag", "phase_deg"}:
        spare.add(COMPLEX_COLUMN)
    chosen: dict[str, int] = {}
    for place, meaning in meanings.items():
        title = quote(header.titles[place])
        if meaning.name in spare or (meaning.doubt and _is_covered(meaning.name, sure)):
            continue
        if meaning.doubt:
            if meaning.name == "path_m" and not is_index(header):
                continue  # A bare "path" is as likely that of a file.
            cause = f"column {place + 1} ({title}) {meaning.doubt}"
            name = meaning.name.replace("_angle", "_azimuth_deg")
            raise refuse_columns(source, header, {name: cause})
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
