"""The tables that an index names: an analyser's sweeps, or an oscilloscope's traces."""

from dataclasses import dataclass

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.formats.readers.indexes.indexed_files import (
    mapping_for_files,
    named_file,
    require_same_axis,
)
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.tables.delimited_text import find_header, guess_header, opening_lines
from mfmusic.formats.readers.tables.oscilloscope import Export, find_export, read_export
from mfmusic.formats.readers.tables.samples import parameter_of, read_samples, read_times
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.touchstone import is_touchstone
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning


@dataclass(frozen=True)
class _Record:
    axis: Floats  # [K], in hertz or in seconds
    samples: Complexes  # [K]
    is_trace: bool


def names_tables(index: Table, options: ReadOptions) -> bool:
    """Whether the first file is a table. Anything else is for the Touchstone reader to judge."""
    file = named_file(index, 0, "file", {})
    lines, mapping = opening_lines(file, options), mapping_for_files(options)
    if is_touchstone("\n".join(lines), file.name):
        return False
    if find_export(lines):
        return True
    if file.name.lower().endswith((".csv", ".tsv")):
        if find_header(lines, mapping) or guess_header(lines):
            return True
        raise file.refuse(
            "no row names the columns of a trace or a sweep; give them a header such as "
            "time_s,trace or frequency_hz,real,imag"
        )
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
                if self.are_traces:
                    record = _on_the_clock(record, self.axis)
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
            export = None if options.mapping else find_export(opening_lines(file, options))
            record, warnings = (
                self._of_export(file, export) if export else self._of_table(file, options)
            )
            self._parsed[key] = record
            told = {warning.code for warning in index.warnings}
            index.warnings += [warning for warning in warnings if warning.code not in told]
        return self._parsed[key]

    def _of_table(self, file: Source, options: ReadOptions) -> tuple[_Record, list[ResultWarning]]:
        table = Table.parse(file, options, self._limits, antennas=False)
        if is_trace := "trace" in table:
            axis = read_times(table, "time_s", options)
        elif "frequency_hz" in table:
            axis = table.numbers["frequency_hz"]
            table.require(axis >= 0, "frequency_hz", "this cannot be negative; remove the row")
        else:
            raise file.refuse("a file that an index names needs frequencies in hertz, or times")
        order = np.argsort(axis, kind="stable")
        self.parameters |= {name for name in [parameter_of(table)] if name}
        return _Record(axis[order], read_samples(table)[order], is_trace), table.warnings

    def _of_export(self, file: Source, export: Export) -> tuple[_Record, list[ResultWarning]]:
        numbers, wanted = list(export.channels), self._options.channel
        if wanted not in numbers and (wanted or len(numbers) > 1):
            held = ", ".join(map(str, numbers[:16]))
            message = f"it holds the channels {held}; choose one with {named('channel')}"
            raise file.refuse(message, option="channel")
        times, traces, warnings = read_export(file, export, self._options, self._limits)
        trace = traces[numbers.index(wanted) if wanted else 0]
        return _Record(times, trace.astype(np.complex128), is_trace=True), warnings


def _on_the_clock(record: _Record, times: Floats) -> _Record:
    """A trace at these times, if its own are less than a sample off: a trigger falls anywhere."""
    if len(record.axis) != len(times) or len(times) < 2 or not (span := np.ptp(times)):
        return record
    lags = (record.axis - times) * (len(times) - 1) / span  # in samples
    if not (1e-3 < abs(lag := lags.mean()) <= 1 and np.ptp(lags) < 0.25):
        return record
    # Mirrored, the trace has no jump at its ends to ring.
    mirrored = np.r_[record.samples.real, record.samples.real[::-1]]
    delay = np.exp(-2j * np.pi * lag * np.fft.rfftfreq(len(mirrored)))
    shifted = np.fft.irfft(np.fft.rfft(mirrored) * delay)[: len(times)]
    return _Record(times, shifted.astype(np.complex128), is_trace=True)
