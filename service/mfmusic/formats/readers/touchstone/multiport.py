"""One Touchstone file with a port for each antenna. Every pair of ports is a channel."""

from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.overrides import light_unless_given
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.tables.decoding import decode
from mfmusic.formats.readers.tables.delimited_text import Header, opening_lines
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.touchstone.antenna_table import COORDINATES, find_header, read_table
from mfmusic.formats.readers.touchstone.parsing import (
    Sweep,
    TouchstoneError,
    is_touchstone,
    parse_touchstone,
)
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_SAME_FREQUENCY = 1e-6  # relative
_KINDS = {"": "every S-parameter", "sij": "the transmissions", "sii": "the reflections"}


def read_beside(sweep: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """Read a Touchstone file with the table of antennas that lies beside it."""
    for name in (f"{PurePosixPath(sweep.name).stem}.csv", "antennas.csv"):
        if (data := sweep.fetch(name)) is not None:
            table = Source(name, data, sweep.fetch, sweep.uploaded)
            if header := find_header(opening_lines(table, options), options):
                return read(table, header, options, limits, sweep)
    raise sweep.refuse(
        "a Touchstone file has no directions or positions; give a sweep index with it, a table "
        "with a row a channel and the columns file, receiver_azimuth_deg and so on. If each port "
        "is an antenna, give antennas.csv with it instead, with the columns port, x_m and y_m"
    )


def read(
    source: Source,
    header: Header,
    options: ReadOptions,
    limits: Limits,
    file: Source | None = None,
) -> MeasurementUpload:
    """Read a table of antennas with `file`, or else with the Touchstone file that goes with it."""
    table, has_unit = read_table(source, header, options, limits)
    empty = _named(table, "background_file")
    file = file or _named(table, "file") or _only_sweep(table, empty, options)
    sweep = _load(file, options, limits)
    ports = _ports(table, file, sweep)
    receivers, emitters, kind = _pairs(file, sweep, ports, options)  # rows of the table
    axes = [table.numbers[name] for name in COORDINATES if name in table]
    positions = np.column_stack(axes + [np.zeros(len(table))] * (len(axes) == 1))
    stated = {
        "frequencies_hz": sweep.frequencies_hz,
        "wave_speed": light_unless_given(options),
        "time_convention": options.time_convention or "exp(+iwt)",
        "receiver_positions": positions[receivers],
        "emitter_positions": positions[emitters],
        "far_field": sweep.parameters[:, ports[receivers], ports[emitters]].T,
    }
    if "cable" in table:
        stated["extra_path"] = table.numbers["cable"][receivers] + table.numbers["cable"][emitters]
    if empty is not None:
        background = _load(empty, options, limits)
        if background.parameters.shape != sweep.parameters.shape or not np.allclose(
            background.frequencies_hz, sweep.frequencies_hz, rtol=_SAME_FREQUENCY, atol=0
        ):
            raise empty.refuse(f"it needs the ports and the frequencies of {file.name[:120]}")
        stated["background"] = background.parameters[:, ports[receivers], ports[emitters]].T
    return MeasurementUpload(
        measurement=assemble(
            source, stated, options, limits, table.warnings, has_length_unit=has_unit
        ),
        format="multiport",
        warnings=table.warnings,
        summary=f"{kind} of {len(ports)} ports",
    )


def _named(table: Table, column: str) -> Source | None:
    names = table.texts.get(column, [])
    if (first := next(filter(None, names), None)) is None:
        return None
    same = np.array([name in ("", first) for name in names])
    table.require(same, column, "a table of ports goes with one file; name it once")
    return table.source.sibling(first)


def _only_sweep(table: Table, background: Source | None, options: ReadOptions) -> Source:
    source = table.source
    files = [Source(name, data) for name, data in source.uploaded.items()]
    stem = PurePosixPath(source.name).stem
    name = f"{stem}.s{table.numbers['port'].max():.0f}p"
    if (data := source.fetch(name)) is not None:
        return Source(name, data)
    sweeps = [
        file
        for file in files
        if (background is None or file.data is not background.data)
        and is_touchstone("\n".join(opening_lines(file, options)).lstrip("\ufeff"), file.name)
    ]
    if len(sweeps) != 1:
        raise source.refuse(
            f"this table of ports needs one Touchstone file, and has {len(sweeps)}; name that in "
            f"a column file, or call it {name[:120]}"
        )
    return sweeps[0]


def _load(file: Source, options: ReadOptions, limits: Limits) -> Sweep:
    """By rising frequency."""
    try:
        sweep = parse_touchstone(file.name, decode(file, options), limits)
    except TouchstoneError as error:
        raise file.refuse(str(error)) from None
    hertz = sweep.frequencies_hz
    if not (np.isfinite(hertz) & (hertz >= 0)).all():
        raise file.refuse("a frequency is negative or not finite; export it again")
    order = np.argsort(hertz, kind="stable")
    return Sweep(hertz[order], sweep.parameters[order])


def _ports(table: Table, file: Source, sweep: Sweep) -> NDArray[np.intp]:
    """[rows], from 0. A port without a row has no antenna."""
    numbers, count = table.numbers["port"], sweep.parameters.shape[1]
    message = f"{file.name[:120]} has the ports 1 to {count}; give one of them"
    table.require(np.isin(numbers, np.arange(1, count + 1)), "port", message)
    first = np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
    table.require(first, "port", "this port has a row already; give it one")
    return numbers.astype(np.intp) - 1


def _pairs(
    file: Source, sweep: Sweep, ports: NDArray[np.intp], options: ReadOptions
) -> tuple[NDArray[np.intp], NDArray[np.intp], str]:
    """Each channel's receiving and emitting row [J], and their kind in words."""
    kind = (options.parameter or "sii" * bool(options.backscatter)).casefold()
    if kind not in _KINDS:
        raise file.refuse(
            f"with a table of ports, {named('parameter')} is Sij for the transmissions or Sii for "
            "the reflections; leave it out for both",
            option="parameter",
        )
    matrices = sweep.parameters[:, ports][:, :, ports]
    # An analyser writes zeros for what it did not measure.
    wanted = np.asarray(matrices.any(axis=0))
    if kind:
        wanted &= np.eye(len(ports), dtype=bool) == (kind == "sii")
    if not wanted.any():
        raise file.refuse(f"there is nothing but zeros in {_KINDS[kind]}; export it again")
    if (bad := np.argwhere(wanted & ~np.isfinite(matrices).all(axis=0))).size:
        receiving, driven = ports[bad[0]] + 1
        raise file.refuse(f"S{receiving}_{driven} is not finite; measure it again")
    receivers, emitters = np.nonzero(wanted)
    return receivers, emitters, _KINDS[kind]
