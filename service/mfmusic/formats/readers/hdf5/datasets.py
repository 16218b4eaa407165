"""The members of an HDF5 file, loaded within the limits and never from another file."""

import math
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.arrays.variables import check_declared, check_expansion, unsupported
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits

# Any other filter would make HDF5 look for a plug-in.
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


def member(group: h5py.Group, name: str) -> Any:
    """A dataset or a group; None if there is none; or a link, which is not followed."""
    link = group.get(name, getlink=True)
    return group[name] if isinstance(link, h5py.HardLink) else link


def text_attribute(owner: Any, name: str) -> str:
    """Empty if there is none."""
    value = np.ravel(owner.attrs.get(name, ""))[:1].tolist()
    text = value[0] if value else ""
    return (text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip("\0 ")


class Loader:
    """Counts what it loads, so that compression lets in no more than could have been sent."""

    def __init__(self, source: Source, limits: Limits) -> None:
        self.source, self.limits = source, limits
        self._expanded: dict[Any, int] = {}  # bytes, by dataset
        self._total = 0

    def load(
        self, name: str, dataset: Any, *, references: bool = False, row: int | None = None
    ) -> NDArray[Any]:
        """Numbers, or else references to other members of the file. All of them, or one `row`."""
        if not isinstance(dataset, h5py.Dataset) or not _is_plain(dataset, references=references):
            unsupported(name)
        loaded = dataset.shape if row is None else dataset.shape[1:]
        for shape in (loaded, dataset.chunks or ()):
            check_declared(name, shape, dataset.dtype.itemsize, self.limits)
        if references and dataset.size > self.limits.max_channels:  # Each becomes an object.
            raise self.source.refuse(f"{name} has {dataset.size:,} entries, which is too many")
        count = math.prod(loaded)
        if row is not None and dataset.chunks:  # Each chunk that the row crosses is expanded whole.
            count *= dataset.chunks[0]
        size = max(count, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize
        self._total += size - self._expanded.get(dataset.id, 0)
        self._expanded[dataset.id] = size
        check_expansion(self._total, self.limits)
        return np.asarray(dataset[() if row is None else row])

    def text(self, name: str, dataset: Any) -> bytes:
        """The one string of a dataset."""
        is_own = isinstance(dataset, h5py.Dataset) and _is_own(dataset)
        if not (is_own and dataset.size == 1 and h5py.check_string_dtype(dataset.dtype)):
            raise self.source.refuse(f"{name} is no text; export the file again")
        check_expansion(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize, self.limits)
        return bytes(np.ravel(dataset[()])[0])

    def required(self, group: h5py.Group, name: str, *, references: bool = False) -> NDArray[Any]:
        """A dataset that the format prescribes."""
        if (dataset := member(group, name)) is None:
            raise self.source.refuse(f"{group.name[:120]} lacks {name}; export the file again")
        return self.load(name, dataset, references=references)


def _is_own(dataset: h5py.Dataset) -> bool:
    """Whether it holds values of its own, and not those of objects or of other files."""
    if dataset.is_virtual or dataset.external or "MATLAB_object_decode" in dataset.attrs:
        return False
    storage = dataset.id.get_create_plist()
    return {storage.get_filter(n)[0] for n in range(storage.get_nfilters())} <= _FILTERS


def _is_plain(dataset: h5py.Dataset, *, references: bool) -> bool:
    if not _is_own(dataset):
        return False
    dtype = dataset.dtype
    if references:
        return h5py.check_ref_dtype(dtype) is h5py.Reference
    parts = [dtype["real"], dtype["imag"]] if dtype.names == ("real", "imag") else [dtype]
    return all(part.kind in "biufc" for part in parts)
