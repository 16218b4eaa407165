"""The table with a row a sample."""

import math

import numpy as np

from mfmusic.formats.readers.assembly import assemble, named
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.antennas import extra_path, read_antennas, read_paths
from mfmusic.formats.readers.tables.column_choice import quote
from mfmusic.formats.readers.tables.rows_to_matrix import average, place
from mfmusic.formats.readers.tables.samples import (
    AGREEMENT,
    parameter_of,
    read_background,
    read_samples,
    read_times,
)
from mfmusic.formats.readers.tables.table import GAP, Table
from mfmusic.formats.readers.tables.titles import SWEEP_COLUMNS
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_FIELDS = {"wavenumber": "wavenumbers", "frequency_hz": "frequencies_hz", "time_s": "times_s"}


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """Gather the rows into channels, and into frequencies or times."""
    table = Table.parse(source, options, limits)
    stated, has_unit = _gather(table, options, limits)
    warnings, summary = table.warnings, _summary(table)
    # The rows are let go before the measurement's lists are built: each is as large as the other.
    del table
    measurement = assemble(source, stated, options, limits, warnings, has_length_unit=has_unit)
    return MeasurementUpload(
        measurement=measurement, format="table", warnings=warnings, summary=summary
    )


def _summary(table: Table) -> str | None:
    """What the user cannot be sure of from the titles alone."""
    parts = [
        f"{quote(table.title(name))} as {name}"
        for name, meaning in table.meanings.items()
        if meaning.is_vague
    ]
    return ", ".join(filter(None, [parameter_of(table), *parts])) or None


def _gather(table: Table, options: ReadOptions, limits: Limits) -> tuple[dict[str, object], bool]:
    """The fields that the table states, and whether its lengths have a unit."""
    are_traces = "trace" in table
    name, speed = ("time_s", None) if are_traces else _sweep_column(table, options)
    sweep = read_times(table, name, options) if are_traces else table.numbers[name]
    values, background = read_samples(table), read_background(table)
    antennas = read_antennas(table, options)
    is_dead = np.isnan(values)
    values[is_dead] = 0

    def describe(channel: int, frequency: int) -> str:
        where = ", ".join(
            f"{column} {numbers[channel]:.6g}"
            for column, numbers in table.numbers.items()
            if column.startswith(("receiver", "incident", "emitter"))
        )
        return f"{name} {sweep[frequency]:.12g} for {where}"

    placement = place(table, antennas.keys(), sweep, limits, describe, are_near=antennas.are_near)
    paths = read_paths(table)
    table.require(
        np.isclose(paths, paths[placement.channel_rows][placement.channels], rtol=1e-6),
        "path_m",
        "an earlier row of this channel has another path; give a channel one",
    )
    matrices = {"traces" if are_traces else "far_field": average(table, placement, values)}
    if is_dead.any():
        is_live = np.isin(placement.channels, placement.channels[~is_dead])
        table.require(~(is_dead & is_live), "trace", GAP)
        matrices["traces"][placement.channels[is_dead]] = np.nan
    if background is not None:
        matrices["background"] = placement.gather(background)
    stated: dict[str, object] = {
        _FIELDS[name]: sweep[placement.frequency_rows],
        "wave_speed": speed,
        "extra_path": extra_path(paths[placement.channel_rows], antennas, options),
        **antennas.fields(placement.channel_rows),
        **{field: each.real if are_traces else each for field, each in matrices.items()},
    }
    return stated, antennas.has_length_unit or (not antennas.are_near and bool(paths.any()))


def _sweep_column(table: Table, options: ReadOptions) -> tuple[str, float | None]:
    """The column to use, and the wave speed where the table implies one."""
    names = [name for name in SWEEP_COLUMNS if name in table]
    for name in names:
        table.require(table.numbers[name] >= 0, name, "this cannot be negative; remove the row")
    if len(names) == 1:
        return names[0], None
    at_zero = (table.numbers["frequency_hz"] == 0) & (table.numbers["wavenumber"] == 0)
    with np.errstate(all="ignore"):
        speeds = math.tau * table.numbers["frequency_hz"] / table.numbers["wavenumber"]
        speed = options.wave_speed or float(np.median(speeds[~at_zero]) if not at_zero.all() else 1)
        agree = at_zero | (np.abs(speeds / speed - 1) <= AGREEMENT)
    table.require(
        agree,
        "wavenumber",
        f"this is not 2 pi frequency / {speed:.6g}; keep one of the two columns, "
        f"or correct {named('wave_speed')}",
    )
    return "frequency_hz", speed
