"""I1, I2 and the rank estimate in the user's coordinates."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.imaging.axes import scaled_axes
from mfmusic.core.imaging.conditions import setup_caveats
from mfmusic.core.imaging.grids import indicator_grids
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.imaging.procedure import (
    MusicSettings,
    frequency_caveats,
    gate_caveats,
    run_music,
    sweep_caveats,
)
from mfmusic.core.imaging.rank import gap_ranks, sweep_ranks
from mfmusic.core.results import Imaging, Peaks, RankEstimate
from mfmusic.core.scaled import ScaledData

Progress = Callable[[str, float], None]
_Scalar = TypeVar("_Scalar", bound=np.generic)


def image(
    data: ScaledData,
    settings: MusicSettings,
    count: int | None,
    axes: list[Floats],
    names: Sequence[str],
    progress: Progress,
) -> tuple[Imaging, list[Caveat]]:
    """Run the paper's procedure, and sample the named indicators on the user's axes."""
    progress("indicators", 0.0)
    spaces = decompose(data, settings.hankel_bound, settings.lossless)
    run = run_music(data, spaces, settings, count)
    grids = {}
    if names:
        grids = indicator_grids(
            run.residuals,
            scaled_axes(axes, data),
            names,
            run.terms,
            progress=lambda share: progress("grids", share),
        )
    peaks = {name: _to_user(found, data) for name, found in run.peaks.items()}
    ranks = _for_all_channels(run.ranks, data)
    return Imaging(spaces.bound, ranks, run.count, spaces.averaged, peaks, axes, grids), run.caveats


def rank_of(data: ScaledData, hankel_bound: int | None, lossless: bool) -> RankEstimate:
    """The singular values, each channel's gap, and the paper's rank sweep step by step."""
    spaces = decompose(data, hankel_bound, lossless)
    sweep = sweep_ranks(spaces, lossless)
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
        + frequency_caveats(spaces, sweep.count, lossless)
        + gate_caveats(spaces),
    )


def _to_user(peaks: Peaks, data: ScaledData) -> Peaks:
    return Peaks(data.to_user(peaks.positions), peaks.values)


def _for_all_channels(values: NDArray[_Scalar], data: ScaledData) -> NDArray[_Scalar]:
    """Rows of the live channels, with rows of zeros for the dead ones."""
    spread = np.zeros((len(data.live), *values.shape[1:]), dtype=values.dtype)
    spread[data.live] = values
    return spread
