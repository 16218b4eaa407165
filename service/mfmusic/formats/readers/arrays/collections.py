"""MATLAB's cells and arrays of structures, as plain arrays with the elements along a first axis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.errors import Refusal
from mfmusic.formats.readers.arrays.variables import (
    DEEPEST_STRUCTURE,
    MOST_VARIABLES,
    Variable,
    Variables,
    check_declared,
    check_variable_count,
    unreadable,
)
from mfmusic.limits import Limits

_MOST_LISTED_SINGLY = 8

_Element = Callable[[int, str], Variables]
"""From an element's number, from 0, and a name for it, to the variables in it."""


class Listing:
    """Bounds the work of listing a file, however its cells are nested."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._seen = limits, 0

    def count(self) -> None:
        """Call it for each variable or field that is looked at."""
        self._seen += 1
        check_variable_count(self._seen)

    def collection(
        self, name: str, count: int, element: _Element, *, is_cell: bool, depth: int
    ) -> Variables:
        """`data` or `runs.gain` for all elements together; for a few, also `data{2}` and so on."""
        # A saved workspace may be full of cells that nobody asks for.
        is_listed = depth < DEEPEST_STRUCTURE and self._seen < MOST_VARIABLES // 4
        if not (is_listed and 0 < count <= self._limits.max_channels):
            return {name: unreadable(name)}
        stacked: Variables = {}
        single: Variables = {}
        for number in range(count if count <= _MOST_LISTED_SINGLY else 1):
            own_name = f"{name}{{{number + 1}}}" if is_cell else f"{name}({number + 1})"
            for path, variable in element(number, own_name).items():
                if count <= _MOST_LISTED_SINGLY:
                    single[path] = variable
                if variable.shape is not None and all(variable.shape):
                    common = name + path.removeprefix(own_name)
                    shape = (count, *(size for size in variable.shape if size > 1))
                    load = partial(self._stack, name, common, count, element)
                    stacked.setdefault(common, Variable(shape, load))
        return (stacked or {name: unreadable(name)}) | single

    def _stack(self, name: str, path: str, count: int, element: _Element) -> NDArray[Any]:
        """An element that is empty becomes NaN."""
        parts: dict[int, NDArray[Any]] = {}
        for number in range(count):
            self._seen = 0  # Each element is listed afresh, and let go.
            variable = element(number, name).get(path)
            if variable is None or not (part := np.squeeze(variable.load())).size:
                continue
            first = next(iter(parts.values()), part)
            check_declared(path, (count, *part.shape), part.itemsize, self._limits)
            if part.shape != first.shape or (part.dtype.kind == "U") != (first.dtype.kind == "U"):
                detail = (
                    f"the elements of {path[:120]} differ in shape or in kind; map one of them, "
                    f"such as {name[:120]}{{1}}, or save a plain array"
                )
                raise Refusal(422, "unreadable_file", detail)
            parts[number] = part
        if not parts:
            return np.empty(0)
        gap = np.full(next(iter(parts.values())).shape, np.nan, np.float32)
        return np.stack([parts.get(number, gap) for number in range(count)])
