"""The table with a row a sample."""

import math

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.formats.readers.assembly import assemble, named
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.antennas import channel_directions
from mfmusic.formats.readers.tables.rows_to_matrix import average, place
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.tables.titles import COMPLEX_COLUMN
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions, ResultWarning

# Columns that say the same thing twice agree this well when printed with two or three digits.
_AGREEMENT = 0.05
# Phases in degrees that stay within a few degrees over this many samples are suspect.
_MANY_PHASES = 20


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """Gather the rows into channels and frequencies."""
    # The rows are let go before the measurement's lists are built: each is as large as the other.
    stated, warnings = _gather(Table.parse(source, options, limits), options, limits)
    measurement = assemble(source, stated, options, limits)
    return MeasurementUpload(measurement=measurement, format="table", warnings=warnings)


def _gather(
    table: Table, options: ReadOptions, limits: Limits
) -> tuple[dict[str, object], list[ResultWarning]]:
    name, speed = _sweep_column(table, options)
    sweep, values = table.numbers[name], _samples(table)
    directions, dimension = channel_directions(table)

    def describe(channel: int, frequency: int) -> str:
        where = ", ".join(
            f"{column} {numbers[channel]:.6g}"
            for column, numbers in table.numbers.items()
            if column.startswith(("receiver", "incident"))
        )
        return f"{name} {sweep[frequency]:.12g} for {where}"

    placement = place(table, directions, sweep, limits, describe)
    receivers, incident = np.hsplit(directions[placement.channel_rows], [dimension])
    if (incident == incident[0]).all():
        incident = incident[:1]
    field = "wavenumbers" if name == "wavenumber" else "frequencies_hz"
    stated: dict[str, object] = {
        field: sweep[placement.frequency_rows],
        "wave_speed": speed,
        "receiver_directions": receivers,
        "incident_directions": incident if incident.size else None,
        "far_field": average(table, placement, values),
    }
    return stated, table.warnings


def _sweep_column(table: Table, options: ReadOptions) -> tuple[str, float | None]:
    """The column to use, and the wave speed where the table implies one."""
    names = [name for name in ("frequency_hz", "wavenumber") if name in table]
    if not names:
        raise table.source.refuse(
            "there is no column wavenumber or frequency_hz (or _khz, _mhz, _ghz); add one"
        )
    for name in names:
        table.require(table.numbers[name] > 0, name, "this must be above zero; remove the row")
    if len(names) == 1:
        return names[0], None
    with np.errstate(all="ignore"):
        speeds = math.tau * table.numbers["frequency_hz"] / table.numbers["wavenumber"]
        speed = options.wave_speed or float(np.median(speeds))
        agree = np.abs(speeds / speed - 1) <= _AGREEMENT
    table.require(
        agree,
        "wavenumber",
        f"this is not 2 pi frequency / {speed:.6g}; keep one of the two columns, "
        f"or correct {named('wave_speed')}",
    )
    return "frequency_hz", speed


def _samples(table: Table) -> Complexes:
    numbers = table.numbers
    magnitudes = _magnitudes(table)
    turns = np.exp(1j * np.radians(numbers["phase_deg"])) if "phase_deg" in table else None
    if "real" in table and "imag" in table:
        values = numbers["real"] + 1j * numbers["imag"]
    elif COMPLEX_COLUMN in table and numbers[COMPLEX_COLUMN].imag.any():
        values = numbers[COMPLEX_COLUMN]
    elif magnitudes and turns is not None:
        values = next(iter(magnitudes.values())) * turns
        if len(values) >= _MANY_PHASES and 1 < np.abs(numbers["phase_deg"]).max() < 6.3:
            table.warn(
                "phases_look_like_radians",
                "Every phase is within 2 pi degrees. If they are radians, rename the column "
                "phase_rad.",
            )
    else:
        raise table.source.refuse(
            "the samples need a size and a phase; give the columns real and imag, or magnitude "
            "(or magnitude_db) and phase_deg, or far_field with numbers such as 1+2i"
        )
    with np.errstate(all="ignore"):
        sizes = np.abs(values)
        slack = _AGREEMENT * (sizes + sizes.mean())
        remedy = "disagrees with the other columns of the sample; keep one kind of column"
        for name, magnitude in magnitudes.items():
            table.require(np.abs(magnitude - sizes) <= slack, name, f"the magnitude {remedy}")
        if turns is not None:
            agree = np.abs(sizes * turns - values) <= slack
            table.require(agree, "phase_deg", f"the phase {remedy}")
    return np.asarray(values, dtype=np.complex128)


def _magnitudes(table: Table) -> dict[str, Floats]:
    """Linear magnitudes [rows], by the column that gives them."""
    magnitudes = {}
    if "magnitude" in table:
        magnitudes["magnitude"] = table.numbers["magnitude"]
        message = "a magnitude cannot be negative; for decibels, rename the column magnitude_db"
        table.require(magnitudes["magnitude"] >= 0, "magnitude", message)
    if "magnitude_db" in table:
        decibels = table.numbers["magnitude_db"]
        table.require(decibels < 3000, "magnitude_db", "this is too large for decibels")
        magnitudes["magnitude_db"] = 10 ** (decibels / 20)
    return magnitudes
