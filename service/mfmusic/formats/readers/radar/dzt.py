"""GSSI's DZT: a header of 1,024 bytes for each channel, and then the channels' traces in turn."""

import struct
from dataclasses import dataclass

import numpy as np

from mfmusic.formats.readers.overrides import chosen_channel
from mfmusic.formats.readers.radar.profile import Profile, positive, whole_records
from mfmusic.formats.readers.source import Source, printable
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning

_HEADER_BYTES = 1024
# rh_data, rh_nsamp, rh_bits, rhf_spm, rhf_position, rhf_range, rh_nchan, rhf_epsr, rh_antname
_FIELDS = struct.Struct("<2x3H6xf4x2f22xHf40x14s")
_TYPES = {8: "u1", 16: "<u2", 32: "<i4"}
_MOST_CHANNELS = 16
_MARKS = 2  # The first samples of a trace may count the traces and hold the operator's marks.


@dataclass(frozen=True)
class _Header:
    data_offset: int
    samples: int
    bits: int
    traces_per_metre: float
    position_ns: float
    range_ns: float
    channels: int
    permittivity: float
    antenna: bytes

    @property
    def is_plausible(self) -> bool:
        """The format has no signature: its tag differs between instruments and programs."""
        has_sizes = self.bits in _TYPES and self.samples >= 16 and self.data_offset > 0
        return has_sizes and self.channels <= _MOST_CHANNELS and 1e-3 < self.range_ns < 1e6


def _header(source: Source, channel: int) -> _Header | None:
    start = channel * _HEADER_BYTES
    if len(source.data) < start + _FIELDS.size:
        return None
    header = _Header(*_FIELDS.unpack_from(source.data, start))
    return header if header.is_plausible else None


def holds_traces(source: Source) -> bool:
    return _header(source, 0) is not None or source.name.lower().endswith(".dzt")


def read(source: Source, options: ReadOptions, limits: Limits) -> Profile:
    if (first := _header(source, 0)) is None:
        raise source.refuse("the header of this DZT file is damaged or cut short; copy it again")
    notes: list[ResultWarning] = []
    channels = max(first.channels, 1)
    channel = chosen_channel(source, options, channels, "channels", notes)
    # An offset below 1,024 counts kilobytes.
    start = _HEADER_BYTES * (first.data_offset if first.data_offset < _HEADER_BYTES else channels)
    start = max(start, _HEADER_BYTES * channels)
    own = _header(source, channel) or first
    if (own.samples, own.bits) != (first.samples, first.bits):
        raise source.refuse("the channels' traces differ in length; export one channel by itself")
    size = first.samples * first.bits // 8
    records = whole_records(source, start, channels * size, first.samples, limits, notes)
    stored = records[:, channel * size : (channel + 1) * size].copy().view(_TYPES[first.bits])
    traces = (
        stored if first.bits == 32 else (stored.astype("i4") - 2 ** (first.bits - 1)).astype("i2")
    )
    traces[:, :_MARKS] = traces[:, [_MARKS]]
    per_metre = positive(own.traces_per_metre)
    antenna = printable(own.antenna.partition(b"\0")[0].decode("latin-1")).strip()
    return Profile(
        "dzt",
        "GSSI DZT" + (f", antenna {antenna}" if antenna else ""),
        traces,
        1e9 * first.samples / own.range_ns,
        distances=np.arange(len(traces)) / per_metre if per_metre else None,
        permittivity=own.permittivity,
        time_zero_s=positive(-1e-9 * own.position_ns),
        why_no_distances="this scan was triggered by time, and not by a wheel",
        notes=notes,
    )
