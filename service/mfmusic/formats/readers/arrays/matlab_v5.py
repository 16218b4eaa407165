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

from mfmusic.formats.readers.arrays.collections import Listing
from mfmusic.formats.readers.arrays.variables import (
    DEEPEST_STRUCTURE,
    Variable,
    Variables,
    check_declared,
    check_expansion,
    check_variable_count,
    unreadable,
)
from mfmusic.formats.sizes import check_count
from mfmusic.limits import Limits

_HEADER_BYTES = 128
_COMPRESSED, _UTF8 = 15, 16
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_TYPES |= {12: "i8", 13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCTURE, _CHARACTERS, _NUMBERS, _OBJECT = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800

_Element = tuple[int, memoryview]
"""A type code and its bytes."""


def variables_of_v5(content: bytes, limits: Limits) -> Variables:
    """List the variables, the fields of structures and the contents of cells."""
    reader = _Reader("<" if content[126:128] == b"IM" else ">", limits)
    variables: Variables = {}
    expanded = 0
    for kind, body in reader.elements(memoryview(content)[_HEADER_BYTES:]):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, limits.max_body_bytes - expanded + 1)
            expanded += len(inflated)
            check_expansion(expanded, limits)
            _, body = next(reader.elements(memoryview(inflated)))
            # MATLAB leaves out the end of some streams, and with it the checksum. The variable
            # must then end just where the stream does.
            if not inflater.eof and len(inflated) >= len(body) + 16:
                raise EOFError("a compressed variable is damaged")
        variables |= reader.variables(body, None, 1)
    return variables


class _Reader:
    def __init__(self, byte_order: str, limits: Limits) -> None:
        self._order, self._limits, self._listing = byte_order, limits, Listing(limits)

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

    def variables(self, matrix: memoryview, name: str | None, depth: int) -> Variables:
        """Those in a matrix. One at the top of the file holds its own name."""
        self._listing.count()
        if not matrix:
            return {}
        parts = self.elements(matrix)
        flags = int(self._values(next(parts))[0])
        category = flags & 0xFF
        shape = () if category == _OBJECT else tuple(self._values(next(parts))[:32].tolist())
        own_name = _name(next(parts)[1])
        if not (name := name or own_name):  # What has no name is MATLAB's own bookkeeping.
            return {}
        if category in (_CELL, _STRUCTURE) and depth < DEEPEST_STRUCTURE:
            return self._container(parts, name, math.prod(shape), depth, is_cell=category == _CELL)
        if category == _CHARACTERS:
            return {name: Variable(shape, partial(self._text, name, next(parts)))}
        if category in _NUMBERS:
            stored = [next(parts) for _ in range(2 if flags & _COMPLEX_FLAG else 1)]
            return {name: Variable(shape, partial(self._array, name, shape, stored))}
        return {name: unreadable(name)}

    def _container(
        self, parts: Iterator[_Element], name: str, count: int, depth: int, *, is_cell: bool
    ) -> Variables:
        """A cell has a matrix for each element, and a structure one for each field of each."""
        endings = [""]
        if not is_cell:
            width, names = max(int(self._values(next(parts))[0]), 1), next(parts)[1]
            check_variable_count(len(names) // width)
            endings = [f".{_name(names[at : at + width])}" for at in range(0, len(names), width)]
        matrices: list[memoryview] = []  # as far as they have been needed

        def element(number: int, own_name: str) -> Variables:
            first, found = number * len(endings), Variables()
            check_count(name, first, "samples", self._limits.max_samples)
            matrices.extend(next(parts)[1] for _ in range(first + len(endings) - len(matrices)))
            for at, ending in enumerate(endings, first):
                found |= self.variables(matrices[at], own_name + ending, depth + 1)
            return found

        if count == 1 and not is_cell:
            return element(0, name)
        return self._listing.collection(name, count, element, is_cell=is_cell, depth=depth)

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
