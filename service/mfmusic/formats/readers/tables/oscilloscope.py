"""The CSV exports of oscilloscopes: a preamble, and then a column for each channel.

The times are a column, or else a start and an increment above the samples.
"""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import numerals
from mfmusic.formats.readers.tables.delimited_text import DELIMITERS, Header, is_number, split
from mfmusic.formats.readers.tables.samples import read_times
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.tables.titles import Meaning, meaning_of
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning

# These are matched against titles without blanks or punctuation.
_CHANNEL = re.compile(r"(?:ch|chan|channel|c)(\d{1,3}|[a-h])(?:in)?(?:m?v|volts?|voltage)?")
_VOLTS = re.compile(r"m?v|volts?|voltage|value|ampl|amplitude")
_SECONDS = re.compile(r"xaxis|seconds?|ins")
_INCREMENT = re.compile(r"(?:[xt]?inc(?:rement)?|sampl(?:e|ing)(?:interval|period)|deltat)s?")
_RATE = re.compile(r"sampl(?:e|ing)rate(?:hz|sas|ss)?")
_START = re.compile(r"(?:x?start(?:time)?|x(?:origin|org|zero)|t0)s?")
_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Export:
    header: Header
    channels: dict[int, int]  # the column of each, by its number from 1
    times: tuple[int, Meaning] | None  # their column
    preamble: dict[str, str]  # values by their names, without blanks or punctuation
    counter: int | None = None  # the column that numbers the samples


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def find_export(lines: list[str]) -> Export | None:
    """None for any other kind of table."""
    for delimiter in DELIMITERS[:3]:
        rows = [[cell.strip(" \ufeff") for cell in split(line, delimiter)] for line in lines]
        for row in rows:
            while row and not row[-1]:
                row.pop()
        if export := _beside_preamble(rows, delimiter) or _below_preamble(rows, delimiter):
            return export
    return None


def _beside_preamble(rows: list[list[str]], delimiter: str) -> Export | None:
    """Some scopes fill three columns with the preamble, and the next two with the samples."""
    for number, row in enumerate(rows):
        if len(row) == 5 and _letters(row[0]) == "recordlength" and all(map(is_number, row[3:])):
            header = Header(["", "", "", "time", "trace"], delimiter, number)
            return Export(header, {1: 4}, (3, Meaning("time_s", has_unit=True)), {})
    return None


def _below_preamble(rows: list[list[str]], delimiter: str) -> Export | None:
    numeric = [at for at, row in enumerate(rows) if row and all(map(is_number, row))]
    if len(numeric) < _FEWEST_ROWS or not (above := [row for row in rows[: numeric[0]] if row]):
        return None
    width = len(rows[numeric[0]])
    preamble = {_letters(row[0]): row[1] for row in above if len(row) > 1}
    pairs = (cell.partition("=") for row in above for cell in row)
    preamble |= {_letters(name): value.strip() for name, _, value in pairs if value}
    titles, units = above[-1], [""] * width
    is_named = any(_CHANNEL.fullmatch(_letters(cell)) for cell in titles)
    if len(above) > 1 and not is_named and _names_channels(above[-2]) and len(titles) >= width:
        titles, units = above[-2], above[-1]
        preamble |= {_letters(name): value for name, value in zip(titles, units, strict=False)}
    titles = (titles + [""] * width)[:width]
    header = Header(titles, delimiter, numeric[0])
    times = _times(titles[0], units[0]) if width > 1 else None
    has_step = any((_INCREMENT.fullmatch(name) or _RATE.fullmatch(name)) for name in preamble)
    is_counted = width > 1 and _letters(titles[0]) in ("x", "sequence", "index", "sample", "n")
    if times is None and not (
        has_step and (is_counted or width == 1 or _names_channels(["", *titles]))
    ):
        return None
    first = int(times is not None or is_counted)
    # Titles such as "Time, Amplitude" alone are those of an ordinary table.
    is_lone = width == first + 1 and (width == 1 or _VOLTS.fullmatch(_letters(titles[-1])))
    if is_lone and (times is None or meaning_of(titles[0]) is None):
        return Export(header, {1: first}, times, preamble, 0 if is_counted else None)
    if not _names_channels(titles if first else ["", *titles]):
        return None
    channels = {_number_of(title): at for at, title in enumerate(titles) if at >= first}
    if len(channels) < width - first:
        return None
    return Export(header, channels, times, preamble, 0 if is_counted else None)


def _names_channels(titles: list[str]) -> bool:
    """Whether the titles after the first are those of channels."""
    names = [_letters(title) for title in titles[1:]]
    names = [name for name in names if not (_START.fullmatch(name) or _INCREMENT.fullmatch(name))]
    is_numbered = _letters(titles[0]) == "xaxis" and all(map(str.isdecimal, names))
    return bool(names) and (is_numbered or all(map(_CHANNEL.fullmatch, names)))


def _number_of(title: str) -> int:
    name = match[1] if (match := _CHANNEL.fullmatch(_letters(title))) else _letters(title)
    return int(name[:9]) if name.isdecimal() else ord(name[0]) - ord("a") + 1


def _times(title: str, unit: str) -> tuple[int, Meaning] | None:
    if _SECONDS.fullmatch(_letters(title)) or _SECONDS.fullmatch(_letters(unit)):
        return 0, Meaning("time_s", has_unit=True)
    meaning = meaning_of(f"{title} ({unit.strip('()[]')})" if unit else title) or meaning_of(title)
    return (0, meaning) if meaning and meaning.name == "time_s" and not meaning.doubt else None


def read_export(
    source: Source, export: Export, options: ReadOptions, limits: Limits
) -> tuple[Floats, Floats, list[ResultWarning]]:
    """The times [N] in seconds, the traces [channels][N], and notes."""
    meanings = {at: Meaning(f"trace {n + 1}") for n, at in enumerate(export.channels.values())}
    if export.times:
        meanings[export.times[0]] = export.times[1]
    elif export.counter is not None:
        meanings[export.counter] = Meaning("counter")
    header = export.header
    if len(header.titles) == 1:  # Its commas can only be decimal marks.
        header = replace(header, delimiter=";" if header.delimiter != "," else ",")
    table = Table(source, options, limits, header, meanings)
    traces = np.array([table.numbers[f"trace {n + 1}"] for n in range(len(export.channels))])
    if export.times:
        return read_times(table, "time_s", options), traces, table.warnings
    counts = table.numbers.get("counter", np.arange(float(len(table))))
    step_s = _value(source, export, _INCREMENT)
    rate_hz = _value(source, export, _RATE) if step_s is None else None
    step_s = 1 / rate_hz if rate_hz else step_s
    if not step_s or step_s < 0:
        raise source.refuse("the time between samples is not above zero; export the file again")
    # Where a part of the memory is saved, the start is that of its first sample.
    times = (_value(source, export, _START) or 0) + step_s * (counts - counts[0])
    return times, traces, table.warnings


def _value(source: Source, export: Export, name: re.Pattern[str]) -> float | None:
    for own, text in export.preamble.items():
        if name.fullmatch(own):
            mark: numerals.DecimalMark = "comma" if "," in text else "point"
            bare = re.sub(r"\s*(?:s|hz|sa?/s)$", "", text, flags=re.IGNORECASE)
            value = float(numerals.to_numbers([bare], mark, grouped=False, kind=float)[0])
            if not math.isfinite(value):
                raise source.refuse(f"the preamble's {own} is {text[:40]!r}; write a plain number")
            return value
    return None
