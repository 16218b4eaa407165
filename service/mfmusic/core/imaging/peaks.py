"""The peaks of I1 and I2 in the region, found on a grid of their own and polished off it."""

from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import Flags, Floats, Singles
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.imaging.grids import indicator_grids
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.maxima import distinct, search_starts
from mfmusic.core.results import Peaks

MAIN_LOBE = 2 * np.pi  # lobe widths from a peak to the test vector's first null
_COARSEST_SPACING = 1 / 12
_MOST_STEPS = 60
_CONVERGED = 1e-9
_RELATIVE_GAIN = 1e-6
_TRIAL_STEPS, _BEHIND = 5, 1.3
PLANE_WAVE_SECONDS, _ROW_SECONDS, _TABLE_SECONDS = 2e-9, 0.05e-9, 9e-9


def lobe_width(residuals: Residuals) -> float:
    """The distance over which a typical channel's test vector turns by one radian."""
    rates = _turning_rates(residuals.aperture, residuals.rows, residuals.step)
    return float(1 / np.linalg.norm(rates, axis=1).max())


def _turning_rates(aperture: Aperture, rows: int, step: float) -> Floats:
    """[probes][s]: radians of a typical channel's test vector for a unit along each axis."""
    squares = [np.mean(gradients**2, axis=0) for gradients in aperture.probed_gradients]
    return np.asarray(rows * step * np.sqrt(squares))


def _spacings(aperture: Aperture, rows: int, step: float) -> Floats:
    """[s], of the grid on which peaks are sought."""
    rates = _turning_rates(aperture, rows, step).max(axis=0)
    return np.asarray(1.2 / np.maximum(rates, 1.2 / _COARSEST_SPACING))


def seconds_a_point(aperture: Aperture, rows: int) -> float:
    """For one channel, at the quickest. Plane waves take a product with the test vector."""
    is_plane = aperture.geometry.is_far and aperture.gates is None
    return PLANE_WAVE_SECONDS + _ROW_SECONDS * rows if is_plane else _TABLE_SECONDS


def peak_search_points(aperture: Aperture, rows: int, step: float) -> float:
    """How many points `find_peaks` samples, for test vectors of so many rows."""
    local = aperture.observable
    return float(np.prod(2 * np.ceil(local.region.half_widths / _spacings(local, rows, step)) + 1))


def find_peaks(residuals: Residuals, count: int, terms: int | None = None) -> dict[str, Peaks]:
    """The `count` highest peaks of I1, and with `terms` of I2. Unseen coordinates stay zero."""
    local, names = residuals.observable(), ["I1", "I2"] if terms else ["I1"]
    axes = local.aperture.frame
    if not len(axes) or not count:
        return {name: Peaks(np.empty((0, axes.shape[1])), np.empty(0)) for name in names}
    summed = min(terms or len(local), len(local))
    spacings = _spacings(local.aperture, local.rows, local.step)

    def evaluate(grid_axes: Sequence[Floats]) -> list[Singles]:
        # I2 of all channels is I1, and never takes the table of lines, which suits finer grids.
        asked = names if terms else ["I2"]
        return list(indicator_grids(local, grid_axes, asked, summed, rough=True).values())

    starts = search_starts(evaluate, local.aperture.region, spacings, count)
    peaks = {"I1": _climbed(local, starts[0], len(local), count, spacings)}
    if terms:
        # I2 has many narrow maxima where a few ridges cross, which can crowd a body's off the grid.
        more = np.vstack([starts[1], peaks["I1"].positions @ axes.T])
        peaks["I2"] = _climbed(local, more, summed, count, spacings)
    return peaks


def _climbed(local: Residuals, starts: Floats, terms: int, count: int, spacings: Floats) -> Peaks:
    axes, region = local.aperture.frame, local.aperture.region
    points = _polish(local, starts, terms, count)
    # Noise can push a peak at the edge just outside. Farther out, it was only a slope.
    points = region.nearest(points[region.excess(points) <= spacings.min()])
    values = _indicator(local, points, terms)
    order = np.argsort(-values)
    order = order[distinct(points[order], spacings.min() / 2)]
    order = order[_resolved(local, points[order], values[order], terms)]
    return Peaks(points[order] @ axes, values[order]).first(count)


def _indicator(residuals: Residuals, points: Floats, terms: int) -> Floats:
    return np.asarray(1 / np.sort(residuals.at(points), axis=0)[:terms].sum(axis=0))


def _resolved(residuals: Residuals, points: Floats, values: Floats, terms: int) -> Flags:
    """Which peaks, highest first, are not mere ripples on a higher one.

    A body that takes two dimensions is a double zero of the residual, and noise splits it.
    Within the main lobe, two peaks count as two if the indicator halves between them.
    """
    near = np.linalg.norm(points[:, None] - points, axis=2) < MAIN_LOBE * lobe_width(residuals)
    higher, lower = np.nonzero(np.triu(near, 1))
    between = _indicator(residuals, (points[higher] + points[lower]) / 2, terms)
    return np.isin(np.arange(len(points)), lower[between > values[lower] / 2], invert=True)


