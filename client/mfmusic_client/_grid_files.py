"""Tell a whole grid file from whatever else a proxy or a broken link may deliver as a success."""

import math
import os
from typing import BinaryIO

from numpy.lib import format as npy

# How a file begins and ends.
_ENDS = {"png": (b"\x89PNG\r\n\x1a\n", b"IEND\xaeB`\x82"), "vti": (b"<?xml", b"</VTKFile>\n")}


def is_whole(file: BinaryIO, file_format: str) -> bool:
    """Whether `file` is complete, as "npy", "png" or "vti". It must be open for reading."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if file_format == "npy":
        try:
            npy.read_magic(file)
            shape, _, dtype = npy.read_array_header_1_0(file)
        except ValueError:
            return False
        return size == file.tell() + math.prod(shape) * dtype.itemsize
    first, last = _ENDS.get(file_format, (b"", b""))
    if size == 0 or file.read(len(first)) != first:
        return False
    file.seek(max(0, size - len(last)))
    return file.read() == last
