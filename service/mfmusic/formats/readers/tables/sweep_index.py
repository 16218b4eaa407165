"""The table with a row a channel, each naming a Touchstone file."""

import math
import posixpath
import re
from dataclasses import dataclass, field

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.formats.readers.assembly import LIGHT_SPEED, assemble, check_sizes, named
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.antennas import channel_directions
from mfmusic.formats.readers.tables.decoding import decode
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.touchstone import Sweep, TouchstoneError, parse_touchstone
from mfmusic.formats.readers.touchstone.misplaced_signal import holds_the_signal
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

# Relative. Files may print one list in different units, to as few as seven digits.
_SAME_FREQUENCY = 1e-6
_PARAMETER = re.compile(r"s?\(?(?:(\d)(\d)|(\d{1,4})[_, -]+(\d{1,4}))\)?", re.IGNORECASE)


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """Gather one parameter from each file, and remove the phase of its path."""
    table = Table.parse(source, options, limits)
    directions, dimension = channel_directions(table)
    receivers, incident = np.hsplit(directions, [dimension])
    files = _Files(table, options)
    frequencies_hz = files.sweep(0, "file").frequencies_hz
    check_sizes(source, len(table), len(frequencies_hz), limits)
    speed = options.wave_speed or LIGHT_SPEED
    convention = options.time_convention or "exp(+iwt)"
    # With exp(+iwt), travelling a length L multiplies a wave by exp(-ikL).
    sign = 1 if convention == "exp(+iwt)" else -1
    stated = {
        "frequencies_hz": frequencies_hz,
        "wave_speed": speed,
        "time_convention": convention,
        "receiver_directions": receivers,
        "incident_directions": _shared(incident) if incident.size else None,
    }
    paths = table.numbers.get("path_m", np.zeros(len(table)))
    if (paths < 0).any():
        table.warn(
            "negative_path", "A path_m is negative. Give the length travelled; it is removed."
        )
    with np.errstate(all="ignore"):
        advance = np.exp(sign * 1j * math.tau / speed * np.outer(paths, frequencies_hz))  # [J][K]
        stated["far_field"] = files.matrix("file") * advance
        if any(table.texts.get("background_file", ())):
            stated["background"] = files.matrix("background_file") * advance
    if files.has_zero_frequency:
        table.warn("zero_frequency", "Samples at 0 Hz hold no position, and were left out.", "note")
    measurement = assemble(source, stated, options, limits)
    files.warn_of_other_columns()
    names = sorted(files.parameters)
    return MeasurementUpload(
        measurement=measurement,
        format="sweep-index",
        warnings=table.warnings,
        summary=", ".join(names) if len(names) <= 4 else f"{len(names)} S-parameters",
    )


def _shared(directions: Floats) -> Floats:
    return directions[:1] if (directions == directions[0]).all() else directions


@dataclass
class _Files:
    """The files that an index names. Each is parsed once, however many rows name it."""

    table: Table
    options: ReadOptions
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
            self._check_frequencies(row, column, sweep.frequencies_hz, first)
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
        if not (name := self.table.texts[column][row]):
            raise self.table.refuse(row, column, "the cell is empty; name a Touchstone file")
        file = self.table.source.sibling(name)
        # Where an upload has lost its folders, files are found by their names alone.
        path = posixpath.normpath(name.replace("\\", "/")).casefold()
        if self.table.source.uploaded and self._paths.setdefault(id(file.data), path) != path:
            message = f"another folder also has a {posixpath.basename(path)[:120]}; upload a zip"
            raise self.table.refuse(row, column, message)
        if file.data not in self._parsed:
            try:
                whole = parse_touchstone(name, decode(file, self.options))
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

    def _check_frequencies(self, row: int, column: str, own: Floats, first: Floats) -> None:
        if len(own) != len(first):
            has, other = f"{len(own):,} frequencies", f"{len(first):,}"
        elif (differs := np.abs(own - first) > _SAME_FREQUENCY * first).any():
            at = differs.argmax()
            has, other = f"{own[at]:.12g} Hz", f"{first[at]:.12g} Hz"
        else:
            return
        names = self.table.texts[column][row], self.table.texts["file"][0]
        raise self.table.refuse(
            row,
            column,
            f"{names[0][:120]} has {has} where {names[1][:120]} has {other}; "
            "every file needs the same frequencies, so measure it again or remove the row",
        )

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
