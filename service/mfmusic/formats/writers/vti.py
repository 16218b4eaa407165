"""A grid as a VTK XML image, which ParaView, VisIt and PyVista open."""

import math
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from mfmusic.formats.writers.grid_files import VALUE_BYTES, read_slabs
from mfmusic_client import Grid

_BLOCK_BYTES = 2**25
_CHUNK_VALUES = 2**18
_OPENING = """<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
    <Piece Extent="{extent}">
      <PointData Scalars="{name}">
        <DataArray type="Float32" Name="{name}" format="appended" offset="0"/>
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
_"""
_CLOSING = b"\n  </AppendedData>\n</VTKFile>\n"


def vti_stream(file: BinaryIO, grid: Grid, name: str) -> tuple[int, Iterator[bytes]]:
    """The size and the bytes of the image of the .npy `file`, which is closed at the end."""
    axes = [*grid.axes, [0.0]][:3]  # A 2-D grid is one layer at z = 0.
    steps = [(axis[-1] - axis[0]) / max(len(axis) - 1, 1) for axis in axes]
    some_step = next(filter(None, steps), 1.0)  # VTK wants a spacing along a fixed axis too.
    data_bytes = VALUE_BYTES * math.prod(grid.shape)
    opening = _OPENING.format(
        extent=" ".join(f"0 {len(axis) - 1}" for axis in axes),
        origin=" ".join(repr(axis[0]) for axis in axes),
        spacing=" ".join(repr(step or some_step) for step in steps),
        name=name,
    ).encode() + struct.pack("<Q", data_bytes)

    def chunks() -> Iterator[bytes]:
        with file:
            yield opening
            yield from _with_x_fastest(file, grid.shape)
            yield _CLOSING

    return len(opening) + data_bytes + len(_CLOSING), chunks()


def _with_x_fastest(file: BinaryIO, shape: list[int]) -> Iterator[bytes]:
    """VTK's order is the reverse of ours. Each pass over the file gathers a block of its layers."""
    *inner, layers = shape
    at_once = min(layers, max(1, _BLOCK_BYTES // (VALUE_BYTES * math.prod(inner))))
    buffer = np.empty((at_once, *reversed(inner)), "<f4")
    for first in range(0, layers, at_once):
        block, x = buffer[: layers - first], 0
        for slab in read_slabs(file):
            block[..., x : x + len(slab)] = slab[..., first : first + at_once].T
            x += len(slab)
        values = block.reshape(-1)
        for start in range(0, len(values), _CHUNK_VALUES):
            yield values[start : start + _CHUNK_VALUES].tobytes()