def _polish(residuals: Residuals, starts: Floats, terms: int, wanted: int) -> Floats:
    """Minimise the sum of the `terms` smallest residuals from each start [P][s]."""
    points, reach = starts.copy(), lobe_width(residuals)
    sums, steps = _descent(residuals, points, terms, reach)
    active = np.arange(len(points))
    for number in range(_MOST_STEPS):
        if number == _TRIAL_STEPS:
            # By now the sums hardly move, so those far behind the wanted peaks stay behind.
            order = np.argsort(sums)
            inside = order[residuals.aperture.region.excess(points[order]) == 0]
            leaders = inside[distinct(points[inside], MAIN_LOBE * reach)][:wanted]
            if len(leaders) == wanted:
                active = active[sums[active] < _BEHIND * sums[leaders[-1]]]
        if not len(active):
            break
        trials = points[active] + steps[active]
        new_sums, new_steps = _descent(residuals, trials, terms, reach)
        gains = 1 - new_sums / sums[active]
        better = gains >= 0
        moved = active[better]
        points[moved], sums[moved] = trials[better], new_sums[better]
        steps[active] = np.where(better[:, None], new_steps, steps[active] / 4)
        stalled = better & (gains < _RELATIVE_GAIN)
        active = active[~stalled & (np.abs(steps[active]).max(axis=1) > _CONVERGED)]
    return _sharpen(residuals, points, sums, terms, reach)


def _descent(
    residuals: Residuals, points: Floats, terms: int, reach: float
) -> tuple[Floats, Floats]:
    """The sum [P] at each point, and a step [P][s] of at most `reach` that should lower it."""
    squares, first, second = residuals.squared_with_derivatives(points)
    norms = np.sqrt(np.maximum(squares, 0) + residuals.floor)
    weights = 1 / norms
    if terms < len(norms):
        np.put_along_axis(weights, np.argpartition(norms, terms, axis=0)[terms:], 0, axis=0)
    # sqrt is concave, so the squares weighted by 1 / r bound the sum from above: Newton's
    # step on that bound cannot overshoot the tip of a cone, as one on the sum itself would.
    curvatures = np.maximum(second, first**2 / (2 * norms**2))
    slopes = residuals.slopes(points)
    hessians = (slopes.swapaxes(1, 2) * (weights * curvatures).T[:, None]) @ slopes
    damping = 1e-12 * np.trace(hessians, axis1=1, axis2=2) + np.finfo(np.float64).tiny
    hessians += damping[:, None, None] * np.eye(points.shape[1])
    steps = -np.linalg.solve(hessians, slopes.swapaxes(1, 2) @ (weights * first).T[..., None])[
        ..., 0
    ]
    steps *= reach / np.maximum(np.abs(steps).max(axis=1, keepdims=True), reach)
    return np.sum(norms, axis=0, where=weights > 0), steps


def _sharpen(
    residuals: Residuals, points: Floats, sums: Floats, terms: int, reach: float
) -> Floats:
    """Finish the peaks of noise-free data, where the polynomial has no digits left.

    An absorbing body makes the residual vanish only linearly, but one with q1 != 0 spans two
    dimensions and makes it vanish quadratically. Gauss-Newton on the projected test vector
    converges in both cases, and keeps its digits.
    """
    exact = np.flatnonzero(sums < 1e3 * terms * np.sqrt(residuals.floor))
    bases, order = residuals.signal_bases, np.arange(residuals.rows)[:, None]
    for number in exact:
        point, least = points[number].copy(), np.inf
        for _ in range(_MOST_STEPS):
            paths = residuals.aperture.paths(point[None])
            test = np.exp(1j * order * residuals.step * paths[..., None])
            both = np.concatenate([test, 1j * order * test], axis=2)
            both -= bases @ (bases.conj().swapaxes(1, 2) @ both)
            norms = np.linalg.norm(both[..., 0], axis=1)
            norms[residuals.aperture.hidden(paths)[:, 0]] = np.inf
            used = np.argsort(norms)[:terms]
            if norms[used].sum() >= least:
                break
            points[number], least = point, norms[used].sum()
            rates = np.maximum(np.linalg.norm(both[used, :, 1], axis=1), residuals.floor)
            pulls = np.sum(both[used, :, 1].conj() * both[used, :, 0], axis=1).real / rates
            slopes = residuals.slopes(point[None])[0, used]
            step = np.linalg.lstsq(rates[:, None] * slopes, pulls)[0]
            point = point - np.clip(step, -reach, reach)
    return points
