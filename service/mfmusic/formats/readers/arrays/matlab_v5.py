"""The variables of a MAT file of versions 5 to 7, as MathWorks' "MAT-File Format" lays them out.

`scipy.io.loadmat` is not used: a damaged file crashes it, so every file would cost a process and
over a second, and only a limit on that process's memory, which Windows lacks in `resource`, would
bound what it expands.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays.variables import (
    DEEPEST_STRUCTURE,
    Variable,
    Variables,
    check_declared,
    check_expansion,
    check_variable_count,
    unreadable,
)
from mfmusic.limits import Limits

_HEADER_BYTES = 128
_COMPRESSED, _UTF8 = 15, 16
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_TYPES |= {12: "i8", 13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_STRUCTURE, _CHARACTERS, _NUMBERS, _OBJECT = 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800

_Element = tuple[int, memoryview]
"""A type code and its bytes."""


def variables_of_v5(content: bytes, limits: Limits) -> Variables:
    """List the variables, and the fields of structures."""
    reader = _Reader("<" if content[126:128] == b"IM" else ">", limits)
    expanded = 0
    for kind, body in reader.elements(memoryview(content)[_HEADER_BYTES:]):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, limits.max_body_bytes - expanded + 1)
            expanded += len(inflated)
            check_expansion(expanded, limits)
            if not inflater.eof:  # Its checksum comes last.
                raise EOFError("a compressed variable is cut short")
            _, body = next(reader.elements(memoryview(inflated)))
        reader.add(body, ())
    return reader.variables


class _Reader:
    def __init__(self, byte_order: str, limits: Limits) -> None:
        self.variables: Variables = {}
        self._order, self._limits, self._seen = byte_order, limits, 0

    def elements(self, rest: memoryview) -> Iterator[_Element]:
        while rest:
            kind, size = struct.unpack_from(f"{self._order}II", rest)
            if kind >> 16:  # Up to four bytes are packed into the tag.
                yield kind & 0xFFFF, rest[4:8][: kind >> 16]
                rest = rest[8:]
                continue
            if 8 + size > len(rest):
                raise EOFError("a variable is cut short")
            yield kind, rest[8 : 8 + size]
            rest = rest[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]

    def add(self, matrix: memoryview, field_path: tuple[str, ...]) -> None:
        """Add a variable, which holds its own name, or the field at `field_path`."""
        self._seen += 1
        check_variable_count(self._seen)
        if not matrix:
            return
        parts = self.elements(matrix)
        flags = int(self._values(next(parts))[0])
        category = flags & 0xFF
        shape = () if category == _OBJECT else tuple(self._values(next(parts))[:32].tolist())
        own_name = _name(next(parts)[1])
        path = field_path or (own_name,)
        name = ".".join(path)
        if category == _STRUCTURE and math.prod(shape) == 1 and len(path) < DEEPEST_STRUCTURE:
            width, names = int(self._values(next(parts))[0]), next(parts)[1]
            for start in range(0, len(names), max(width, 1)):
                self.add(next(parts)[1], (*path, _name(names[start : start + width])))
        elif category == _CHARACTERS:
            self.variables[name] = Variable(shape, partial(self._text, name, next(parts)))
        elif category in _NUMBERS:
            stored = [next(parts) for _ in range(2 if flags & _COMPLEX_FLAG else 1)]
            self.variables[name] = Variable(shape, partial(self._array, name, shape, stored))
        elif name:  # What has no name is MATLAB's own bookkeeping.
            self.variables[name] = unreadable(name)

    def _values(self, element: _Element) -> NDArray[Any]:
        kind, body = element
        return np.frombuffer(body, self._order + _STORED_TYPES[kind])

    def _text(self, name: str, element: _Element) -> NDArray[Any]:
        codes = self._values(element)
        check_declared(name, codes.shape, codes.itemsize, self._limits)
        return np.array("".join(map(chr, codes.tolist())))

    def _array(self, name: str, shape: tuple[int, ...], stored: list[_Element]) -> NDArray[Any]:
        check_declared(name, shape, 8 * len(stored), self._limits)
        real, *imag = (self._values(part).reshape(shape, order="F") for part in stored)
        return real + 1j * imag[0] if imag else real


def _name(padded: memoryview) -> str:
    return bytes(padded[:64]).partition(b"\0")[0].decode("latin-1")
