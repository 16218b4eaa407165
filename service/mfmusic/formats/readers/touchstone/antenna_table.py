"""The table with a row for each port of a multi-port file, which says where its antenna stands."""

import re

from mfmusic.formats.readers.scales import METRES
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import titles
from mfmusic.formats.readers.tables.column_choice import quote
from mfmusic.formats.readers.tables.delimited_text import DELIMITERS, Header, split
from mfmusic.formats.readers.tables.table import Table
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

COORDINATES = ("position_x", "position_y", "position_z")
NAMES = ("port", *COORDINATES, "cable", "file", "background_file")
_UNIT = rf"(?:in)?(?P<unit>{'|'.join(METRES)})?"
_TITLES = {
    "port": r"port(?:number|no|nr)?",
    **{
        name: rf"(?:antenna|element)?(?:position|pos)?{name[-1]}(?:position|pos)?{_UNIT}"
        for name in COORDINATES
    },
    "cable": rf"cable(?:length|path)?{_UNIT}",
    "file": r"file(?:name)?",
    "background_file": r"backgroundfile",
}
# A table with one of these has a row for each sample or channel, whatever else it has.
_OF_OTHER_TABLES = ("frequency", "wavenumber", "time", "parameter")

_Column = tuple[str, float | None]
"""A documented name, and the factor to metres if the title has a unit."""


def find_header(lines: list[str], options: ReadOptions) -> Header | None:
    """The line that names a port and a coordinate, unless this is another kind of table."""
    word = (options.mapping or {}).get("port", "port").casefold()
    for number, line in enumerate(lines, start=1):
        if word not in line.casefold():
            continue
        bare = line.lstrip("\ufeff #%!/")
        for delimiter in DELIMITERS:
            cells = split(re.sub(r" (?=[(\[])", "", bare) if delimiter == " " else bare, delimiter)
            header = Header([cell.strip() for cell in cells], delimiter, number)
            names = {name for name, _ in _columns(header, options).values()}
            others = filter(None, map(titles.meaning_of, header.titles))
            is_other = any(each.name.startswith(_OF_OTHER_TABLES) for each in others)
            if "port" in names and not names.isdisjoint(COORDINATES) and not is_other:
                return _with_units(header, lines)
    return None


def _with_units(header: Header, lines: list[str]) -> Header:
    """The units may stand in a row of their own, below the titles."""
    row = split(lines[header.lines], header.delimiter) if header.lines < len(lines) else []
    units = [cell.strip(" ()[]-") for cell in row]
    if len(units) != len(header.titles) or METRES.keys().isdisjoint(units):
        return header
    joined = [
        f"{title} ({unit})"
        if unit and not re.search(rf"[\W_]{re.escape(unit)}\W?$", title)
        else title
        for title, unit in zip(header.titles, units, strict=True)
    ]
    return Header(joined, header.delimiter, header.lines + 1)


def read_table(
    source: Source, header: Header, options: ReadOptions, limits: Limits
) -> tuple[Table, bool]:
    """The columns by their `NAMES`, and whether the titles gave the unit of length."""
    columns = _columns(header, options)
    names = [name for name, _ in columns.values()]
    gaps = {
        f"mapping.{name}": f"there is no column {quote(title)} for {name[:60]}, or no such name"
        for name, title in (options.mapping or {}).items()
        if _column(name) is None or title.casefold() not in map(str.casefold, header.titles)
    }
    gaps |= {
        f"mapping.{name}": f"several columns give {name}; keep one"
        for name in names
        if names.count(name) > 1
    }
    others = [title for at, title in enumerate(header.titles) if title and at not in columns]
    # Without a coordinate whose unit is unknown, the scene would lose a dimension.
    for title in others:
        column = _column(re.split(r"[(\[/_ ]", title)[0])
        if column and column[0] in COORDINATES and column[0] not in names:
            gaps[f"mapping.{column[0]}"] = f"{quote(title)} needs the unit m, cm, mm or um"
    scales = {scale for name, scale in columns.values() if name in (*COORDINATES, "cable")}
    if None in scales and len(scales) > 1:
        gaps["mapping"] = "only some lengths have a unit; put one in each title, as in x_mm"
    if gaps:
        raise source.refuse_incomplete(gaps, holds=dict.fromkeys(header.titles, ""), names=NAMES)
    meanings = {at: titles.Meaning(name, scale or 1.0) for at, (name, scale) in columns.items()}
    table = Table(source, options, limits, header, meanings)
    if others:
        listed = ", ".join(map(quote, others[:10]))
        table.warn("ignored_columns", f"These columns were not used: {listed}.", "note")
    return table, None not in scales


def _columns(header: Header, options: ReadOptions) -> dict[int, _Column]:
    """By place. A mapped column displaces another of that name."""
    mapped = {title.casefold(): name for name, title in (options.mapping or {}).items()}
    taken = {column[0] for name in mapped.values() if (column := _column(name))}
    columns = {}
    for place, title in enumerate(header.titles):
        if column := _column(mapped.get(title.casefold(), "")):
            unit = re.search(rf"[\W_]({'|'.join(METRES)})\W?$", title.casefold())
            columns[place] = column[0], column[1] or (METRES[unit[1]] if unit else None)
        elif (column := _column(title)) and column[0] not in taken:
            columns[place] = column
    return columns


def _column(title: str) -> _Column | None:
    letters = re.sub(r"[\W_]", "", title.casefold().replace("μ", "u"))
    for name, pattern in _TITLES.items():
        if match := re.fullmatch(pattern, letters):
            return name, METRES.get(match.groupdict().get("unit") or "")
    return None
