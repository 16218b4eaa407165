"""SEG-Y as radars write it: in either byte order, and with picoseconds for microseconds.

segyio is not used, since it reads only from a path, and an upload is never written to disk.
Byte numbers count from 1, as the standard's tables do.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.notes import assumed, inconsistent_header
from mfmusic.formats.readers.radar.profile import FOOT, Profile, positive, whole_records
from mfmusic.formats.readers.scales import SECONDS
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning
from mfmusic_client._wire.materials import LIGHT_SPEED

_TEXT_BYTES, _FILE_HEADER_BYTES, _TRACE_HEADER_BYTES = 3200, 3600, 240
_IBM_FLOAT = 1
_TYPES = {_IBM_FLOAT: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_DEAD_TRACE, _IN_FEET = 2, 2
_DEGREES = {2: 1 / 3600, 3: 1.0}  # by the code of the coordinates' unit
_ROUNDING = 0.03  # m, between two coordinates that are given to the centimetre
_EARTH_RADIUS = 6_371_000.0  # m


class _Fields:
    """Whole numbers at fixed places in one or several headers [n][bytes]."""

    def __init__(self, headers: NDArray[np.uint8], order: str) -> None:
        self._headers, self.order = headers, order

    def each(self, byte: int, kind: str) -> NDArray[Any]:
        dtype = np.dtype(self.order + kind)
        return self._headers[:, byte - 1 : byte - 1 + dtype.itemsize].copy().view(dtype)[:, 0]

    def first(self, byte: int, kind: str = "u2") -> int:
        return int(self.each(byte, kind)[0])


def _file_header(source: Source) -> _Fields | None:
    """In the byte order in which the code of the samples' format is a small number."""
    if len(source.data) < _FILE_HEADER_BYTES:
        return None
    header = np.frombuffer(source.data, np.uint8, _FILE_HEADER_BYTES)[None]
    return next((f for order in "><" if 1 <= (f := _Fields(header, order)).first(3225) <= 16), None)


def holds_traces(source: Source) -> bool:
    if source.name.lower().endswith((".sgy", ".segy")):
        return True
    # There is no signature. Text in UTF-16 has small numbers there too, but no run of zeros.
    header = _file_header(source)
    is_blank = source.data[3300:3500].count(0) > 150
    return header is not None and is_blank and header.first(3221) > 0 and header.first(3217) > 0


def read(source: Source, options: ReadOptions, limits: Limits) -> Profile:
    if (header := _file_header(source)) is None:
        raise source.refuse("the header of this SEG-Y file is damaged or cut short; copy it again")
    if (code := header.first(3225)) not in _TYPES:
        raise source.refuse(f"samples of SEG-Y's format {code} are not read; export IEEE floats")
    # Before revision 1 these bytes were free, and may hold anything.
    revision = max(source.data[3500:3502])
    texts = header.first(3505, "i2") if revision in (1, 2) else 0
    if texts < 0 or (revision == 2 and header.first(3507, "i4")):
        raise source.refuse("headers of varying length are not read; export SEG-Y of revision 1")
    start = _FILE_HEADER_BYTES + texts * _TEXT_BYTES
    opening = source.data[start : start + _TRACE_HEADER_BYTES].ljust(_TRACE_HEADER_BYTES, b"\0")
    first = _Fields(np.frombuffer(opening, np.uint8)[None], header.order)
    samples, dtype = header.first(3221) or first.first(115), np.dtype(header.order + _TYPES[code])
    notes: list[ResultWarning] = []
    size = _TRACE_HEADER_BYTES + samples * dtype.itemsize
    records = whole_records(source, start, size, samples, limits, notes)
    fields = _Fields(records, header.order)
    if (odd := ~np.isin(fields.each(115, "u2"), (0, samples))).any():
        raise source.refuse(
            f"trace {odd.argmax() + 1} does not have the {samples:,} samples that the file's "
            "header says; export traces of one length"
        )
    traces = records[:, _TRACE_HEADER_BYTES:].copy().view(dtype)
    traces = _from_ibm(traces) if code == _IBM_FLOAT else traces
    if (is_dead := fields.each(29, "i2") == _DEAD_TRACE).any() and not is_dead.all():
        traces = np.where(is_dead[:, None], np.float32("nan"), traces)
    interval: float | None = header.first(3217) or first.first(117)
    if revision == 2:
        interval = positive(header.each(3273, "f8")[0]) or interval
    if interval and not (options.time_unit or options.sample_rate_hz):
        message = (
            f"The sample interval of {interval:g} is taken as picoseconds, as radars write it. "
            "Give --time-unit us for the standard's microseconds."
        )
        notes.append(assumed(message))
    rate_hz = 1 / (interval * SECONDS[options.time_unit or "ps"]) if interval else None
    profile = Profile("segy", "SEG-Y", traces, rate_hz, notes=notes)
    metres = FOOT if header.first(3255) == _IN_FEET else 1.0
    _place(source, profile, fields, metres, options)
    return profile


