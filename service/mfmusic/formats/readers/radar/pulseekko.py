"""Sensors & Software's DT1, in which 128 bytes of header precede each trace, and its HD."""

import re
import struct

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.radar.profile import (
    FOOT,
    Profile,
    note_missing_traces,
    positive,
    whole_records,
)
from mfmusic.formats.readers.radar.text_header import TextHeader, companion
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning

_TRACE_HEADER_BYTES = 128
# The trace's number, its count of samples, and the bytes of each.
_FIELDS = struct.Struct("<f4xf8xf")
_TYPES = {2: "<i2", 4: "<f4"}
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 1e-3}
_METRES |= {"ft": FOOT, "feet": FOOT, "in": FOOT / 12, "inches": FOOT / 12}


def is_header(text: str) -> bool:
    return re.search(r"NUMBER\s+OF\s+PTS/TRC\s*=", text, re.IGNORECASE) is not None


def holds_traces(source: Source) -> bool:
    if len(source.data) >= _FIELDS.size:
        number, samples, width = _FIELDS.unpack_from(source.data)
        if number.is_integer() and samples.is_integer() and 16 <= samples < 1e6 and width in _TYPES:
            return True
    return source.name.lower().endswith(".dt1")


def read(source: Source, options: ReadOptions, limits: Limits) -> Profile:
    return _profile(source, companion(source, (".HD",), "header"), options, limits)


def read_from_header(source: Source, options: ReadOptions, limits: Limits) -> Profile:
    return _profile(companion(source, (".DT1",), "traces"), source, options, limits)


def _profile(data: Source, text: Source, options: ReadOptions, limits: Limits) -> Profile:
    header = TextHeader(text, options, "=")
    if len(data.data) < _TRACE_HEADER_BYTES:
        raise data.refuse("the file ends before its first trace; copy it again")
    _, own_samples, width = _FIELDS.unpack_from(data.data)
    samples = header.count("NUMBER OF PTS/TRC")
    if samples is None or samples != own_samples:
        raise text.refuse(
            f"NUMBER OF PTS/TRC is {samples or 'missing'}, but the traces have {own_samples:g} "
            "samples; give the HD that was saved with this DT1"
        )
    if re.match("cmp|warr|trans", mode := header.text("SURVEY MODE"), re.IGNORECASE):
        raise text.refuse(f"SURVEY MODE is {mode}; only reflection profiles are read")
    dtype = np.dtype(_TYPES[4 if width == 4 else 2])  # Old files say 0.
    notes: list[ResultWarning] = []
    size = _TRACE_HEADER_BYTES + samples * dtype.itemsize
    records = whole_records(data, 0, size, samples, limits, notes)
    fields = records[:, :_TRACE_HEADER_BYTES].copy().view("<f4")
    if (odd := fields[:, 2] != samples).any():
        raise data.refuse(f"the header of trace {odd.argmax() + 1} is damaged; copy the file again")
    note_missing_traces(header.count("NUMBER OF TRACES"), len(records), notes)
    unit = header.text("POSITION UNITS").lower()
    if (metres := _METRES.get(unit)) is None:
        raise text.refuse(f"POSITION UNITS is {unit or 'missing'}; write m, cm, ft or in")
    window_ns = positive(header.number("TOTAL TIME WINDOW", "ns"))
    rate_hz = 1e9 * samples / window_ns if window_ns else None
    zero, separation = header.number("TIMEZERO AT POINT"), header.number("ANTENNA SEPARATION", unit)
    megahertz = header.number("NOMINAL FREQUENCY", "MHz")
    distances = _distances(fields[:, 1], header, unit)
    return Profile(
        "dt1",
        "Sensors & Software DT1" + (f", {megahertz:g} MHz" if megahertz else ""),
        records[:, _TRACE_HEADER_BYTES:].copy().view(dtype),
        rate_hz,
        distances=None if distances is None else metres * distances,
        separation=None if separation is None else metres * abs(separation),
        time_zero_s=max(zero - 1, 0) / rate_hz
        if zero and rate_hz
        else None,  # Points count from 1.
        notes=notes,
    )


def _distances(own: Floats, header: TextHeader, unit: str) -> Floats | None:
    """[J], in the header's unit. The traces' own positions show where one was skipped."""
    steps = np.diff(own := own.astype(float))
    if np.isfinite(own).all() and ((steps > 0).all() or (steps < 0).all()):
        return own
    if not (step := header.number("STEP SIZE USED", unit)):
        return None
    return (header.number("STARTING POSITION", unit) or 0) + step * np.arange(len(own), dtype=float)
