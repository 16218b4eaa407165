"""The Touchstone files that an index names."""

import re
from dataclasses import dataclass, field

import numpy as np

from mfmusic.core.arrays import Complexes
from mfmusic.formats.readers.assembly import named
from mfmusic.formats.readers.indexes.indexed_files import named_file, require_same_axis
from mfmusic.formats.readers.tables.decoding import decode
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.touchstone import Sweep, TouchstoneError, parse_touchstone
from mfmusic.formats.readers.touchstone.misplaced_signal import holds_the_signal
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

_PARAMETER = re.compile(r"s?\(?(?:(\d)(\d)|(\d{1,4})[_, -]+(\d{1,4}))\)?", re.IGNORECASE)


@dataclass
class TouchstoneFiles:
    """The files that an index names. Each is parsed once, however many rows name it."""

    table: Table
    options: ReadOptions
    limits: Limits
    has_zero_frequency: bool = False
    parameters: set[str] = field(default_factory=set)  # that were read
    _parsed: dict[bytes, Sweep] = field(default_factory=dict)
    _paths: dict[int, str] = field(default_factory=dict)  # by the identity of an upload's bytes

    def matrix(self, column: str) -> Complexes:
        """[J][K]. A channel without a background has one of zero."""
        first = self.sweep(0, "file").frequencies_hz
        samples = np.zeros((len(self.table), len(first)), dtype=np.complex128)
        for row, name in enumerate(self.table.texts[column]):
            if not name and column == "background_file":
                continue
            sweep = self.sweep(row, column)
            require_same_axis(self.table, row, column, sweep.frequencies_hz, first)
            receiving, driven = self._ports(row, column, sweep)
            self.parameters.add(f"S{receiving}{'_' * (max(receiving, driven) > 9)}{driven}")
            samples[row] = sweep.parameters[:, receiving - 1, driven - 1]
            if not (finite := np.isfinite(samples[row])).all():
                hertz = first[finite.argmin()]
                message = f"{name[:120]} is not finite at {hertz:.12g} Hz; measure it again"
                raise self.table.refuse(row, column, message)
        return samples

    def warn_of_other_columns(self) -> None:
        """Say what the files hold beside the parameter that was read, where that may matter."""
        if self.has_zero_frequency:
            message = "Samples at 0 Hz hold no position, and were left out."
            self.table.warn("zero_frequency", message, "note")
        sweeps = [self.sweep(row, "file") for row in range(len(self.table))]
        if any(sweep.has_extra_pair for sweep in sweeps):
            message = "One-port files have two pairs of numbers a line. The first was read."
            self.table.warn("extra_columns", message, "note")
        is_chosen = self.options.parameter or any(self.table.texts.get("parameter", ()))
        if is_chosen or self.parameters != {"S21"}:
            return
        matrices = np.array([sweep.parameters for sweep in sweeps])  # [J][K][2][2]
        for name, other in (("S11", (0, 0)), ("S22", (1, 1)), ("S12", (0, 1))):
            if holds_the_signal(matrices[..., *other], matrices[..., 1, 0]):
                self.table.warn(
                    "signal_in_other_parameter",
                    f"S21 was read, and looks like noise, while {name} holds a signal. "
                    f"To read that, set {named('parameter')} to {name}.",
                )
                return

    def sweep(self, row: int, column: str) -> Sweep:
        """A file by rising frequency. Repeats stay, for the reconstruction to average."""
        file = named_file(self.table, row, column, self._paths)
        if file.data not in self._parsed:
            try:
                whole = parse_touchstone(file.name, decode(file, self.options), self.limits)
            except TouchstoneError as error:
                raise file.refuse(str(error)) from None
            hertz = whole.frequencies_hz
            if not (np.isfinite(hertz) & (hertz >= 0)).all():
                raise file.refuse("a frequency is negative or not finite; export it again")
            order = np.argsort(hertz, kind="stable")[np.count_nonzero(hertz == 0) :]
            self.has_zero_frequency |= len(order) < len(hertz)
            self._parsed[file.data] = Sweep(
                hertz[order], whole.parameters[order], whole.has_extra_pair
            )
        return self._parsed[file.data]

    def _ports(self, row: int, column: str, sweep: Sweep) -> tuple[int, int]:
        """The receiving and the driven port, from 1. A background shares its row's parameter."""
        texts, count = self.table.texts, sweep.parameters.shape[1]
        has = f"{texts[column][row][:120]} has {count} port{'s' * (count > 1)}"
        cell = texts["parameter"][row] if "parameter" in texts else ""
        blamed = "parameter" if cell else column
        if not (text := cell or self.options.parameter or ""):
            usual = self.sweep(row, "file").parameters.shape[1] if column != "file" else count
            if count <= 2 and count == usual:
                return count, 1
            message = f"{has}; say which to use in a column parameter, for example S11 or S21"
            raise self.table.refuse(row, column, message)
        if not (match := _PARAMETER.fullmatch(text)):
            message = f"{text[:40]!r} is no S-parameter; write it like S21, or S10_2 from port 10"
            raise self.table.refuse(row, blamed, message)
        receiving, driven = (int(port) for port in match.groups() if port)
        if not (1 <= receiving <= count and 1 <= driven <= count):
            raise self.table.refuse(row, blamed, f"there is no {text}, since {has}")
        return receiving, driven
