"""The core's array types, and quicker forms of a few NumPy functions.

Shapes and units stand where the arrays are used.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Phasors = NDArray[np.complex64]

# Keeps a divisor off zero. Scaled samples are of order one, and even its square is a normal number.
TINY = 1e-100
_ROUNDING = 8 * np.finfo(np.float64).eps


def phasors(phases: Floats | Singles) -> Phasors:
    """exp(i phases). NumPy vectorises the sine only in single precision."""
    single = phases.astype(np.float32, copy=False)
    result = np.empty_like(single, dtype=np.complex64)
    result.real, result.imag = np.cos(single), np.sin(single)
    return result


def reduced_phasors(phases: Floats) -> Phasors:
    """exp(i phases) for phases of any size, which single precision alone would round."""
    turns = phases / (2 * np.pi)
    turns -= np.rint(turns)
    turns *= 2 * np.pi
    return phasors(turns)


def waves(paths: Floats, wavenumbers: Floats) -> Complexes:
    """[...][K]: exp(i path k) in double precision, for any `wavenumbers` [K]."""
    even, step = np.linspace(wavenumbers[0], wavenumbers[-1], len(wavenumbers), retstep=True)
    if len(even) < 2 or np.abs(wavenumbers - even).max() > _ROUNDING * wavenumbers.max():
        return np.exp(1j * np.multiply.outer(paths, wavenumbers))
    return even_waves(paths, wavenumbers[0], step, len(even))


def even_waves(
    paths: Floats, first: float, step: float, count: int, amplitudes: Floats | float = 1.0
) -> Complexes:
    """[...][count], for an even sweep. Products are ten times quicker than exponentials."""
    table = np.empty((count, *paths.shape), dtype=np.complex128)
    table[0], ratio, done = amplitudes * np.exp(1j * first * paths), np.exp(1j * step * paths), 1
    while done < count:
        np.multiply(table[: min(done, count - done)], ratio, out=table[done : 2 * done])
        ratio, done = ratio * ratio, 2 * done
    return np.ascontiguousarray(table.transpose(*range(1, table.ndim), 0))


def real_times(matrix: Floats, values: Complexes) -> Complexes:
    """matrix @ values at half the cost of a complex product."""
    return (matrix @ np.ascontiguousarray(values).view(np.float64)).view(np.complex128)


def median(values: NDArray[Any], axis: int | None = None, *, keepdims: bool = False) -> Any:
    """`np.median` of finite values. NumPy sorts several times faster than it partitions."""
    rows = np.array(values.ravel() if axis is None else values.swapaxes(axis, -1), order="C")
    rows.sort()
    middle = (rows[..., (rows.shape[-1] - 1) // 2] + rows[..., rows.shape[-1] // 2]) / 2
    if axis is None:
        return middle
    middle = middle[..., None].swapaxes(axis, -1)
    return middle if keepdims else middle.squeeze(axis)


def distinct_rows(rows: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """The different rows [m][c] in order, and which each of the `rows` [n][c] is."""
    order = np.lexsort(rows.T[::-1])
    ordered, firsts = rows[order], np.ones(len(rows), dtype=bool)
    firsts[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    numbers = np.empty(len(rows), dtype=np.intp)
    numbers[order] = np.cumsum(firsts) - 1
    return ordered[firsts], numbers
