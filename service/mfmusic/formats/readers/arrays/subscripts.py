"""A part of a variable, written as in MATLAB, `cube(:,:,12)`, or as in NumPy, `cube[:,:,11]`."""

import re

import numpy as np

from mfmusic.formats.readers.arrays.variables import Variable

_SUBSCRIPTED = re.compile(r"(.+?)([(\[{])([\d:,\s]+)[)\]}]")


def split_subscripts(path: str) -> tuple[str, str]:
    """The variable's path, and its subscripts with their brackets, if it has any."""
    match = _SUBSCRIPTED.fullmatch(path)
    return (match[1], path[match.end(1) :]) if match else (path, "")


def part_of(variable: Variable, subscripts: str) -> Variable:
    """Raises ValueError with the cause."""
    shape, entries = tuple(variable.shape or ()), subscripts[1:-1].split(",")
    # MATLAB's one subscript in round brackets would count through the whole array.
    if len(entries) > len(shape) or (subscripts[0] == "(" and len(entries) < len(shape)):
        raise ValueError(f"give a subscript for each of its {len(shape)} axes")
    base = 0 if subscripts[0] == "[" else 1
    index = tuple(_slice(entry, size, base) for entry, size in zip(entries, shape, strict=False))
    part = [each.stop - each.start for each in index] + list(shape[len(index) :])
    return Variable(part, lambda: np.reshape(variable.load(), shape)[index])


def _slice(entry: str, size: int, base: int) -> slice:
    first, colon, last = (text.strip() for text in entry.partition(":"))
    if ":" in last or not (first or colon) or " " in first + last:
        raise ValueError("write each subscript as N, FIRST:LAST or a colon")
    start = int(first) - base if first else 0
    stop = (int(last) if last else size) if colon else start + 1
    if not 0 <= start < stop <= size:
        raise ValueError(f"{entry.strip()} is not within {base} to {size - 1 + base}")
    return slice(start, stop)
