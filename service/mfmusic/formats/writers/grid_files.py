"""Read a stored grid a few megabytes at a time."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from mfmusic.core.arrays import Singles

VALUE_BYTES = 4
_SLAB_BYTES = 2**22


def read_slabs(file: BinaryIO) -> Iterator[Singles]:
    """The grid [x][y][z] in a .npy file of float32, in runs of consecutive x, from the start."""
    file.seek(0)
    npy.read_magic(file)
    (length, *others), _, _ = npy.read_array_header_1_0(file)
    layer_bytes = VALUE_BYTES * math.prod(others)
    layers = max(1, _SLAB_BYTES // layer_bytes)
    for _ in range(0, length, layers):
        yield np.frombuffer(file.read(layers * layer_bytes), "<f4").reshape(-1, *others)
