"""The variables of a MAT file of version 4. SciPy reads this one in plain Python, and safely."""

import io
import struct
import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays.variables import (
    Variable,
    Variables,
    check_declared,
    check_variable_count,
    unreadable,
)
from mfmusic.limits import Limits

_HEADER_BYTES = 20


def is_v4(data: bytes) -> bool:
    """It has no signature, but begins with a type, a shape, a flag and the length of a name."""
    if len(data) <= _HEADER_BYTES:
        return False
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", data)
        if 0 <= kind - machine <= 52 and min(rows, columns) >= 0 and is_complex in (0, 1):
            name = data[_HEADER_BYTES : _HEADER_BYTES + min(length, 65)]
            if name[:1].isalpha() and name.find(b"\0") == length - 1:
                return True
    return False


def variables_of_v4(content: bytes, limits: Limits) -> Variables:
    from scipy.io.matlab import loadmat

    with warnings.catch_warnings(action="error"):  # Such as for numbers in a VAX's format.
        loaded = loadmat(_Bounded(content))  # type: ignore[arg-type]  # It takes a file too.
    check_variable_count(len(loaded))
    return {
        name: Variable(values.shape, partial(_checked, name, values, limits))
        if isinstance(values, np.ndarray)
        else unreadable(name)
        for name, values in loaded.items()
    }


class _Bounded(io.BytesIO):
    """SciPy would follow a negative size backwards, round and round."""

    def seek(self, offset: int, whence: int = 0, /) -> int:
        if whence == 0 and 0 < offset < self.tell() - 1:
            raise ValueError("a variable has a negative size")
        return super().seek(offset, whence)

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size < 0:
            raise ValueError("a variable has a negative size")
        return super().read(size)


def _checked(name: str, values: NDArray[Any], limits: Limits) -> NDArray[Any]:
    check_declared(name, values.shape, values.itemsize, limits)
    return values
