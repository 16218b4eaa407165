"""I1 and I2 on a Cartesian grid.

Plane waves and other paths each have a kernel that gives the residuals on a tile. Tiles fit the
processor's cache, and channels come in groups, so memory is the output plus a constant.
"""

import operator
from collections.abc import Callable, Collection, Sequence
from functools import reduce

import numpy as np

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.imaging.aperture import axes_of, tiles_of
from mfmusic.core.imaging.plane_waves.kernel import ProductKernel, care_needed
from mfmusic.core.imaging.plane_waves.lines import i1_by_lines
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.imaging.selection import keep_smallest
from mfmusic.core.imaging.tables import OVERSAMPLING, TableKernel

_TILE_POINTS = 24_000
_BLOCK_VALUES = 1 << 23
_GROUP_CHANNELS = 24
_TABLE_ENTRIES = 1 << 21


def indicator_grids(
    residuals: Residuals,
    axes: Sequence[Floats],
    names: Collection[str],
    terms: int,
    *,
    rough: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Singles]:
    """The named indicators on one to three axes. I2 sums the `terms` smallest residuals.

    `rough` is enough for a search: it gives up the accuracy where residuals nearly vanish.
    """
    factors = residuals.aperture.geometry.is_far and residuals.aperture.gates is None
    if factors and set(names) == {"I1"}:
        grid = i1_by_lines(residuals, axes, progress)
        if grid is not None:
            return {"I1": grid}
    channels = len(residuals)
    terms = min(terms, channels) if "I2" in names else channels
    # Fewer axes are the 3-D case with leading axes of one point.
    padding = 3 - len(axes)
    padded = [np.zeros(1)] * padding + list(axes)
    shape = tuple(len(axis) for axis in padded)
    grids = {name: np.zeros(shape, dtype=np.float32) for name in names}
    care = care_needed(residuals, terms, rough) if factors else None
    group_size = _TABLE_ENTRIES // (residuals.rows * (sum(shape) if care else 4 * OVERSAMPLING))
    group_size = max(1, min(_GROUP_CHANNELS, group_size))
    groups = [slice(start, start + group_size) for start in range(0, channels, group_size)]

    blocks = list(tiles_of(shape, _BLOCK_VALUES // (terms if terms < channels else 1)))
    for number, block in enumerate(blocks):
        sums = {name: grid[block] for name, grid in grids.items()}
        block_axes = axes_of(block, padded)
        tiles = list(tiles_of([len(axis) for axis in block_axes], _TILE_POINTS))
        smallest: list[list[Singles]] = [[] for _ in tiles]
        for done, group in enumerate(groups, 1):
            kernel = (
                ProductKernel(residuals, group, block_axes, care)
                if care
                else TableKernel(residuals[group], block_axes, rough)
            )
            for tile, kept in zip(tiles, smallest, strict=True):
                norms = kernel.norms(tile)
                for name, total in sums.items():
                    if name == "I1" or terms == channels:
                        total[tile] += _summed(norms)
                if terms < channels:
                    best = keep_smallest([*kept, *norms], terms)
                    if done < len(groups):
                        kept[:] = [row.copy() for row in best]
                    else:
                        kept.clear()
                        sums["I2"][tile] = reduce(operator.iadd, best)
            progress((number + done / len(groups)) / len(blocks))
        for total in sums.values():
            total.clip(residuals.floor * terms, np.inf, out=total)
            np.reciprocal(total, out=total)
    return {name: grid.reshape(shape[padding:]) for name, grid in grids.items()}


def _summed(norms: Singles) -> Singles:
    """Over the first axis. BLAS does this twice as fast as `sum`."""
    flat = np.ones(len(norms), dtype=np.float32) @ norms.reshape(len(norms), -1)
    return np.reshape(flat, norms.shape[1:])
