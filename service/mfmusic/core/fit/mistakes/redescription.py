"""The same recorded numbers under another description, and how well they then focus and fit."""

from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import TINY, waves
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import condense
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.search_grid import search_grid
from mfmusic.core.geometry.misreadings import center_paths_of
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.scaled import ScaledData


def redescribed(
    data: ScaledData, geometry: Geometry | None = None, *, conjugate: bool = False
) -> ScaledData:
    """With other channels, or the other time convention."""
    k, center_paths = data.wavenumbers, data.center_paths
    if geometry:
        center_paths = center_paths_of(geometry, data.center / data.radius)
    recorded = data.values * waves(data.center_paths + data.extra_paths, k)
    recorded = recorded.conj() if conjugate else recorded
    return replace(
        data,
        geometry=geometry or data.geometry,
        values=recorded * waves(-center_paths - data.extra_paths, k),
        center_paths=center_paths,
        gates=None
        if data.gates is None
        else data.gates + (data.center_paths - center_paths)[:, None],
    )


def focus(data: ScaledData, effort: Effort) -> float:
    """The share of the energy that the best point of the region explains."""
    if not len(data.observable_axes):
        return 0.0
    calibration = Calibration(condense(data, effort))
    grid = search_grid(calibration.samples)
    assert grid
    powers = Match(grid, calibration, calibration.values).peaks(1)[1]
    return float(
        powers.max(initial=0) / (np.linalg.norm(calibration.values[:, grid.band]) ** 2 + TINY)
    )