def _from_ibm(words: NDArray[Any]) -> NDArray[np.float32]:
    """A sign, an exponent of 16 with a bias of 64, and a fraction of 24 bits."""
    exponents = 4 * ((words >> 24 & 0x7F).astype(np.int16) - 64) - 24
    with np.errstate(over="ignore"):  # What overflows is refused as not finite.
        sizes = np.ldexp((words & 0xFFFFFF).astype(np.float32), exponents)
    return np.asarray(np.where(words >> 31, -sizes, sizes))


def _place(
    source: Source, profile: Profile, fields: _Fields, metres: float, options: ReadOptions
) -> None:
    """Set the profile's distances and separation, from the coordinates of source and receiver."""
    emitters, receivers, midpoints = (
        np.column_stack([fields.each(byte, "i4"), fields.each(byte + 4, "i4")]).astype(float)
        for byte in (73, 81, 181)
    )
    ends = [each for each in (emitters, receivers) if each.any()] or [midpoints]
    scalars = fields.each(71, "i2").astype(float)[:, None]
    factors = np.maximum(np.abs(scalars), 1) ** np.sign(scalars)  # A negative one divides.
    unit = fields.first(89)
    if unit > max(_DEGREES):  # degrees, minutes and seconds
        return
    rate_hz = options.sample_rate_hz or profile.sample_rate_hz
    reach = LIGHT_SPEED * profile.traces.shape[1] / rate_hz if rate_hz else np.inf

    def in_metres(factors: Floats) -> tuple[list[Floats], Floats]:
        places = [
            _on_the_ground(each * factors, ends[0][0] * factors[0], unit, metres) for each in ends
        ]
        return places, np.linalg.norm(np.diff(np.mean(places, axis=0), axis=0), axis=1)

    places, steps = in_metres(factors)
    if steps.size and np.median(steps) > reach and (scalars > 1).all():
        places, steps = in_metres(1 / factors)
        message = (
            f"The coordinates' scalar {scalars[0, 0]:g} would put the traces farther apart than a "
            f"wave travels, so it was taken to divide: they are {np.median(steps):.3g} m apart."
        )
        profile.notes.append(inconsistent_header(message))
    separations = np.linalg.norm(places[0] - places[-1], axis=1)
    if np.ptp(separations) > max(0.2 * separations.max(), _ROUNDING):
        raise source.refuse(
            "the distance from source to receiver changes from trace to trace; only profiles with "
            "a common offset are read"
        )
    profile.separation = positive(float(np.median(separations)))
    # A slow satellite receiver gives many traces one position.
    if steps.size and np.mean(steps > 0) > 0.9 and np.median(steps) <= reach:
        profile.distances = np.r_[0, np.cumsum(steps)]
    elif steps.any():
        profile.why_no_distances = "the file's coordinates do not advance in plausible steps"


def _on_the_ground(coordinates: Floats, origin: Floats, unit: int, metres: float) -> Floats:
    """[J][2] in metres from `origin`. Longitude and latitude are projected on its tangent plane."""
    if unit not in _DEGREES:
        return metres * (coordinates - origin)
    latitude = np.radians(origin[1] * _DEGREES[unit])
    angles = np.radians((coordinates - origin) * _DEGREES[unit])
    return np.asarray(_EARTH_RADIUS * angles * [np.cos(latitude), 1])
