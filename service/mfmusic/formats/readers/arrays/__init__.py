"""NumPy's and MATLAB's files of arrays, named as the fields of a measurement."""

import io
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays import matlab_process
from mfmusic.formats.readers.arrays.fields import measurement_of
from mfmusic.formats.readers.arrays.matlab_v5 import variables_of_v5
from mfmusic.formats.readers.arrays.variables import (
    Variables,
    check_declared,
    check_variable_count,
    refusing_damage,
    unsupported,
)
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MAT_VERSION_AND_BYTE_ORDER = (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI")


def is_npz(members: Mapping[str, bytes]) -> bool:
    """Whether the members of a zip are NumPy's arrays."""
    return all(name.endswith(".npy") for name in members)


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and (
        data[7:8].isdigit() or data[124:128] in _MAT_VERSION_AND_BYTE_ORDER
    )


def read_npz(
    source: Source, members: Mapping[str, bytes], options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    check_variable_count(len(members))
    variables: Variables = {
        name.removesuffix(".npy"): partial(_load_npy, name.removesuffix(".npy"), data, limits)
        for name, data in members.items()
    }
    return measurement_of(source, "npz", variables, options, limits)


def read_mat(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if source.data.startswith(_HDF5_SIGNATURE, 512):
        return matlab_process.read_apart(source, options, limits)
    with refusing_damage(source.name, "MAT"):
        variables = variables_of_v5(source.data, limits)
    return measurement_of(source, "mat", variables, options, limits)


def _load_npy(name: str, data: bytes, limits: Limits) -> NDArray[Any]:
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        unsupported(name)
    check_declared(name, shape, dtype.itemsize, limits)
    return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
