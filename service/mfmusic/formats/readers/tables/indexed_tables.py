"""The tables that an index names: an analyser's sweeps, or an oscilloscope's traces."""

from dataclasses import dataclass

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.formats.readers.tables.delimited_text import find_header, guess_header, opening_lines
from mfmusic.formats.readers.tables.indexed_files import (
    mapping_for_files,
    named_file,
    require_same_axis,
)
from mfmusic.formats.readers.tables.samples import parameter_of, read_samples, read_times
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.touchstone import is_touchstone
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions


@dataclass(frozen=True)
class _Record:
    axis: Floats  # [K], in hertz or in seconds
    samples: Complexes  # [K]
    is_trace: bool


def names_tables(index: Table, options: ReadOptions) -> bool:
    """Whether the first file is a table. Anything else is for the Touchstone reader to judge."""
    file = named_file(index, 0, "file", {})
    lines, mapping = opening_lines(file, options), mapping_for_files(options)
    if is_touchstone("\n".join(lines)):
        return False
    if file.name.lower().endswith((".csv", ".tsv")):
        return bool(find_header(lines, mapping) or guess_header(lines))
    return not file.name.lower().endswith(("p", ".ts")) and bool(find_header(lines, mapping))


class TableFiles:
    """Each file is parsed once for each parameter that is asked of it."""

    def __init__(self, index: Table, options: ReadOptions, limits: Limits) -> None:
        self.parameters: set[str] = set()  # that were read
        self._index, self._options, self._limits = index, options, limits
        self._parsed: dict[tuple[bytes, str | None], _Record] = {}
        self._paths: dict[int, str] = {}
        first = self._record(0, "file")
        self.axis, self.are_traces = first.axis, first.is_trace

    def matrix(self, column: str) -> Complexes:
        """[J][K]. A channel without a background has one of zero."""
        samples = np.zeros((len(self._index), len(self.axis)), dtype=np.complex128)
        for row, name in enumerate(self._index.texts[column]):
            if name or column == "file":
                record = self._record(row, column)
                if record.is_trace != self.are_traces:
                    raise self._index.refuse(row, column, "sweeps and traces cannot be mixed")
                require_same_axis(
                    self._index, row, column, record.axis, self.axis, are_times=self.are_traces
                )
                samples[row] = record.samples
        return samples

    def _record(self, row: int, column: str) -> _Record:
        index = self._index
        file = named_file(index, row, column, self._paths)
        cell = index.texts["parameter"][row] if "parameter" in index else ""
        parameter = cell or self._options.parameter
        if (key := (file.data, parameter)) not in self._parsed:
            changes = {"parameter": parameter, "mapping": mapping_for_files(self._options)}
            options = self._options.model_copy(update=changes)
            table = Table.parse(file, options, self._limits, antennas=False)
            if is_trace := "trace" in table:
                axis = read_times(table, "time_s", options)
            elif "frequency_hz" in table:
                axis = table.numbers["frequency_hz"]
                table.require(axis >= 0, "frequency_hz", "this cannot be negative; remove the row")
            else:
                raise file.refuse("a file that an index names needs frequencies in hertz, or times")
            order = np.argsort(axis, kind="stable")
            self._parsed[key] = _Record(axis[order], read_samples(table)[order], is_trace)
            self.parameters |= {name for name in [parameter_of(table)] if name}
            told = {warning.code for warning in index.warnings}
            index.warnings += [warning for warning in table.warnings if warning.code not in told]
        return self._parsed[key]
