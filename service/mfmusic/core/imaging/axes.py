"""The grid on which a user wants the indicators."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.regions import Extent
from mfmusic.core.scaled import ScaledData

MUSIC_INDICATORS = ("I1", "I2")
_FARTHEST_CORNER = 1e9  # radii


@dataclass(frozen=True)
class GridSettings:
    """Where to sample the indicators. The box defaults to the region, or the one around a ball.

    An axis along which `lower` equals `upper` has one point.
    """

    points_per_axis: int = 51
    indicators: Sequence[str] = MUSIC_INDICATORS  # may also name "backprojection"
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    follow_scan: bool | None = None  # in a long line, with a point for each trace along it


def grid_axes(
    grid: GridSettings, center: Floats, radius: float, extent: Extent | None = None
) -> list[Floats]:
    """[d][n], the coordinates along each axis, for a region as `frame_of` gives it, or a ball."""
    halves = radius * (extent.half_widths if extent else 1.0)
    lower = center - halves if grid.lower is None else np.asarray(grid.lower, np.float64)
    upper = center + halves if grid.upper is None else np.asarray(grid.upper, np.float64)
    if not set(grid.indicators) <= {*MUSIC_INDICATORS, "backprojection"}:
        raise InputError("grid.indicators", 'choose among "I1", "I2" and "backprojection"')
    if not lower.shape == upper.shape == center.shape:
        raise InputError("grid.lower", f"give it and grid.upper {len(center)} coordinates")
    if not (np.all(lower <= upper) and np.any(lower < upper)):
        raise InputError(
            "grid.lower", "it must not exceed grid.upper, and be less in some coordinate"
        )
    reach = _FARTHEST_CORNER * radius
    if np.any(lower < center - reach) or np.any(upper > center + reach):
        raise InputError("grid", "the box reaches far beyond the region; check its unit of length")
    return [
        np.linspace(low, high, grid.points_per_axis if low < high else 1)
        for low, high in zip(lower, upper, strict=True)
    ]


def scaled_axes(axes: Sequence[Floats], data: ScaledData) -> list[Floats]:
    """The user's axes, from the region's centre in radii."""
    return [(axis - middle) / data.radius for axis, middle in zip(axes, data.center, strict=True)]
