"""Backprojection: B(z) = |sum over channels j and wavenumbers k of u(j, k) exp(-i k path_j(z))|."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import TINY, Floats, Singles, median
from mfmusic.core.geometry.resolution import wave_vector_spread
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.imaging.axes import scaled_axes
from mfmusic.core.imaging.profiles import Profiles
from mfmusic.core.maxima import (
    distinct,
    highest_maxima,
    neighbourhood_maximum,
    search_axes,
    search_starts,
)
from mfmusic.core.results import Backprojection, Peaks
from mfmusic.core.scaled import ScaledData

_SPACING = 1.3  # peak widths; a typical peak keeps 2/3 of its power on the search grid
_COARSEST_SPACING = 1 / 4
_MOST_STEPS = 30
_CONVERGED = 0.01  # spacings
_BEHIND = 0.2  # of the power; a peak between the points of the search grid keeps more


def backproject(data: ScaledData, axes: Sequence[Floats]) -> Singles:
    """B on the user's axes, as shares of its maximum there."""
    grid = Profiles.of(data).magnitudes(scaled_axes(axes, data))
    grid /= grid.max() or 1
    return grid


def backprojection(
    data: ScaledData, axes: list[Floats], count: int, progress: Callable[[float], None]
) -> Backprojection:
    """B on the user's axes, and its `count` highest peaks in the region.

    The grid is in shares of its own maximum, and the peaks are in shares of the highest.
    """
    profiles = Profiles.of(data)
    scaled = scaled_axes(axes, data)
    grid = profiles.magnitudes(scaled, progress=progress)
    observable = replace(profiles, aperture=profiles.aperture.observable)
    points, heights = _peaks(observable, count, scaled, grid)
    grid /= grid.max() or 1
    peaks = Peaks(data.to_user(points), heights / heights.max(initial=TINY))
    return Backprojection(peaks, axes, grid)


def sharpest_peaks(profiles: Profiles, count: int) -> tuple[Floats, Floats, float]:
    """About the `count` highest peaks [n][d] of B^2 and their heights [n]; and its median."""
    profiles = replace(profiles, aperture=profiles.aperture.observable)
    aperture, spacings = profiles.aperture, _spacings(profiles)
    axes = search_axes(aperture.region, spacings)
    grid = profiles.magnitudes(axes, rough=True)
    tops = np.flatnonzero(grid >= neighbourhood_maximum(grid))
    index = np.unravel_index(tops[np.argsort(-grid.ravel()[tops])[:count]], grid.shape)
    starts = np.column_stack([axis[i] for axis, i in zip(axes, index, strict=True)])
    points = _polish(profiles, starts, spacings, count)
    points = points[distinct(points / spacings, 0.5)]
    powers = np.abs(profiles.at(aperture.paths(points))[..., 0].sum(axis=0)) ** 2
    seen = grid[grid > 0]
    return points @ aperture.frame, powers, float(median(seen) ** 2) if len(seen) else TINY


def _spacings(profiles: Profiles) -> Floats:
    """[s], of a grid that misses no peak."""
    spreads = [
        wave_vector_spread(gradients, profiles.wavenumbers, profiles.powers).diagonal()
        for gradients in profiles.aperture.probed_gradients
    ]
    return np.asarray(
        np.minimum(_SPACING / np.sqrt(np.max(spreads, axis=0) + 1), _COARSEST_SPACING)
    )


