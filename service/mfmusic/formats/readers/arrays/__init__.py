"""NumPy's and MATLAB's files of arrays, named or mapped as the fields of a measurement."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays import brain
from mfmusic.formats.readers.arrays.fields import measurement_of
from mfmusic.formats.readers.arrays.matlab_v4 import is_v4, variables_of_v4
from mfmusic.formats.readers.arrays.matlab_v5 import variables_of_v5
from mfmusic.formats.readers.arrays.variables import (
    Variable,
    Variables,
    check_declared,
    check_variable_count,
    refusing_damage,
    unreadable,
)
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_OCTAVE_TEXT = re.compile(rb"(?:#[^\n]*\n){0,3}# name: [^\n]*\n# type: |Octave-1-[LB]")
_MAT_VERSION_AND_BYTE_ORDER = (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI")


def is_npz(members: Mapping[str, bytes]) -> bool:
    """Whether the members of a zip are NumPy's arrays."""
    return all(name.endswith(".npy") for name in members)


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def is_mat(data: bytes) -> bool:
    if is_v4(data) or _OCTAVE_TEXT.match(data):
        return True
    return data.startswith(b"MATLAB ") and (
        data[7:8].isdigit() or data[124:128] in _MAT_VERSION_AND_BYTE_ORDER
    )


def read_npz(
    source: Source, members: Mapping[str, bytes], options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    check_variable_count(len(members))
    with refusing_damage(source.name, "NPZ"):
        named = {name.removesuffix(".npy"): data for name, data in members.items()}
        variables: Variables = {
            name: npy_variable(name, data, limits) for name, data in named.items()
        }
    return measurement_of(source, "npz", variables, options, limits)


def read_mat(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if _OCTAVE_TEXT.match(source.data):
        raise source.refuse("this is Octave's own format; write a MAT file, with save -v7")
    with refusing_damage(source.name, "MAT"):
        variables = (variables_of_v4 if is_v4(source.data) else variables_of_v5)(
            source.data, limits
        )
    return read_variables(source, variables, options, limits)


def read_variables(
    source: Source, variables: Variables, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    """Those of a MAT file of any version."""
    if (start := brain.find_structure(variables, options)) is not None:
        return brain.read(source, variables, start, options, limits)
    return measurement_of(source, "mat", variables, options, limits)


def npy_variable(name: str, data: bytes, limits: Limits) -> Variable:
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)

    def load() -> NDArray[Any]:
        check_declared(name, shape, dtype.itemsize, limits)
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)

    return unreadable(name) if dtype.hasobject else Variable(shape, load)
