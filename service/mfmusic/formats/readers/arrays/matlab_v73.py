"""The variables of a MAT file of version 7.3, which is HDF5."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays.variables import (
    DEEPEST_STRUCTURE,
    Variable,
    Variables,
    check_declared,
    check_variable_count,
    unsupported,
)
from mfmusic.limits import Limits

# Any other filter would make HDF5 look for a plug-in.
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


def variables_of_v73(content: bytes, limits: Limits) -> Variables:
    """List the variables, and the fields of structures. The file closes with the last of them."""
    variables: Variables = {}
    for count, (name, member) in enumerate(_walk(h5py.File(io.BytesIO(content)), ()), start=1):
        check_variable_count(count)
        if member is not None:
            is_array = isinstance(member, h5py.Dataset) and not member.dtype.hasobject
            shape = member.shape[::-1] if is_array else None
            variables[name] = Variable(shape, partial(_load, name, member, limits))
    return variables


def _walk(group: h5py.Group, path: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """Each name with its dataset, or with a link unfollowed, or with None for a group."""
    for key in group:
        if key.startswith("#"):  # MATLAB's own bookkeeping
            continue
        link = group.get(key, getlink=True)
        member = group[key] if isinstance(link, h5py.HardLink) else link
        is_group = isinstance(member, h5py.Group) and "MATLAB_sparse" not in member.attrs
        yield ".".join((*path, key)), None if is_group else member
        if is_group and len(path) + 1 < DEEPEST_STRUCTURE:
            yield from _walk(member, (*path, key))


def _load(name: str, dataset: Any, limits: Limits) -> NDArray[Any]:
    if not isinstance(dataset, h5py.Dataset) or not _is_plain(dataset):
        unsupported(name)
    for shape in (dataset.shape, dataset.chunks or ()):
        check_declared(name, shape, dataset.dtype.itemsize, limits)
    if "MATLAB_empty" in dataset.attrs:  # Its values are then its shape.
        return np.empty(0)
    values = np.asarray(dataset[()]).T  # MATLAB lists the axes in the opposite order.
    if values.dtype.names:
        return np.asarray(values["real"] + 1j * values["imag"])
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array("".join(map(chr, values.ravel().tolist())))
    return values


def _is_plain(dataset: h5py.Dataset) -> bool:
    """Whether it holds numbers of its own, and not references to objects or to other files."""
    if dataset.is_virtual or dataset.external or "MATLAB_object_decode" in dataset.attrs:
        return False
    storage, dtype = dataset.id.get_create_plist(), dataset.dtype
    filters = {storage.get_filter(number)[0] for number in range(storage.get_nfilters())}
    parts = [dtype["real"], dtype["imag"]] if dtype.names == ("real", "imag") else [dtype]
    return filters <= _FILTERS and all(part.kind in "biufc" for part in parts)
