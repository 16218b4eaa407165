"""The variables of a MAT file of version 7.3, which is HDF5."""

from functools import cache, partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays.collections import Listing
from mfmusic.formats.readers.arrays.variables import (
    DEEPEST_STRUCTURE,
    Variable,
    Variables,
    unreadable,
)
from mfmusic.formats.readers.hdf5.datasets import Loader, member, text_attribute


def variables_of(file: h5py.File, loader: Loader) -> Variables:
    """List the variables, the fields of structures and the contents of cells."""
    reader = _Reader(file, loader)
    variables: Variables = {}
    for name in file:
        if not name.startswith("#"):  # MATLAB's own bookkeeping
            variables |= reader.variables(member(file, name), name, 1)
    return variables


class _Reader:
    def __init__(self, file: h5py.File, loader: Loader) -> None:
        self._file, self._loader, self._listing = file, loader, Listing(loader.limits)

    def variables(self, node: Any, name: str, depth: int) -> Variables:
        self._listing.count()
        if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
            return self._structure(node, name, depth) if depth < DEEPEST_STRUCTURE else {}
        if isinstance(node, h5py.Dataset) and not node.dtype.hasobject:
            return {name: Variable(node.shape[::-1], partial(self._load, name, node))}
        if _is_of_references(node) and text_attribute(node, "MATLAB_class") == "cell":
            return self._collection({"": node}, name, depth)
        return {name: unreadable(name)}

    def _structure(self, group: h5py.Group, name: str, depth: int) -> Variables:
        fields = {}
        for key in group:
            self._listing.count()
            fields[f".{key}"] = member(group, key)
        # In an array of structures, each field is an array of references without a class.
        if fields and all(
            _is_of_references(f) and "MATLAB_class" not in f.attrs for f in fields.values()
        ):
            return self._collection(fields, name, depth)
        variables: Variables = {}
        for ending, field in fields.items():
            variables |= self.variables(field, name + ending, depth + 1)
        return variables

    def _collection(self, fields: dict[str, h5py.Dataset], name: str, depth: int) -> Variables:
        @cache
        def references(ending: str) -> NDArray[Any]:
            # HDF5's order of rows is MATLAB's order of columns.
            return self._loader.load(name, fields[ending], references=True).ravel()

        def element(number: int, own_name: str) -> Variables:
            found: Variables = {}
            for ending in fields:
                node = self._file[references(ending)[number]]
                found |= self.variables(node, own_name + ending, depth + 1)
            return found

        count = next(iter(fields.values())).size
        return self._listing.collection(name, count, element, is_cell="" in fields, depth=depth)

    def _load(self, name: str, dataset: h5py.Dataset) -> NDArray[Any]:
        if "MATLAB_empty" in dataset.attrs:  # Its values are then its shape.
            return np.empty(0)
        values = self._loader.load(name, dataset).T  # MATLAB lists the axes in the opposite order.
        if values.dtype.names:
            return np.asarray(values["real"] + 1j * values["imag"])
        if text_attribute(dataset, "MATLAB_class") == "char":
            return np.array("".join(map(chr, values.ravel().tolist())))
        return values


def _is_of_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is h5py.Reference
