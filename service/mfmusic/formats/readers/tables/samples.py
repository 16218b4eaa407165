"""A table's samples, from whichever columns give them."""

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.formats.readers.scales import SECONDS
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.tables.titles import COMPLEX_COLUMN, SAMPLE_COLUMNS, Meaning
from mfmusic_client import ReadOptions

# Columns that say the same thing twice agree this well when printed with two or three digits.
AGREEMENT = 0.05
# Phases in degrees that stay within a few degrees over this many samples are suspect.
_MANY_PHASES = 20


def parameter_of(table: Table) -> str | None:
    """The S-parameter that the titles name."""
    return next((each.parameter for each in table.meanings.values() if each.parameter), None)


def read_background(table: Table) -> Complexes | None:
    """[rows], if the table has such columns."""
    has_any = any(f"background_{name}" in table for name in (*SAMPLE_COLUMNS, "trace"))
    return read_samples(table, "background_") if has_any else None


def read_samples(table: Table, prefix: str = "") -> Complexes:
    """[rows], from the columns whose names have this prefix. A trace has no imaginary part."""
    names = [name for name in (*SAMPLE_COLUMNS, "trace") if prefix + name in table]
    numbers = {name: table.numbers[prefix + name] for name in names}
    if "trace" in numbers:
        return numbers["trace"].astype(np.complex128)
    magnitudes = _magnitudes(table, prefix)
    turns = np.exp(1j * np.radians(numbers["phase_deg"])) if "phase_deg" in numbers else None
    if "real" in numbers and "imag" in numbers:
        values = numbers["real"] + 1j * numbers["imag"]
    elif COMPLEX_COLUMN in numbers and numbers[COMPLEX_COLUMN].imag.any():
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
            f"the {prefix.replace('_', ' ')}samples need a size and a phase; "
            "give the columns real and imag, or magnitude "
            "(or magnitude_db) and phase_deg, or far_field with numbers such as 1+2i"
        )
    with np.errstate(all="ignore"):
        sizes = np.abs(values)
        slack = AGREEMENT * (sizes + sizes.mean())
        remedy = "disagrees with the other columns of the sample; keep one kind of column"
        for name, magnitude in magnitudes.items():
            table.require(np.abs(magnitude - sizes) <= slack, name, f"the magnitude {remedy}")
        if turns is not None:
            agree = np.abs(sizes * turns - values) <= slack
            table.require(agree, f"{prefix}phase_deg", f"the phase {remedy}")
    return np.asarray(values, dtype=np.complex128)


def _magnitudes(table: Table, prefix: str) -> dict[str, Floats]:
    """Linear magnitudes [rows], by the column that gives them."""
    magnitudes = {}
    if (name := f"{prefix}magnitude") in table:
        magnitudes[name] = table.numbers[name]
        message = f"a magnitude cannot be negative; for decibels, rename the column {name}_db"
        table.require(magnitudes[name] >= 0, name, message)
    if (name := f"{prefix}magnitude_db") in table:
        table.require(table.numbers[name] < 3000, name, "this is too large for decibels")
        magnitudes[name] = 10 ** (table.numbers[name] / 20)
    return magnitudes


def read_times(table: Table, name: str, options: ReadOptions) -> Floats:
    """[rows], in seconds."""
    return np.asarray(table.numbers[name] * seconds_in(table.source, table.meanings[name], options))


def seconds_in(source: Source, times: Meaning | None, options: ReadOptions) -> float:
    """What the option `time_unit` adds to a title of times."""
    if not (times and times.has_unit):
        return SECONDS[options.time_unit or "s"]
    if options.time_unit and SECONDS[options.time_unit] != times.scale:
        message = f"the times have another unit than {named('time_unit')} says; leave it out"
        raise source.refuse(message, option="time_unit")
    return 1.0
