"""WAV: integers of 8 to 32 bits or floats, with any number of channels."""

import io
import struct
import warnings

import numpy as np

from mfmusic.errors import Refusal
from mfmusic.formats.readers.arrays.variables import refusing_damage
from mfmusic.formats.readers.notes import cut_short
from mfmusic.formats.readers.recordings.recording import Recording
from mfmusic.formats.readers.source import Source


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE"


def read(source: Source) -> Recording:
    """The samples take no more memory than twice the file, whatever its header declares."""
    from scipy.io import wavfile

    try:
        with refusing_damage(source.name, "WAV"), warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            rate_hz, frames = wavfile.read(io.BytesIO(_whole_frames(source.data)))
    except Refusal as refusal:
        if "Unknown wave file format" in str(refusal.__cause__):
            raise source.refuse(
                "this WAV file is compressed; save it as PCM or as floats"
            ) from None
        raise
    if not frames.size:
        raise source.refuse("this WAV file holds no samples; save it again")
    traces = np.atleast_2d(frames.T)
    if traces.dtype == np.uint8:
        traces = traces.astype(np.int16) - 128
    recording = Recording("wav", traces, {"sample_rate_hz": float(rate_hz) or None})
    if any("EOF" in str(warning.message) for warning in told):
        message = f"The file is cut short. Its {len(frames):,} samples a channel were read."
        recording.notes.append(cut_short(message))
    return recording


def _whole_frames(data: bytes) -> bytes:
    """The file, less the part of a frame with which its samples end if it is cut short."""
    order, at, frame_bytes = ">" if data.startswith(b"RIFX") else "<", 12, 0
    while at + 8 <= len(data):
        name, size = struct.unpack_from(f"{order}4sI", data, at)
        at += 8
        if name == b"fmt ":
            (frame_bytes,) = struct.unpack_from(f"{order}H", data, at + 12)
        elif name == b"data":
            is_cut = frame_bytes and at + size > len(data) and not data.startswith(b"RF64")
            return data[: len(data) - (len(data) - at) % frame_bytes] if is_cut else data
        elif not name.isascii() or not name.decode().isprintable():
            raise ValueError("a chunk has no name")
        at += size + size % 2
    return data
