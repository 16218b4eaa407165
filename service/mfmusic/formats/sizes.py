"""Limits on the size of a measurement, whether it comes as a request or as a file."""

import re
from itertools import islice

from mfmusic.errors import Refusal
from mfmusic.limits import Limits

# Room for all that does not grow with the measurement, chiefly a simulation's bodies.
_SPARE_OBJECTS = 10_000
_SPARE_MARKS = 20 * _SPARE_OBJECTS
_STRETCH = 1 << 16
_SAMPLES_KEY = re.compile(rb'"(?:real|imag)"')
_PACKED_SHAPE = re.compile(rb'"shape"\s*:\s*\[\s*(\d{1,30})\s*,\s*(\d{1,30})\s*\]')
_PACKED_KEY = re.compile(rb'"(far_field|samples|background|values)"\s*:\s*\Z')
_TRACES_KEY = re.compile(rb'"traces"\s*:\s*\{')


def admit_text(body: bytes, limits: Limits) -> None:
    """Count JSON's punctuation, since a parsed value takes up to a hundred times its bytes."""
    channels = limits.max_channels
    # Four matrices (far field and background), two lists of vectors, extra paths and ranks.
    most_values = 4 * limits.max_samples + 8 * channels + limits.max_frequencies
    for mark, things, most in (
        (b",", "values", most_values + _SPARE_MARKS),
        (b"[", "lists", 6 * channels + _SPARE_MARKS),
        (b"{", "objects", _SPARE_OBJECTS),
        (b":", "fields", 6 * _SPARE_OBJECTS),
    ):
        if len(body) > most and (count := _count(mark, body)) > most:
            raise too_large(
                "body",
                f"it holds about {count:,} JSON {things}, more than any request within the limits "
                f"of {channels:,} channels, {limits.max_frequencies:,} frequencies and "
                f"{limits.max_samples:,} samples; pack long traces, send less, or raise "
                "MFMUSIC_MAX_CHANNELS, MFMUSIC_MAX_FREQUENCIES or MFMUSIC_MAX_SAMPLES",
            )
    for key in islice(_SAMPLES_KEY.finditer(body), 4):
        # A matrix holds no strings, so it ends at the last bracket before the next one.
        next_string = body.find(b'"', key.end())
        end = body.rfind(b"]", key.end(), next_string if next_string > 0 else len(body))
        samples = body.count(b",", key.end(), max(end, 0)) + 1
        check_count("measurement", samples, "samples", limits.max_samples)
    _admit_packed(body, limits)


def _count(mark: bytes, body: bytes) -> int:
    """Packed arrays hold no marks, and `find` passes over them ten times faster than `count`."""
    stretches = ((start, start + _STRETCH) for start in range(0, len(body), _STRETCH))
    return sum(body.count(mark, *ends) for ends in stretches if body.find(mark, *ends) >= 0)


def _admit_packed(body: bytes, limits: Limits) -> None:
    """Go by the declared shapes, whatever the data hold."""
    for shape in islice(_PACKED_SHAPE.finditer(body), 2):
        opening = max(body.rfind(b"{", 0, shape.start()), 0)
        if key := _PACKED_KEY.search(body, max(opening - 100, 0), opening):
            name = key[1].decode().replace("values", "traces.values")
            are_traces = _TRACES_KEY.search(body) is not None
            size = int(shape[1]), int(shape[2])
            check_shape(f"measurement.{name}.shape", size, limits, are_traces=are_traces)


def check_shape(field: str, shape: tuple[int, int], limits: Limits, *, are_traces: bool) -> None:
    """Raise a 413 unless a sweep [J][K], or traces [J][N], are within the limits."""
    channels, columns = shape
    check_count(field, channels, "channels", limits.max_channels)
    if are_traces:
        check_count(field, channels * columns, "trace samples", limits.max_trace_samples)
    else:
        check_count(field, columns, "frequencies", limits.max_frequencies)
        check_count(field, channels * columns, "samples", limits.max_samples)


def too_large(field: str, message: str, code: str = "measurement_too_large") -> Refusal:
    """The 413 that blames one field."""
    return Refusal.of_field(field, message, status=413, code=code)


def check_count(field: str, count: int, things: str, most: int) -> None:
    """Raise a 413 that names the setting for these channels, frequencies or samples."""
    if count > most:
        raise too_large(
            field,
            f"there are {count:,} {things}, and the limit is {most:,}; "
            f"thin them out, or raise MFMUSIC_MAX_{things.upper().replace(' ', '_')}",
        )