def _peaks(
    profiles: Profiles, count: int, axes: Sequence[Floats], grid: Singles
) -> tuple[Floats, Floats]:
    """Positions [n][d] and heights [n], highest first. `grid` is B on any `axes` [d]."""
    aperture, region = profiles.aperture, profiles.aperture.region
    if not len(aperture.frame) or not profiles.values.any():
        return np.empty((0, aperture.geometry.dimension)), np.empty(0)
    spacings = _spacings(profiles)
    starts = _starts_on(axes, grid, aperture, spacings, count)
    if starts is None:
        starts = search_starts(
            lambda some: [profiles.magnitudes(some, rough=True)], region, spacings, count
        )[0]
    points = _polish(profiles, starts, spacings, count)
    # Noise can push a peak at the edge just outside. Farther out, it was only a slope, and the
    # edge is the answer only if the region holds no peak at all.
    near = region.excess(points) <= spacings.min()
    points = region.nearest(points[near] if near.any() else starts)
    heights = np.abs(profiles.at(aperture.paths(points))[..., 0].sum(axis=0))
    order = np.argsort(-heights)
    order = order[distinct(points[order] / spacings, 0.5)][:count]
    return points[order] @ aperture.frame, heights[order]


def _starts_on(
    axes: Sequence[Floats], grid: Singles, aperture: Aperture, spacings: Floats, count: int
) -> Floats | None:
    """[n][s]: a grid's own maxima, if it spans the region and is as fine as the search's."""
    extent, free = aperture.extent, [axis for axis in axes if len(axis) > 1]
    ends = np.array([(-axis[0], axis[-1]) for axis in axes]).T
    if len(free) != len(spacings) or not np.allclose(ends, extent.half_widths):
        return None
    # A ball is searched along its own principal axes.
    widest = np.full(len(free), spacings.min()) if extent.is_ball else spacings
    # A search of a much finer one would cost more than it saves.
    ratios = widest / [axis[1] - axis[0] for axis in free]
    if ratios.min() < 1 or ratios.prod() > len(aperture) / 8:
        return None
    values = grid.squeeze()

    def slab(part: Sequence[Floats]) -> list[Singles]:
        return [values[np.searchsorted(free[0], part[0][0]) :][: len(part[0])]]

    found = highest_maxima(slab, free, count, in_ball=extent.is_ball)[0]
    return np.asarray(found @ aperture.frame[:, extent.is_free > 0].T)


def _polish(profiles: Profiles, starts: Floats, spacings: Floats, wanted: int) -> Floats:
    """Climb from each start [P][s] to its maximum, or until it has left the region or the race."""
    points = starts.copy()
    powers, steps = _ascent(profiles, points, spacings)
    for _ in range(_MOST_STEPS):
        moving = np.abs(steps / spacings).max(axis=1) > _CONVERGED
        excess = profiles.aperture.region.excess(points)
        tops = np.flatnonzero(~moving & (excess == 0))
        found = np.sort(powers[tops[distinct(points[tops] / spacings, 0.5)]])
        least = _BEHIND * found[-wanted] if len(found) >= wanted else 0
        active = np.flatnonzero(moving & (excess < spacings.max()) & (powers > least))
        if not len(active):
            break
        trials = points[active] + steps[active]
        new_powers, new_steps = _ascent(profiles, trials, spacings)
        better = new_powers > powers[active]
        points[active[better]], powers[active[better]] = trials[better], new_powers[better]
        steps[active] = np.where(better[:, None], new_steps, steps[active] / 4)
    return points + steps


def _ascent(profiles: Profiles, points: Floats, spacings: Floats) -> tuple[Floats, Floats]:
    """B^2 [P], and Newton's step [P][s] on its logarithm, uphill and at most one spacing."""
    value, first, second = profiles.at(profiles.aperture.paths(points), orders=3).T
    gradients = profiles.aperture.gradients(points) * spacings
    total = value.sum(axis=1)[:, None, None] + TINY
    slope = first[:, None] @ gradients / total
    bend = (gradients.swapaxes(1, 2) * second[:, None]) @ gradients / total
    curvatures, axes = np.linalg.eigh((bend - slope.swapaxes(1, 2) * slope).real)
    along = slope.real @ axes / (np.abs(curvatures[:, None]) + _CONVERGED**2)
    steps = (along @ axes.swapaxes(1, 2))[:, 0]
    steps *= spacings / np.abs(steps).max(axis=1, keepdims=True).clip(1)
    return np.abs(total[:, 0, 0]) ** 2, steps
