"""The indicators and the rank estimate in the user's coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.conditions import setup_caveats
from mfmusic.core.diagnostics import Caveat, InputError
from mfmusic.core.geometry.regions import Region
from mfmusic.core.imaging.grids import indicator_grids
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.imaging.plane_waves.sums import PlaneWaves
from mfmusic.core.imaging.procedure import (
    MusicSettings,
    frequency_caveats,
    run_music,
    sweep_caveats,
)
from mfmusic.core.imaging.rank import gap_ranks, sweep_ranks
from mfmusic.core.inputs import Recording
from mfmusic.core.results import Imaging, Peaks, RankEstimate
from mfmusic.core.scaled import ScaledData, scale

Progress = Callable[[str, float], None]
_Scalar = TypeVar("_Scalar", bound=np.generic)
_FARTHEST_CORNER = 1e9  # radii


@dataclass(frozen=True)
class GridSettings:
    """Where to sample the indicators. The box defaults to the one around the ball."""

    points_per_axis: int = 51
    indicators: Sequence[str] = ("I1", "I2")
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None


def grid_axes(grid: GridSettings, center: Floats, radius: float) -> list[Floats]:
    """[d][n], the coordinates along each axis."""
    lower = center - radius if grid.lower is None else np.asarray(grid.lower, np.float64)
    upper = center + radius if grid.upper is None else np.asarray(grid.upper, np.float64)
    if not set(grid.indicators) <= {"I1", "I2"}:
        raise InputError("grid.indicators", 'choose among "I1" and "I2"')
    if lower.shape != center.shape or upper.shape != center.shape or not np.all(lower < upper):
        raise InputError("grid.lower", "it must lie below grid.upper in every coordinate")
    reach = _FARTHEST_CORNER * radius
    if np.any(lower < center - reach) or np.any(upper > center + reach):
        raise InputError("grid", "the box reaches far beyond the region; check its unit of length")
    return list(np.linspace(lower, upper, grid.points_per_axis).T)


def image(
    data: ScaledData,
    settings: MusicSettings,
    count: int | None,
    grid: GridSettings | None,
    progress: Progress,
) -> tuple[Imaging, list[Caveat]]:
    """Run the paper's procedure, and sample its indicators if a grid is asked for."""
    axes = grid_axes(grid, data.center, data.radius) if grid else []
    progress("indicators", 0.0)
    spaces = decompose(data, settings.hankel_bound, settings.lossless)
    run = run_music(data, spaces, settings, count)
    grids = {}
    if grid:
        grids = indicator_grids(
            run.residuals,
            _scaled(axes, data),
            grid.indicators,
            run.terms,
            progress=lambda share: progress("grids", share),
        )
    peaks = {name: _to_user(found, data) for name, found in run.peaks.items()}
    ranks = _for_all_channels(run.ranks, data)
    return Imaging(spaces.bound, ranks, run.count, spaces.averaged, peaks, axes, grids), run.caveats


def backproject(data: ScaledData, axes: Sequence[Floats]) -> Singles:
    """|sum of u exp(-i k a . z)| over all samples, as shares of its maximum, on the user's axes."""
    vectors = (data.transfers[:, None] * data.wavenumbers[:, None]).reshape(-1, data.dimension)
    powers = PlaneWaves(vectors).powers(
        data.values.ravel().astype(np.complex64), _scaled(axes, data)
    )
    return np.sqrt(powers / (powers.max() or np.float32(1)))


def estimate_rank(
    far_field: Recording, region: Region, *, hankel_bound: int | None = None, lossless: bool = False
) -> RankEstimate:
    """The singular values, each channel's gap, and the paper's rank sweep step by step."""
    data = scale(far_field, region)
    spaces = decompose(data, hankel_bound, lossless)
    sweep = sweep_ranks(spaces, data.observable_axes, lossless)
    values = spaces.singular_values
    return RankEstimate(
        hankel_bound=spaces.bound,
        singular_values=_for_all_channels(values / (values.max() or 1.0), data),
        gap_ranks=_for_all_channels(gap_ranks(values), data),
        sweep=[_to_user(peaks, data) for peaks in sweep.steps],
        rank=sweep.rank,
        count=sweep.count,
        caveats=setup_caveats(data, sweep.count)
        + sweep_caveats(sweep)
        + frequency_caveats(spaces, sweep.count, lossless),
    )


def _scaled(axes: Sequence[Floats], data: ScaledData) -> list[Floats]:
    return [(axis - middle) / data.radius for axis, middle in zip(axes, data.center, strict=True)]


def _to_user(peaks: Peaks, data: ScaledData) -> Peaks:
    return Peaks(data.to_user(peaks.positions), peaks.values)


def _for_all_channels(values: NDArray[_Scalar], data: ScaledData) -> NDArray[_Scalar]:
    """Rows of the live channels, with rows of zeros for the dead ones."""
    spread = np.zeros((len(data.live), *values.shape[1:]), dtype=values.dtype)
    spread[data.live] = values
    return spread
