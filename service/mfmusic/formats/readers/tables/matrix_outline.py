"""Recognising a matrix of traces, and the rows of labels above its numbers."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import takewhile

from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.decoding import open_text
from mfmusic.formats.readers.tables.delimited_text import (
    DELIMITERS,
    Header,
    is_comment,
    is_dead,
    is_number,
    split,
)
from mfmusic.formats.readers.tables.titles import Meaning, meaning_of
from mfmusic_client import ReadOptions

_OPENING = 2**20  # characters: several rows, though each be a whole trace
_OPENING_LINES = 300
_SHORTEST_TRACE = 16


@dataclass(frozen=True)
class Outline:
    """What stands above the numbers."""

    header: Header
    labels: list[list[str]]  # Rows as wide as the matrix.
    indent: int  # Empty columns before it, as where a sheet begins at B2.

    def corner(self) -> list[Meaning]:
        r"""What the first cell of a lone row of labels names: one axis, or two as in "t \ x"."""
        return _axes_named(self.labels[0][0]) if len(self.labels) == 1 else []

    def corner_for(self, *, is_time: bool) -> Meaning | None:
        """The corner's title for the times, or for the positions."""
        return next((each for each in self.corner() if (each.name == "time_s") == is_time), None)

    def titled_columns(self) -> list[Meaning]:
        """Of the leading columns. A lone title before a row of numbers may be that row's."""
        row = self.labels[-1] if self.labels else []
        axes = [axis for axis in takewhile(bool, map(axis_named, row)) if axis]
        if len(axes) == 1 and is_number(row[1]):
            return []
        return axes

    @property
    def may_be_table(self) -> bool:
        """Whether it has a few columns below words, which may be titles of the user's own."""
        return bool(self.labels) and not self.is_wide and not any(map(_holds_numbers, self.labels))

    @property
    def is_wide(self) -> bool:
        """Whether it has more columns than a table with a row a sample would."""
        return len(self.header.titles) >= _SHORTEST_TRACE

    @property
    def names_an_axis(self) -> bool:
        """Whether the file itself says that it holds times or positions."""
        return bool(self.corner()) or any(axis_named(row[0]) for row in self.labels)


def axis_named(title: str) -> Meaning | None:
    """Times or a coordinate, if that is what the title means."""
    meaning = meaning_of(title)
    meaning = meaning and (meaning.as_position or meaning)
    return meaning if meaning and re.search("^time_s|_position_", meaning.name) else None


def _axes_named(cell: str) -> list[Meaning]:
    for parts in (re.split(r"\\|\s/\s", cell), cell.split("/"), [cell]):
        if len(axes := [axis for part in parts if (axis := axis_named(part))]) == len(parts):
            return axes
    return []


def find_outline(source: Source, options: ReadOptions) -> Outline | None:
    """None unless the file goes on in rows of numbers, enough for traces, below no other titles."""
    stream = open_text(source, options)
    lines = (stream.read(_OPENING) + stream.readline(_OPENING)).split("\n")[:_OPENING_LINES]
    data = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    for delimiter in DELIMITERS:
        # Of several rows, since one may be damaged, or a footer.
        rows = [_cells(line, delimiter) for line in data[-3:]]
        if widths := [len(row) for row in rows if len(row) > 2 and _holds_numbers(row)]:
            if max(*widths, len(data)) < _SHORTEST_TRACE:
                return None
            # A labelled row shows the width, though the last column be empty below it.
            tops = [_cells(line, delimiter) for line in data[:3]]
            widths += [len(row) for row in tops if _holds_numbers(row) and not is_number(row[0])]
            numeric = filter(_holds_numbers, (_cells(line, delimiter) for line in data))
            indent = min(next(at for at, cell in enumerate(row) if cell) for row in numeric)
            outline = _outline(lines, delimiter, max(widths) - indent, indent)
            return None if outline is None or _is_sample_table(outline) else outline
    return None


def _holds_numbers(cells: list[str]) -> bool:
    return 2 * sum(is_number(cell) or (bool(cell) and is_dead(cell)) for cell in cells) > len(cells)


def _outline(lines: list[str], delimiter: str, width: int, indent: int) -> Outline | None:
    labels: list[list[str]] = []
    for number, line in enumerate(lines):
        cells = _cells(line.lstrip("#%!") if is_comment(line) else line, delimiter)[indent:]
        if not cells:
            continue
        is_numeric = _holds_numbers(cells) and 2 * len(cells) > width and not is_comment(line)
        if is_numeric and delimiter == " " and len(cells) == width - 1 and not labels:
            labels.append(["", *cells])  # Between blanks, an empty corner leaves no trace.
        # Below the titles, a row of numbers is data even if its first cell is damaged.
        elif is_numeric and (
            is_number(cells[0]) or cells[0].lower() == "nan" or _are_titles(labels, above=cells)
        ):
            titles = labels[-1] if labels else [""] * width
            return Outline(Header([""] * indent + titles, delimiter, number), labels, indent)
        elif len(cells) == width or (len(cells) == 1 and labels and axis_named(cells[0])):
            labels.append(cells + [""] * (width - len(cells)))
    return None


def _are_titles(labels: list[list[str]], *, above: list[str]) -> bool:
    return bool(labels) and bool(_axes_named(labels[-1][0])) and not axis_named(above[0])


def _is_sample_table(outline: Outline) -> bool:
    """Whether the titles are those of a table with a row a sample."""
    for row in outline.labels:
        names = {meaning.name for cell in row if (meaning := axis_named(cell) or meaning_of(cell))}
        if any(re.match(r"freq|wave|file|.*_deg$|incident", name) for name in names):
            return True
        has_position = any("_position_" in name for name in names)
        if "time_s" in names and len(names) > 1 and (has_position or not outline.is_wide):
            return True
    return False


def _cells(line: str, delimiter: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line)
    cells = [cell.strip() for cell in split(line, delimiter)] if len(line) < _OPENING else []
    while cells and not cells[-1]:
        cells.pop()
    return cells
