"""Recognising a matrix of traces, and the rows of labels above its numbers."""

import re
from dataclasses import dataclass
from itertools import takewhile

from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.decoding import open_text
from mfmusic.formats.readers.tables.delimited_text import (
    DELIMITERS,
    Header,
    is_comment,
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

    def corner(self) -> list[Meaning]:
        r"""What the first cell of a lone row of labels names: one axis, or two as in "t \ x"."""
        if len(self.labels) != 1:
            return []
        cell = self.labels[0][0]
        for parts in (re.split(r"\\|\s/\s", cell), cell.split("/"), [cell]):
            if len(axes := [axis for part in parts if (axis := axis_named(part))]) == len(parts):
                return axes
        return []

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


def find_outline(source: Source, options: ReadOptions) -> Outline | None:
    """None unless the file goes on in rows of numbers, enough for traces, below no other titles."""
    stream = open_text(source, options)
    lines = (stream.read(_OPENING) + stream.readline(_OPENING)).split("\n")[:_OPENING_LINES]
    data = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    for delimiter in DELIMITERS:
        # Of several rows, since one may be damaged, or a footer.
        rows = [_cells(line, delimiter) for line in data[-3:]]
        if widths := [len(row) for row in rows if len(row) > 2 and all(map(is_number, row))]:
            if max(*widths, len(data)) < _SHORTEST_TRACE:
                return None
            return _outline(lines, delimiter, max(widths))
    return None


def _outline(lines: list[str], delimiter: str, width: int) -> Outline | None:
    labels: list[list[str]] = []
    for number, line in enumerate(lines):  # noqa: B007
        cells = _cells(line.lstrip("#%!") if is_comment(line) else line, delimiter)
        if len(cells) > 1 and is_number(cells[0]) and not is_comment(line):
            if len(cells) == width - 1 and not labels and all(map(is_number, cells)):
                labels.append(["", *cells])  # Between blanks, an empty corner leaves no trace.
                continue
            if len(cells) == width or labels:
                break
        if len(cells) == width or (len(cells) == 1 and labels and axis_named(cells[0])):
            labels.append(cells + [""] * (width - len(cells)))
    else:
        return None
    outline = Outline(Header(labels[-1] if labels else [""] * width, delimiter, number), labels)
    titles = {meaning.name for row in labels for cell in row if (meaning := meaning_of(cell))}
    # Times and positions side by side are a table with a row a sample.
    beside = {axis.name for cell in outline.header.titles if (axis := axis_named(cell))}
    if "time_s" in beside and len(beside) > 1:
        return None
    beside_signal = "time_s" in beside and width < _SHORTEST_TRACE and len(titles) > 1
    is_table = (beside_signal and len(labels) == 1) or any(
        re.match("freq|wave|file|.*_deg$|incident", name) for name in titles
    )
    return None if is_table else outline


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in split(line, delimiter)] if len(line) < _OPENING else []
    while cells and not cells[-1]:
        cells.pop()
    return cells
