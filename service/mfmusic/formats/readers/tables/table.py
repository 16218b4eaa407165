"""A table's known columns as arrays. Sample tables, sweep indexes and Fresnel files share it."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mfmusic.errors import Refusal
from mfmusic.formats.readers.assembly import named
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import numerals
from mfmusic.formats.readers.tables.column_choice import choose_columns, quote, require_columns
from mfmusic.formats.readers.tables.delimited_text import (
    Header,
    count_rows,
    find_header,
    guess_header,
    is_dead,
    opening_lines,
    read_blocks,
    split_block,
)
from mfmusic.formats.readers.tables.titles import COMPLEX_COLUMN, TEXT_COLUMNS, Meaning, meaning_of
from mfmusic.formats.sizes import check_count, too_large
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning
from mfmusic_client._wire.results import Severity

GAP = "the cell is empty or 'NaN'; correct it, or make all of a dead trace NaN"
# Room for a spreadsheet that saves all of its empty rows.
_MOST_SKIPPED_LINES = 2**21
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d]{1,7}|°)\s*")


class Table:
    """Columns by their documented names, in those names' units."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        limits: Limits,
        header: Header,
        meanings: Mapping[int, Meaning],
        *,
        may_be_dead: Collection[str] = (),
    ) -> None:
        """Read the body. `meanings` are of the columns wanted, by their place in the header.

        In the columns that `may_be_dead`, a cell that is empty or says NaN is left to the caller.
        """
        self.source, self._may_be_dead = source, set(may_be_dead)
        self.warnings: list[ResultWarning] = []
        self.texts: dict[str, list[str]] = {}
        self.meanings = {meaning.name: meaning for meaning in meanings.values()}
        self._header = header
        self._places = {meaning.name: place for place, meaning in meanings.items()}
        self._mark, self._grouped = options.decimal, options.decimal is not None
        self._blocks: dict[str, list[NDArray[Any]]] = {}
        self._lines: list[NDArray[np.int64]] = []
        if len(source.data) > limits.max_samples:  # A small table is soon parsed in any case.
            self._check_length(count_rows(source, header), limits)
        for first, text in read_blocks(source, options, header):
            if not self._add_plain(first, text):
                for lines, rows in split_block(source, header, first, text):
                    self._add_rows(lines, rows)
            self._check_length(len(self), limits)
            if first > 2 * len(self) + _MOST_SKIPPED_LINES:
                raise source.refuse(
                    f"over {_MOST_SKIPPED_LINES:,} lines are empty or comments; remove them"
                )
        if not self._lines:
            raise source.refuse("the table has a header but no rows; add them")
        self.numbers = {name: np.concatenate(self._blocks.pop(name)) for name in list(self._blocks)}
        for name, values in self.numbers.items():
            with np.errstate(over="ignore"):
                values *= meanings[self._places[name]].scale
            self.require(~np.isinf(values), name, "the number is too large")

    @classmethod
    def parse(
        cls, source: Source, options: ReadOptions, limits: Limits, *, antennas: bool = True
    ) -> Self:
        """Find the header, and read the columns that it names. An index has its files' antennas."""
        lines = opening_lines(source, options)
        header = find_header(lines, options.mapping) or guess_header(lines, options.mapping)
        if header is None:
            raise source.refuse("no row names the columns; add a header")
        meanings = choose_columns(source, header, options.parameter)
        require_columns(source, header, {m.name for m in meanings.values()}, antennas=antennas)
        table = cls(source, options, limits, header, meanings, may_be_dead=["trace"] * antennas)
        if others := [t for at, t in enumerate(header.titles) if t and at not in meanings]:
            listed = ", ".join(quote(title) for title in others[:10])
            table.warn("ignored_columns", f"These columns were not used: {listed}.", "note")
        return table

    @property
    def decimal_mark(self) -> numerals.DecimalMark | None:
        """None if no number has shown it."""
        return self._mark

    def title(self, name: str) -> str:
        """As the file has it."""
        return self._header.titles[self._places[name]]

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def __len__(self) -> int:
        return sum(map(len, self._lines))

    def refuse(self, row: int, name: str, message: str, *, option: str | None = None) -> Refusal:
        """A 422 about a cell. `row` counts the arrays' entries; the message, the file's lines."""
        line, place = np.concatenate(self._lines)[row], self._places[name]
        where = f"row {line}, column {place + 1} ({quote(self._header.titles[place])})"
        return self.source.refuse(f"{where}: {message}", option=option)

    def require(self, good: NDArray[np.bool_], name: str, message: str) -> None:
        """Refuse the first row [rows] that is not good."""
        if not good.all():
            raise self.refuse(int(good.argmin()), name, message)

    def warn(self, code: str, message: str, severity: Severity = "warning") -> None:
        """Note what the user should know about the reading."""
        self.warnings.append(ResultWarning(code=code, message=message, severity=severity))

    def _add_plain(self, first: int, text: str) -> bool:
        # Whole numbers, as from a converter, show no decimal mark and need none.
        marks = '."' if self._header.delimiter == "," else ".,"
        mark = self._mark or (None if any(each in text for each in marks) else "point")
        if mark is None or self._places.keys() & TEXT_COLUMNS:
            return False
        known = {place: _kind(name) for name, place in self._places.items()}
        kinds = [known.get(place) for place in range(len(self._header.titles))]
        columns = numerals.plain_columns(text, mark, self._header.delimiter, kinds)
        if columns is None:
            return False
        self._lines.append(first + np.arange(text.count("\n") + 1))
        for name, place in self._places.items():
            self._blocks.setdefault(name, []).append(columns[place])
        return True

    def _add_rows(self, lines: list[int], rows: list[list[str]]) -> None:
        first_row = len(self)
        self._lines.append(np.array(lines))
        columns = list(zip(*rows, strict=True))
        cells = {name: columns[place] for name, place in self._places.items()}
        for name in cells.keys() & TEXT_COLUMNS:
            self.texts.setdefault(name, []).extend(map(str.strip, cells.pop(name)))
        self._settle_mark(cells, first_row)
        for name, column in cells.items():
            self._blocks.setdefault(name, []).append(self._convert(name, column, first_row))

    def _check_length(self, rows: int, limits: Limits) -> None:
        things = "channels" if "file" in self else "samples"
        if "trace" in self or "trace 1" in self:
            count = rows * (1 if "trace" in self else max(len(self._places) - 1, 1))
            check_count(self.source.name, count, "trace samples", limits.max_trace_samples)
            return
        if rows > (most := getattr(limits, f"max_{things}")):
            raise too_large(
                self.source.name,
                f"there are more than {most:,} rows; "
                f"thin them out, or raise MFMUSIC_MAX_{things.upper()}",
            )

    def _settle_mark(self, cells: Mapping[str, Sequence[str]], first_row: int) -> None:
        if self._mark is not None:
            return
        text = "\n".join("\n".join(column) for column in cells.values())
        if shown := numerals.marks_shown(text):
            self._mark, self._grouped = shown[0], numerals.shows_grouping(text, shown[0])
            return
        doubtful = (
            (row, name, cell)
            for name, column in cells.items()
            for row, cell in enumerate(column, first_row)
            if numerals.could_be_grouped(cell)
        )
        if ("," in text or "." in text) and (found := next(doubtful, None)):
            if "," in text or self._header.delimiter == ";":
                raise self._two_meanings(*found)
            self._mark = "point"
            if self._header.delimiter != ",":  # Commas between cells go with decimal points.
                self.warn(
                    "assumed_decimal_point",
                    f"The point in {quote(found[2])} was read as a decimal mark. "
                    f"If it groups thousands, set {named('decimal')} to comma.",
                )

    def _two_meanings(self, row: int, name: str, cell: str) -> Refusal:
        message = (
            f"the mark in {quote(cell)} may be a decimal mark or group thousands; "
            f"set {named('decimal')} to point or comma, whichever is the file's decimal mark"
        )
        return self.refuse(row, name, message, option="decimal")

    def _with_unit(self, name: str, cell: str, mark: numerals.DecimalMark) -> float:
        """A cell such as "4.25 m", in the unit of its column's title. NaN for any other."""
        column, match = self.meanings[name], _WITH_UNIT.fullmatch(cell)
        stem = re.sub(r"_(hz|deg|m|s|db)$", "", name)
        own = meaning_of(f"{stem} ({match[2]})") if match and column.has_unit else None
        if not (match and own and own.has_unit and own.name == name) or match[2] in ("mHz", "Mm"):
            return math.nan
        number = numerals.to_numbers([match[1]], mark, grouped=self._grouped, kind=float)[0]
        return float(number * own.scale / column.scale)

    def _convert(self, name: str, cells: Sequence[str], first_row: int) -> NDArray[Any]:
        mark = self._mark or "point"
        values = numerals.to_numbers(cells, mark, grouped=self._grouped, kind=_kind(name))
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if name in self._may_be_dead and is_dead(cells[row]):
                continue
            values[row] = self._with_unit(name, cells[row], mark)
            if not np.isfinite(values[row]):
                break
        else:
            return values
        cell = cells[row].strip()
        if numerals.could_be_grouped(cell):
            raise self._two_meanings(first_row + row, name, cell)
        cause = f"{quote(cell)} is not a finite number" if cell else "the cell is empty"
        if ("," if mark == "point" else ".") in cell:
            cause += f" with a decimal {mark}"
        if _WITH_UNIT.fullmatch(cell) and not self.meanings[name].has_unit and "_position_" in name:
            cause += ", and a unit belongs in the column's title"
        raise self.refuse(first_row + row, name, f"{cause}; correct it")


def _kind(name: str) -> type[float] | type[complex]:
    return complex if name.endswith(COMPLEX_COLUMN) else float
