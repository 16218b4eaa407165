"""From delimited text to rows of cells: the header, the delimiter, and blocks of the body.

`pandas.read_csv` is not used: it silently joins the rows between two stray quotation marks, and
its numbers include no Fortran exponent, Unicode minus or complex value.
"""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, TextIO

import numpy as np

from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.decoding import open_text
from mfmusic.formats.readers.tables.titles import Meaning, mapped_meaning, meaning_of
from mfmusic_client import ReadOptions

if TYPE_CHECKING:
    from _csv import Reader

DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error values begin as comments do, and must be reported, not skipped.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|##+[\t;,]\S)|%|!|//|```")
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,| ])"[^"]*$')
_OPENING = 2**16  # characters, in which the header is looked for
_OPENING_LINES = 300
_BLOCK = 2**18  # characters
_LONGEST_ROW = 2**20  # characters: a row may be a whole trace
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*(?:[ed][-+\u2212]?\d+)?", re.IGNORECASE)
_BEGINS_A_NUMBER = np.isin(np.arange(256), list(b"-0123456789"))  # by byte
_SEPARATOR_LINE = re.compile(r"\W*sep=(.)\W*$", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """Where a table's body begins, and how its rows are cut."""

    titles: list[str]
    delimiter: str  # A space stands for any run of blanks.
    lines: int  # That come before the body.
    mapping: Mapping[str, str] = field(default_factory=dict)  # The option of that name.

    def places_of(self, column: str) -> list[int]:
        """Of the columns that a mapping means by this title, or else by this number from 1."""
        titles = list(enumerate(self.titles))
        return (
            [at for at, title in titles if title == column]
            or [at for at, title in titles if _folded(title) == _folded(column)]
            or [at for at, _ in titles if column == str(at + 1)]
        )

    def meanings(self) -> dict[int, Meaning]:
        """By place. A mapped column displaces any other of the same meaning."""
        mapped = {
            at: meaning
            for name, column in self.mapping.items()
            for at in self.places_of(column)
            if (meaning := mapped_meaning(name, self.titles[at]))
        }
        taken = {meaning.name for meaning in mapped.values()}
        own = {at: meaning_of(title) for at, title in enumerate(self.titles)}
        return {at: m for at, m in own.items() if m and m.name not in taken} | mapped


def _folded(title: str) -> str:
    return "".join(title.casefold().split())


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_dead(cell: str) -> bool:
    """Whether a cell says that there is no sample, as MATLAB, NumPy, R and pandas write it."""
    return cell.strip().lower() in ("", "nan", "-nan", "na")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def opening_lines(source: Source, options: ReadOptions) -> list[str]:
    """Enough of the file to recognise it by."""
    return open_text(source, options).read(_OPENING).split("\n")[:_OPENING_LINES]


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells."""
    try:
        return next(_reader([line], delimiter), [])
    except csv.Error:  # A long row without this delimiter is one cell, too long for `csv`.
        return [line]


def find_header(lines: list[str], mapping: Mapping[str, str] | None = None) -> Header | None:
    """The line with the most known titles, whatever titles and comments lie above it."""
    declared = _SEPARATOR_LINE.match(lines[0])
    delimiters = (*declared[1].strip('"'), *DELIMITERS) if declared else DELIMITERS
    best, most = None, (1, True)
    mapped = {_folded(title): name for name, title in (mapping or {}).items()}
    for number, line in enumerate(lines):
        if not re.search(r"[^\W\d_]" if mapped else r"[^\W\d_]{2}", line):
            continue
        # A spreadsheet keeps the line break of a wrapped title, inside quotes.
        end = number + 1
        while _is_open(line) and end < min(len(lines), number + 20):
            line, end = f"{line} {lines[end]}", end + 1
        bare = line.lstrip("\ufeff #%!/")
        for delimiter, titles in _readings(bare, delimiters):
            names = (mapped.get(_folded(title), title) for title in titles if not is_number(title))
            known = {meaning.name for name in names if (meaning := meaning_of(name))}
            # NumPy writes the header as a comment, but a comment may also describe the header.
            score = (len(known), not _COMMENT.match(line))
            if score > most and not _is_open(line):
                best, most = Header(titles, delimiter, end), score
    if best is None:
        return None
    header = _with_delimiter_of_body(_with_units(best, lines), lines)
    return replace(header, mapping=mapping or {})


def guess_header(lines: list[str], mapping: Mapping[str, str] | None = None) -> Header | None:
    """Where no title is known: the line above the first row of numbers, or else no titles."""
    above = ""
    for number, line in enumerate(lines):
        for delimiter in () if is_comment(line) else DELIMITERS:
            cells = split(line, delimiter)
            filled = [cell for cell in cells if cell.strip()]
            if len(filled) > 1 and 2 * sum(map(is_number, filled)) >= len(filled):
                titles = [title.strip() for title in split(above.lstrip("#%! "), delimiter)]
                if len(titles) != len(cells):
                    titles = [""] * len(cells)
                return Header(titles, delimiter, number, mapping or {})
        above = line if line.strip() else above
    return None


def _with_units(header: Header, lines: list[str]) -> Header:
    """Origin and data loggers put the units in a row of their own, below the titles."""
    units = split(lines[header.lines], header.delimiter) if header.lines < len(lines) else []
    if len(units) != len(header.titles) or any(re.match(r"\W*\d(?!/)", unit) for unit in units):
        return header
    titles = []
    for title, unit in zip(header.titles, units, strict=True):
        stem, joined = re.sub(r"[_ ][^_ ]*$", "", title), f"{title} ({unit.strip()})"
        meaning = meaning_of(title)
        if not unit.strip(" -") or meaning is None or meaning_of(f"{stem} {unit}") == meaning:
            titles.append(title)
        elif meaning_of(joined):
            titles.append(joined)
        else:
            return header
    return Header(titles, header.delimiter, header.lines + 1)


def _is_open(line: str) -> bool:
    return line.count('"') % 2 == 1 and _OPEN_QUOTE.search(line) is not None


def _readings(line: str, delimiters: tuple[str, ...]) -> Iterator[tuple[str, list[str]]]:
    for delimiter in delimiters:
        if delimiter != " ":
            yield delimiter, [title.strip() for title in split(line, delimiter)]
    yield " ", [title.strip('"') for title in re.split(r"\s{2,}|\t", line.strip())]
    yield " ", split(re.sub(r"(?<!\s)\s++(?=[(\[])", "", line), " ")


def _with_delimiter_of_body(header: Header, lines: list[str]) -> Header:
    """A header that was typed as one string need not share the delimiter of the rows."""
    body = lines[header.lines :]
    first = next((line for line in body if line.strip() and not _COMMENT.match(line)), "")
    for delimiter in (header.delimiter, *DELIMITERS):
        if len(split(first, delimiter)) == len(header.titles):
            return Header(header.titles, delimiter, header.lines)
    return header


def count_rows(source: Source, header: Header) -> int:
    """The lines of the body that begin as a number does, counted without parsing any."""
    data, count = np.frombuffer(source.data, np.uint8), 0
    for start in range(0, len(data), _BLOCK):
        block = data[start : start + _BLOCK + 1]
        is_ending = (block[:-1] == ord("\n")) | (block[:-1] == ord("\r"))
        count += int(np.count_nonzero(is_ending & _BEGINS_A_NUMBER[block[1:]]))
    return count - header.lines


def read_blocks(source: Source, options: ReadOptions, header: Header) -> Iterator[tuple[int, str]]:
    """The body, a few thousand whole lines at a time, each with the number of its first line."""
    stream = open_text(source, options)
    first = len(list(islice(stream, header.lines))) + 1
    while text := _next_block(source, stream):
        yield first, text.removesuffix("\n")
        first += text.count("\n")


def split_block(
    source: Source, header: Header, first: int, text: str
) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Line numbers, and rows as wide as the header, of the lines that hold data."""
    lines, width = text.split("\n"), len(header.titles)
    if '"' in text:  # A quote in a comment must not swallow the rows below it.
        lines = ["" if _COMMENT.match(line) else line for line in lines]
    reader = _reader(lines, header.delimiter)
    numbers, rows, number = [], [], first
    try:
        for row in reader:
            # Nearly every row is as wide as the header and begins with a number.
            plain = len(row) == width and row[0][-1:].isdigit() and row[0][0] not in "#%!/"
            if plain or (row and _fit(source, header, row, number)):
                numbers.append(number)
                rows.append(row)
            if len(rows) * width > _BLOCK:  # Padding makes short rows wide.
                yield numbers, rows
                numbers, rows = [], []
            if first + reader.line_num > number + 1 and _is_row(lines[reader.line_num - 1], header):
                raise csv.Error
            number = first + reader.line_num
    except csv.Error:
        raise source.refuse(
            f"a quotation mark in row {number} is not closed; close or remove it"
        ) from None
    if rows:
        yield numbers, rows


def _is_row(line: str, header: Header) -> bool:
    """Whether a line that a quoted cell ran into is a whole row by itself."""
    cells = line.split(header.delimiter)
    return len(cells) >= len(header.titles) and '"' not in cells[0]


def _next_block(source: Source, stream: TextIO) -> str:
    text = stream.read(_BLOCK)
    quotes = text.count('"')
    # Finish the line, and any quoted cell that has line breaks in it.
    for _ in range(100):
        rest = stream.readline(_LONGEST_ROW)
        if len(rest) == _LONGEST_ROW:
            raise source.refuse(f"a row has over {_LONGEST_ROW:,} characters; give a row a sample")
        text, quotes = text + rest, quotes + rest.count('"')
        if quotes % 2 == 0:
            break
    return text


def _reader(lines: list[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _fit(source: Source, header: Header, row: list[str], number: int) -> bool:
    """Pad or trim a row to the header's width. False for one that holds no data."""
    cells = [cell.strip().lstrip("\ufeff") for cell in row]
    width = len(header.titles)
    if not "".join(cells).strip("-=\x1a\0") or _COMMENT.match(cells[0]):
        return False
    if cells[0] == "END" and not any(cells[1:]):  # Keysight's analysers close the data so.
        return False
    if cells[:width] == header.titles:  # Files joined end to end repeat their header.
        return False
    surplus = next((cell for cell in cells[width:] if cell), "")
    overlong = surplus and not _COMMENT.match(surplus)
    # Between blanks an empty cell leaves no trace, and those after it move left.
    shifted = header.delimiter == " " and len(cells) < width
    if overlong or shifted:
        hint = " (decimal commas need semicolons between cells)" * (header.delimiter == ",")
        raise source.refuse(
            f"row {number} has {len(cells)} cells for {width} columns; give one a column{hint}"
        )
    row[:] = (cells + [""] * width)[:width]
    return True
