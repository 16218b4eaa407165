"""MALÅ's rd3 and rd7, which are bare 16-bit and 32-bit traces, and the rad that describes them."""

import math
import re
from pathlib import PurePosixPath

import numpy as np

from mfmusic.formats.readers.notes import inconsistent_header
from mfmusic.formats.readers.radar.profile import (
    Profile,
    note_missing_traces,
    positive,
    whole_records,
)
from mfmusic.formats.readers.radar.text_header import TextHeader, companion
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning

_TYPES = {".rd7": "<i4", ".rd3": "<i2"}  # The finer one first.


def is_header(text: str) -> bool:
    names = ("SAMPLES", "FREQUENCY", r"TIME\s*WINDOW|DISTANCE\s+INTERVAL")
    return all(
        re.search(rf"^\W*(?:{name})\s*:", text, re.IGNORECASE | re.MULTILINE) for name in names
    )


def holds_traces(source: Source) -> bool:
    """Only the name can tell, since the file has nothing but samples."""
    return source.name.lower().endswith(tuple(_TYPES))


def read(source: Source, options: ReadOptions, limits: Limits) -> Profile:
    return _profile(source, companion(source, (".rad",), "header"), options, limits)


def read_from_header(source: Source, options: ReadOptions, limits: Limits) -> Profile:
    return _profile(companion(source, tuple(_TYPES), "traces"), source, options, limits)


def _profile(data: Source, text: Source, options: ReadOptions, limits: Limits) -> Profile:
    header = TextHeader(text, options, ":")
    if (samples := header.count("SAMPLES")) is None:
        raise text.refuse("it has no line SAMPLES; give the rad that was saved with the traces")
    if (channels := header.count("NUMBER_OF_CH") or 1) > 1:
        raise text.refuse(f"it interleaves an array's {channels} channels; export them one by one")
    notes: list[ResultWarning] = []
    suffix = PurePosixPath(data.name).suffix.lower()
    dtype = np.dtype(_TYPES[suffix])
    traces = whole_records(data, 0, samples * dtype.itemsize, samples, limits, notes).view(dtype)
    note_missing_traces(header.count("LAST TRACE"), len(traces), notes)
    step = positive(header.number("DISTANCE INTERVAL", "m"))
    # An instrument that runs by the clock keeps the last step that it was given.
    is_by_time = header.number("TIME FLAG") == 1 and header.number("DISTANCE FLAG") != 1
    start = header.number("START POSITION", "m") or 0
    separation = header.number("ANTENNA SEPARATION", "m")
    antenna = header.text("ANTENNAS")
    return Profile(
        "mala",
        f"MALA {suffix[1:]}" + (f", antenna {antenna}" if antenna else ""),
        traces,
        _rate_hz(header, samples, options, notes),
        distances=start + step * np.arange(len(traces)) if step and not is_by_time else None,
        separation=None if separation is None else abs(separation),
        why_no_distances="this scan was triggered by time, and not by a wheel",
        notes=notes,
    )


def _rate_hz(
    header: TextHeader, samples: int, options: ReadOptions, notes: list[ResultWarning]
) -> float | None:
    """FREQUENCY is that of the sampling, and not the antenna's."""
    megahertz = positive(header.number("FREQUENCY", "MHz"))
    window_ns = positive(header.number("TIMEWINDOW", "ns"))
    if megahertz is None:
        return 1e9 * samples / window_ns if window_ns else None
    implied_ns = 1e3 * samples / megahertz
    if (
        window_ns
        and not math.isclose(window_ns, implied_ns, rel_tol=0.02)
        and not options.sample_rate_hz
    ):
        message = (
            f"The header's TIMEWINDOW is {window_ns:.4g} ns, but its FREQUENCY and SAMPLES make "
            f"{implied_ns:.4g} ns. The latter was used; --sample-rate-hz overrides it."
        )
        notes.append(inconsistent_header(message))
    return 1e6 * megahertz
