"""Grain: echoes of countless weak points, which focus as a body does and do not average away.

Its image is speckle, so a peak is judged by an order-statistic test of constant false-alarm rate
(Rohling's OS-CFAR): against a quantile of the powers in the reference cells around it.
"""

from functools import cache
from math import log

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.special import gamma, kv

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.fit.model.illumination import recorded
from mfmusic.core.fit.model.samples import Samples, powers_of
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.search_grid import FALSE_ALARMS
from mfmusic.core.geometry.flat_array import FlatArray

# The shape of the K distribution: about the count of grains in a resolution cell. Finer grain has
# a shorter tail, and in coarser grain the grains are bodies. Too high a value shows in `grain`.
_SHAPE = 1.0
# With fewer distinct channels, the sidelobes of a few bodies are as dense and high as speckle.
_FEWEST_CHANNELS = 32
_REFERENCES, _GUARD, _REACH = 128, 3.0, 10.0  # cells; and their distances in a peak's widths
# This quantile is 1.9 times the mean to within 5%, for any shape from 1 to Rayleigh's.
_RANK = 0.85
_RANGE_WINDOW = 7.0  # correlation lengths of a range profile: about four pulses
_LOUD = 10.0  # times the mean power nearby. Speckle has 0.05% of its energy above that,
_LOUD_BY_CHANCE = 0.03  # but this much above a mean that is estimated from so few cells.
_MOST_PROFILES = 128


def can_tell_grain(samples: Samples) -> bool:
    """Whether many antennas look into a material from one side."""

    def can() -> bool:
        geometry = samples.geometry
        array = FlatArray.of(geometry, None, samples.wavelength / 4)
        return bool(array) and len(geometry.equal_channels[0]) >= _FEWEST_CHANNELS

    return samples.kept("can tell grain", can)


@cache
def cfar_threshold(cells: int, false_alarms: float = FALSE_ALARMS) -> float:
    """The power over the local mean that K-distributed speckle passes in any of `cells`.

    In one cell it passes T with the probability 2 (v T)^(v/2) K_v(2 sqrt(v T)) / Gamma(v).
    """
    powers = np.geomspace(1, 1000, 200)
    roots = np.sqrt(_SHAPE * powers)
    chances = 2 * roots**_SHAPE * kv(_SHAPE, 2 * roots) / gamma(_SHAPE)
    return float(np.interp(log(cells / false_alarms), -np.log(chances), powers))


def has_the_pulses_spectrum(solution: Solution) -> bool:
    """Whether the residual is twice as strong in the pulse as at the band's edges. Noise is not."""
    spectrum = solution.samples.spectrum
    powers = powers_of(solution.residual).sum(axis=0) / solution.calibration.weights[1] ** 2
    edges = powers[spectrum <= np.quantile(spectrum, 0.2)].mean()
    return bool(np.average(powers, weights=spectrum**2) > 2 * edges)


def is_crowd(peaks: Floats, energy: float) -> bool:
    """Whether the `peaks` [n] within 3 dB of the highest hold more of an `energy` than grain's do.

    Of speckle in a thousand cells they hold about a twentieth, and in a hundred cells a fifth.
    """
    return bool(np.sum(peaks, where=peaks > peaks.max(initial=0) / 2) > energy / 4)


def contrast(match: Match, position: Floats, is_faint: bool = False) -> float:
    """The energy that a point explains at `position` [d], over the local level."""
    return match.at(position) / local_level(match, position, is_faint)


def local_level(match: Match, position: Floats, is_faint: bool = False) -> float:
    """The mean energy that a point would explain near `position` [d].

    Clutter falls with range, so the greater of the nearer and the farther cells' levels counts.
    The nearer ones may lie above the material. So for a peak that `is_faint` beside the bodies, the
    farther ones are raised by the least that spreading takes from them, range^(d - 1).
    """
    samples = match.grid.samples
    own_paths, own = match.trace(position[None])
    variances, axes = np.linalg.eigh(match.spreads(position[None], own)[0][0])
    offsets = (_shell(len(axes)) / np.sqrt(variances)) @ axes.T @ samples.axes
    paths, envelopes = match.trace(position + offsets)
    powers, weights = match.along(paths, envelopes), own[0] ** 2
    seen = recorded(samples, paths) @ weights
    kept, is_nearer = seen >= 0.8 * np.quantile(seen, 0.75), (paths - own_paths) @ weights < 0
    ranges = (np.vstack([own_paths, paths]) + samples.center_paths) @ weights
    if is_faint and can_tell_grain(samples) and ranges[0] > 0:
        powers = powers * (ranges[1:] / ranges[0]).clip(1) ** (len(position) - 1)
    halves = [kept & side for side in (is_nearer, ~is_nearer)]
    windows = [half for half in halves if half.sum() > _REFERENCES / 8] or [kept]
    level = max(np.quantile(powers[window], _RANK) for window in windows)
    return float(level / -log(1 - _RANK)) + TINY


@cache
def _shell(dimension: int) -> Floats:
    """[n][s], evenly spread beyond the guard cells, in opposite pairs so that a trend cancels."""
    shares = (np.arange(_REFERENCES // 2) + 0.5) / (_REFERENCES // 2)
    radii = (_GUARD**dimension + shares * (_REACH**dimension - _GUARD**dimension)) ** (
        1 / dimension
    )
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(len(shares))
    heights = np.arange(len(shares)) * np.sqrt(2) % 1 * (dimension == 3)
    ways = np.c_[np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(angles), np.sin(angles)], heights]
    half = radii[:, None] * (ways[:, :dimension] if dimension > 1 else 1)
    return np.vstack([half, -half])


def loud_share(match: Match) -> float:
    """The share of a field's energy that is in single echoes, which stand out in their traces.

    Speckle fills every range with a Rayleigh amplitude whose mean changes slowly.
    """
    samples = match.grid.samples
    some = slice(None, None, 1 + len(samples.values) // _MOST_PROFILES)
    profiles = match.profiles.reshape(len(samples.values), -1)[some]
    powers = np.abs(profiles) ** 2
    # For a Gaussian spectrum, the correlation of neighbouring entries is exp(-1 / (2 length^2)).
    correlation = abs(np.vdot(profiles[:, 1:], profiles[:, :-1])) / (powers.sum() + TINY)
    window = _RANGE_WINDOW / np.sqrt(-2 * np.log(np.clip(correlation, 0.1, 0.999)))
    paths = match.grid.table_paths[some]
    whole = recorded(samples, paths.T, some).T * (powers > 0) > 0.9
    sums, counts = (
        gaussian_filter1d(part, window, mode="constant")
        for part in (np.log(powers + 1e-20) * whole, whole.astype(np.float32))
    )
    means = np.exp(sums / (counts + 1e-6) + np.euler_gamma)
    loud = np.sum(powers - means, where=(powers > _LOUD * means) & (counts > 0))
    # A row of bodies is no louder than speckle's peaks, but it is at one range in all traces.
    pooled = powers.sum(axis=0)
    band = (pooled - 2 * median_filter(pooled, 2 * int(window) + 1, mode="nearest")).clip(0).sum()
    return max(float(max(loud, band) / (powers.sum() + TINY)) - _LOUD_BY_CHANCE, 0.0)
