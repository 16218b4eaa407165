"""The smallest few of many arrays, point by point, by a network of minima and maxima.

Sorting a dozen numbers at each grid point is what makes I2 slow in NumPy. A fixed network
works on whole arrays at vector speed instead.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from mfmusic.core.arrays import Singles


def keep_smallest(rows: list[Singles], count: int) -> list[Singles]:
    """`count` arrays that hold, in no order, the smallest values of `rows`. Overwrites them."""
    if count >= len(rows):
        return rows
    rows = list(rows)
    spare = np.empty_like(rows[0])
    for low, high, needs_maximum in _network(len(rows), count):
        smaller = np.minimum(rows[low], rows[high], out=spare)
        if needs_maximum:
            np.maximum(rows[low], rows[high], out=rows[high])
        rows[low], spare = smaller, rows[low]
    return rows[:count]


@lru_cache(maxsize=64)
def _network(size: int, count: int) -> list[tuple[int, int, bool]]:
    """A sorting network, less what only orders the kept wires or the discarded ones."""
    compared_later: set[int] = set()
    steps = []
    for low, high in reversed(list(_merge_exchange(size))):
        same_side = (low < count) == (high < count)
        if same_side and not compared_later & {low, high}:
            continue
        steps.append((low, high, high < count or high in compared_later))
        compared_later |= {low, high}
    return steps[::-1]


def _merge_exchange(size: int) -> Iterator[tuple[int, int]]:
    """The comparisons of Batcher's sort for any number of wires."""
    top = 1 << (size - 1).bit_length() - 1
    bit = top
    while bit:
        span, match, distance = top, 0, bit
        while distance:
            yield from ((i, i + distance) for i in range(size - distance) if i & bit == match)
            distance, span, match = span - bit, span // 2, bit
        bit //= 2
