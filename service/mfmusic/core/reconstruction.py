"""From a site to its scatterers, in one piece."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat, InputError, as_notes
from mfmusic.core.fit.search.following import continued
from mfmusic.core.fit.verdict.doubts import with_verdicts
from mfmusic.core.geometry.regions import Region
from mfmusic.core.imaging.axes import MUSIC_INDICATORS, GridSettings, grid_axes
from mfmusic.core.imaging.backprojection import backprojection
from mfmusic.core.imaging.conditions import (
    aliasing_caveats,
    channel_caveats,
    setup_caveats,
    theorem_caveats,
)
from mfmusic.core.imaging.hankel import even_step
from mfmusic.core.imaging.indicators import Progress, image, rank_of
from mfmusic.core.imaging.procedure import MusicSettings, peak_seconds
from mfmusic.core.inputs import Recording
from mfmusic.core.results import FittedReconstruction, RankEstimate, Reconstruction, Scatterer
from mfmusic.core.scaled import ScaledData
from mfmusic.core.site.finding import Site, find_site
from mfmusic.core.site.fitting import fit_site
from mfmusic.core.site.remarks import site_caveats
from mfmusic.core.site.resuming import learnt_at
from mfmusic.core.site.uncertainty import medium_of, reflectors_of

_SEARCHING = 0.9  # of a budget; the step under way and the report take the rest
_LONGEST_UNASKED_SECONDS = 15.0  # as estimated from the sizes, so equal requests are treated alike
_FOCUSING = 0.5  # of a budget, at most, for finding the medium
_Solved = tuple[Reconstruction, Callable[[], ScaledData]]  # with the samples to backproject


def deadlines(time_budget_s: float | None) -> tuple[float, float]:
    """For finding the medium, and for the search, on the clock of time.perf_counter."""
    budget, now = inf if time_budget_s is None else time_budget_s, time.perf_counter()
    return now + _FOCUSING * budget, now + _SEARCHING * budget


def reconstruct_site(
    site: Site,
    method: Literal["auto", "music"],
    count: int | None,
    music: MusicSettings,
    grid: GridSettings | None,
    deadline: float,
    expected_positions: ArrayLike | None,
    progress: Progress,
) -> Reconstruction:
    """`reconstruct`, once the medium has been found."""
    data = site.data
    # A bad box is refused before the work.
    axes = grid_axes(grid, data.center, data.radius, data.extent) if grid else []
    asked = grid.indicators if grid else ()
    names = [name for name in MUSIC_INDICATORS if name in asked]
    expected = (
        None if expected_positions is None else checked_points(expected_positions, data.dimension)
    )
    fitting = partial(by_fit, deadline=deadline, expected=expected)
    solve = _by_music if method == "music" else fitting
    result, for_picture = solve(site, music, count, axes, names, progress)
    if expected is not None:
        result = replace(
            result, scatterers=_continuing(result.scatterers, data.from_user(expected), data)
        )
    if "backprojection" not in asked:
        return result
    progress("backprojection", 0.0)
    peaks = max(len(result.scatterers), 1)
    summed = backprojection(
        for_picture(), axes, peaks, lambda share: progress("backprojection", share)
    )
    return replace(result, backprojection=summed)


def checked_points(expected_positions: ArrayLike, dimension: int) -> Floats:
    """[M][d]"""
    try:
        points = np.array(expected_positions, dtype=np.float64)
    except (TypeError, ValueError):
        points = np.array(np.nan)
    points = points.reshape(0, dimension) if not points.size else points
    if points.shape[1:] != (dimension,) or not np.isfinite(points).all():
        raise InputError("expected_positions", f"give rows of {dimension} finite coordinates")
    return points


def _of_site(result: Reconstruction, site: Site, x: Floats, covariance: Floats) -> Reconstruction:
    return replace(
        result,
        caveats=result.caveats + site_caveats(site),
        medium=medium_of(site, x, covariance),
        region=site.region,
        reflectors=reflectors_of(site, x),
    )


def _continuing(found: list[Scatterer], expected: Floats, data: ScaledData) -> list[Scatterer]:
    positions = np.reshape([body.position - data.center for body in found], (-1, data.dimension))
    numbers = continued(positions / data.radius, expected, 2 * np.pi / data.wavenumbers[-1])
    return [replace(body, expected_index=n) for body, n in zip(found, numbers, strict=True)]


def _by_music(
    site: Site,
    music: MusicSettings,
    count: int | None,
    axes: list[Floats],
    names: list[str],
    progress: Progress,
) -> _Solved:
    data = site.data
    imaging, caveats = image(data, music, count, axes, names, progress)
    scatterers = [Scatterer(position) for position in imaging.peaks["I1"].positions]
    caveats = setup_caveats(data, imaging.count) + caveats
    # Focusing alone knows no better than to about its last step.
    covariance = np.diag((site.unknowns.prior[1] * site.narrowing) ** 2 if site.unknowns else [])
    return _of_site(
        Reconstruction(scatterers, None, imaging, caveats), site, site.x, covariance
    ), lambda: data


def by_fit(
    site: Site,
    music: MusicSettings,
    count: int | None,
    axes: list[Floats],
    names: list[str],
    progress: Progress,
    deadline: float,
    expected: Floats | None,
) -> _Solved:
    progress("fit", 0.0)
    site, found, x, covariance = fit_site(site, count, deadline, expected)
    data, count = site.data, len(found.scatterers)
    # The fit tests its own aliases, and needs none of the paper's theorems.
    of_the_setup = channel_caveats(data) + as_notes(aliasing_caveats(data))
    caveats = found.caveats + of_the_setup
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
    result = FittedReconstruction(
        with_verdicts(found.scatterers, of_the_setup + site_caveats(site)),
        found.summary,
        imaging,
        caveats,
        found.instrument,
        residual=found.residual,
        learnt=learnt_at(site, found.learnt) if found.learnt else None,
    )
    return _of_site(result, site, x, covariance), found.corrected


def estimate_rank(
    far_field: Recording,
    region: Region | None = None,
    *,
    hankel_bound: int | None = None,
    lossless: bool = False,
) -> RankEstimate:
    """The singular values, each channel's gap, and the paper's rank sweep step by step."""
    return rank_of(find_site(far_field, region).data, hankel_bound, lossless)
