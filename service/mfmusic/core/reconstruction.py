"""From a measurement and a region to the scatterers."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats
from mfmusic.core.conditions import (
    aliasing_caveats,
    channel_caveats,
    setup_caveats,
    theorem_caveats,
)
from mfmusic.core.diagnostics import Caveat, InputError, as_notes
from mfmusic.core.fit.search.following import continued
from mfmusic.core.geometry.regions import Region
from mfmusic.core.imaging.axes import MUSIC_INDICATORS, GridSettings, grid_axes
from mfmusic.core.imaging.backprojection import backprojection
from mfmusic.core.imaging.hankel import even_step
from mfmusic.core.imaging.indicators import Progress, image
from mfmusic.core.imaging.procedure import MusicSettings, peak_seconds
from mfmusic.core.inputs import Recording
from mfmusic.core.locating import locate
from mfmusic.core.results import FittedReconstruction, Reconstruction, Scatterer
from mfmusic.core.scaled import ScaledData, scale

_SEARCHING = 0.9  # of a budget; the step under way and the report take the rest
_LONGEST_UNASKED_SECONDS = 15.0  # as estimated from the sizes, so equal requests are treated alike
_FAR_AWAY = 1e6  # radii
_Solved = tuple[Reconstruction, Callable[[], ScaledData]]  # with the samples to backproject


def reconstruct(
    far_field: Recording,
    region: Region,
    *,
    method: Literal["auto", "music"] = "auto",
    count: int | None = None,
    music: MusicSettings | None = None,
    grid: GridSettings | None = None,
    time_budget_s: float | None = None,
    expected_positions: ArrayLike | None = None,
    progress: Progress = lambda stage, share: None,
) -> Reconstruction:
    """Count and locate the scatterers in `region`."""
    if method not in ("auto", "music"):
        raise InputError("method", 'choose "auto" or "music"')
    if time_budget_s is not None and not time_budget_s >= 0:
        raise InputError("time_budget_s", "give a number of seconds that is not negative")
    deadline = inf if time_budget_s is None else time.perf_counter() + _SEARCHING * time_budget_s
    data = scale(far_field, region)
    # A bad box is refused before the work.
    axes = grid_axes(grid, data.center, data.radius, data.extent) if grid else []
    asked = grid.indicators if grid else ()
    names = [name for name in MUSIC_INDICATORS if name in asked]
    expected = None if expected_positions is None else _scaled(expected_positions, data)
    by_fit = partial(_by_fit, deadline=deadline, expected=expected)
    solve = _by_music if method == "music" else by_fit
    result, for_picture = solve(data, music or MusicSettings(), count, axes, names, progress)
    if expected is not None:
        result = replace(result, scatterers=_continuing(result.scatterers, expected, data))
    if "backprojection" not in asked:
        return result
    progress("backprojection", 0.0)
    peaks = max(len(result.scatterers), 1)
    summed = backprojection(
        for_picture(), axes, peaks, lambda share: progress("backprojection", share)
    )
    return replace(result, backprojection=summed)


def _scaled(expected_positions: ArrayLike, data: ScaledData) -> Floats:
    """[M][d]"""
    try:
        points = np.array(expected_positions, dtype=np.float64)
    except (TypeError, ValueError):
        points = np.array(np.nan)
    points = points.reshape(0, data.dimension) if not points.size else points
    if points.shape[1:] != (data.dimension,) or not np.isfinite(points).all():
        raise InputError("expected_positions", f"give rows of {data.dimension} finite coordinates")
    with np.errstate(over="ignore"):
        return np.asarray(((points - data.center) / data.radius).clip(-_FAR_AWAY, _FAR_AWAY))


def _continuing(found: list[Scatterer], expected: Floats, data: ScaledData) -> list[Scatterer]:
    positions = np.reshape([body.position - data.center for body in found], (-1, data.dimension))
    numbers = continued(positions / data.radius, expected, 2 * np.pi / data.wavenumbers[-1])
    return [replace(body, expected_index=n) for body, n in zip(found, numbers, strict=True)]


def _by_music(
    data: ScaledData,
    music: MusicSettings,
    count: int | None,
    axes: list[Floats],
    names: list[str],
    progress: Progress,
) -> _Solved:
    imaging, caveats = image(data, music, count, axes, names, progress)
    scatterers = [Scatterer(position) for position in imaging.peaks["I1"].positions]
    caveats = setup_caveats(data, imaging.count) + caveats
    return Reconstruction(scatterers, None, imaging, caveats), lambda: data


def _by_fit(
    data: ScaledData,
    music: MusicSettings,
    count: int | None,
    axes: list[Floats],
    names: list[str],
    progress: Progress,
    deadline: float,
    expected: Floats | None,
) -> _Solved:
    progress("fit", 0.0)
    found = locate(data, count, deadline, expected)
    count = len(found.scatterers)
    # The fit tests its own aliases, and needs none of the paper's theorems.
    caveats = found.caveats + channel_caveats(data) + as_notes(aliasing_caveats(data))
    # Only for a sweep of plane waves do the peaks cost little enough to come unasked.
    unasked = data.geometry.is_far and data.gates is None and expected is None
    imaging = None
    if even_step(data.wavenumbers) is None:
        if names:
            message = "I1 and I2 need three or more evenly spaced frequencies, so there is no grid."
            caveats.append(Caveat("no_indicators", message, "note"))
    elif not names and unasked and count and peak_seconds(data, music) > _LONGEST_UNASKED_SECONDS:
        message = "The peaks of I1 and I2 would take long to find, so they come only with a grid."
        caveats.append(Caveat("no_indicators", message, "note"))
    elif names or (unasked and time.perf_counter() < deadline):
        imaging, music_caveats = image(data, music, count, axes, names, progress)
        caveats += as_notes(theorem_caveats(data, count) + music_caveats)
    return FittedReconstruction(
        found.scatterers,
        found.summary,
        imaging,
        caveats,
        found.instrument,
        residual=found.residual,
    ), found.corrected
