"""Sums of plane waves on a Cartesian grid, in single precision: enough to search or to look."""

from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import Floats, Phasors, Singles, phasors

_TABLE_ENTRIES = 1 << 21
_PLANE_ENTRIES = 1 << 16
_CACHED_ENTRIES = 1 << 23


class PlaneWaves:
    """exp(-i v . z) for the wave vectors [N][d]. It factors by axis: sums are matrix products."""

    def __init__(self, vectors: Floats) -> None:
        self.vectors = vectors
        self._tables: dict[tuple[int, int, int, bytes], Phasors] = {}

    def powers(self, weights: Phasors, axes: Sequence[Floats]) -> Singles:
        """The squared magnitude of the waves' sum with `weights` [N], on one to three axes."""
        shape = [len(axis) for axis in axes]
        total = np.zeros((int(np.prod(shape[:-1])), shape[-1]), dtype=np.complex64)
        size = max(256, _TABLE_ENTRIES // sum(shape))
        for start in range(0, len(weights), size):
            block = slice(start, start + size)
            *leading, last = (self._table(block, n, axis) for n, axis in enumerate(axes))
            rows = leading[0] * weights[block] if leading else weights[block]
            if len(leading) < 2:
                total += rows @ last.T
                continue
            step = max(1, _PLANE_ENTRIES // leading[1].size)
            for row in range(0, shape[0], step):
                plane = (rows[row : row + step, None] * leading[1]).reshape(-1, rows.shape[1])
                total[row * shape[1] : (row + step) * shape[1]] += plane @ last.T
        return np.asarray(total.real**2 + total.imag**2).reshape(shape)

    def _table(self, block: slice, number: int, axis: Floats) -> Phasors:
        key = (block.start, block.stop, number, axis.tobytes())
        table = self._tables.get(key)
        if table is None:
            table = phasors(np.outer(-axis, self.vectors[block, number]))
            if table.size + sum(kept.size for kept in self._tables.values()) < _CACHED_ENTRIES:
                self._tables[key] = table
        return table
