"""The Institut Fresnel's 2001 measurements (Belkebir and Saillard, Inverse Problems 17, 1565)."""

import re

import numpy as np

from mfmusic.formats.readers.assembly import LIGHT_SPEED, assemble
from mfmusic.formats.readers.overrides import light_unless_given
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.antennas import from_azimuths
from mfmusic.formats.readers.tables.delimited_text import DELIMITERS, Header, split
from mfmusic.formats.readers.tables.rows_to_matrix import average, place
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.tables.titles import Meaning
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_COLUMNS = ["emitter", "receiver", "GHz", "total re", "total im", "incident re", "incident im"]
_ROW = re.compile(r"(?:\d+(?:[.,]0*)?(?:e\+?\d+)?\n){2}(?:[-+\u2212]?[\d.,]+(?:e.?\d+)?\n){5}")
_EMITTER_STEP, _RECEIVER_STEP = 10, 5  # degrees
_EMITTER_RANGE, _RECEIVER_RANGE = 0.72, 0.76  # m
_BLIND_ANGLE = 60  # degrees either side of the emitter, where the receiver cannot go
_OTHER_SET = "of the Institut Fresnel's sets only that of 2001 is read, and a table needs a header"


def find_body(lines: list[str]) -> Header | None:
    """Where rows of two indices and five numbers begin, below a header of any length."""
    for number, line in enumerate(lines):
        for delimiter in DELIMITERS:
            cells = [cell.strip().lower() for cell in split(line, delimiter)]
            if _ROW.fullmatch("".join(f"{cell}\n" for cell in cells if cell)):
                return Header(_COLUMNS, delimiter, number)
    return None


def read(source: Source, options: ReadOptions, limits: Limits, body: Header) -> MeasurementUpload:
    """The far field of any of the set's views and frequencies. Positions come out in metres."""
    table = Table(source, options, limits, body, dict(enumerate(map(Meaning, _COLUMNS))))
    emitter, receiver, gigahertz, *parts = (table.numbers[name] for name in _COLUMNS)
    table.require(np.isin(emitter, range(1, 37)), "emitter", f"this is not 1 to 36; {_OTHER_SET}")
    table.require(np.isin(receiver, range(1, 73)), "receiver", f"this is not 1 to 72; {_OTHER_SET}")
    table.require((gigahertz > 0) & (gigahertz < 100), "GHz", f"this is not in GHz; {_OTHER_SET}")
    emitter_deg, receiver_deg = (emitter - 1) * _EMITTER_STEP, (receiver - 1) * _RECEIVER_STEP
    from_opposite = (receiver_deg - emitter_deg) % 360 - 180
    table.require(
        np.abs(from_opposite) <= 180 - _BLIND_ANGLE,
        "receiver",
        f"this receiver is within {_BLIND_ANGLE} degrees of its emitter; {_OTHER_SET}",
    )

    def describe(channel: int, frequency: int) -> str:
        where = f"emitter {emitter[channel]:g}, receiver {receiver[channel]:g}"
        return f"{gigahertz[frequency]:g} GHz for {where}"

    directions = np.hstack([from_azimuths(receiver_deg), -from_azimuths(emitter_deg)])
    placement = place(table, directions, gigahertz, limits, describe)
    rows, hertz = placement.channel_rows, 1e9 * gigahertz[placement.frequency_rows]
    total = average(table, placement, parts[0] + 1j * parts[1])
    direct = placement.gather(parts[2] + 1j * parts[3])

    # The direct wave across the chamber calibrates each view.
    opposite = {emitter[row]: j for j, row in enumerate(rows) if from_opposite[row] == 0}
    for view in np.unique(emitter):
        if view not in opposite or not direct[opposite[view]].all():
            raise source.refuse(
                f"emitter {view:g} lacks the incident field at receiver "
                f"{(2 * view + 34) % 72 + 1:g}, opposite it, which calibrates the view; add it"
            )
    reference = direct[[opposite[view] for view in emitter[rows]]]
    reduced_range = _EMITTER_RANGE * _RECEIVER_RANGE / (_EMITTER_RANGE + _RECEIVER_RANGE)
    wavenumbers = 2 * np.pi * hertz / LIGHT_SPEED
    # The phase is +pi/4 because the samples stay in the file's own time convention.
    spreading = np.sqrt(8 * np.pi * wavenumbers * reduced_range) * np.exp(0.25j * np.pi)
    with np.errstate(all="ignore"):  # Whatever overflows is refused as not finite.
        far_field = spreading * (total - direct) / reference
    stated = {
        "frequencies_hz": hertz,
        "wave_speed": light_unless_given(options),
        "time_convention": "exp(+iwt)",
        "receiver_directions": directions[rows, :2],
        "incident_directions": directions[rows, 2:],
        "far_field": far_field,
    }
    measurement = assemble(source, stated, options, limits, table.warnings)
    return MeasurementUpload(measurement=measurement, format="fresnel", warnings=table.warnings)
