"""What the residual says: how much of it is noise."""

from math import ceil

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Singles, median
from mfmusic.core.fit.model.samples import Samples, energy_of
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.score.range_transform import RangeTransform

SIGMAS = 4.0  # Chance goes beyond once in 30,000 times.
_FARTHEST_PATH = 6.0  # radii: a body three radii out, in backscatter
_FAULTY = 3.0  # times the median channel's noise
_MOST_CHANNELS = 256


def correlated_share(solution: Solution) -> float:
    """The share of the residual that neighbouring channels have in common. Noise has none."""
    samples, residual = solution.samples, solution.residual
    beside, energy = residual[samples.geometry.neighbours], energy_of(residual)
    common = float(abs(np.vdot(residual, beside)))
    if np.ptp(samples.center_paths):
        # Along a scan, neighbours agree as recorded rather than about the region's centre.
        turns = samples.kept(
            "turns",
            lambda: samples.origin_phases / samples.origin_phases[samples.geometry.neighbours],
        )
        beside *= turns
        common = max(common, float(abs(np.vdot(residual, beside))))
    if common < SIGMAS / np.sqrt(residual.size) * energy or len(residual) < 2:
        common = 0.0
    floor = solution.residual_energy - energy if solution.model.error_floor else 0
    return float((common + floor) / solution.residual_energy)


def unexplained_share(solution: Solution, correlated: float, most: float) -> float:
    """The share of the signal that is left and is plainly not noise.

    It is judged without levelling the noise, which would hide a channel that does not fit. Of the
    residual, it is the share `correlated` at least, and `most` at most.
    """
    if not most:
        return 0.0
    calibration = solution.calibration
    channels = calibration.weights[0]
    faulty = channels < median(channels) / _FAULTY
    # A few faulty channels are named in the result, and say nothing against the rest.
    spared = np.where(faulty & (faulty.mean() <= 1 / 4), channels, 1)
    unweighting = np.outer(spared / channels, 1 / calibration.weights[1])
    residual = solution.residual * unweighting
    spectrum = calibration.spectral.weighted[:, 0]
    structured = max(correlated, _concentrated_share(solution.samples, residual, spectrum))
    total = energy_of(calibration.values * unweighting) + TINY
    total *= solution.total_energy / calibration.energy
    return min(structured, most) * energy_of(residual) / total


def _concentrated_share(samples: Samples, residual: Complexes, spectrum: Floats) -> float:
    """The share of a residual that gathers at a few ranges, where noise would spread evenly."""
    k = samples.wavenumbers
    residual = residual[:: 1 + len(residual) // _MOST_CHANNELS]
    channels, length = residual.shape
    spread = float(np.sqrt(spectrum**2 @ (k - spectrum**2 @ k) ** 2 + 1))
    reach = _FARTHEST_PATH if samples.gates is None else np.pi / (k[1] - k[0])
    step = 0.5 / spread
    starts = [-reach]
    if abs(samples.middle_path) > reach / 2:
        starts.append(samples.middle_path - reach)
    transform = RangeTransform(k, step, ceil(2 * reach / step))

    def profiles(matched: Complexes, energies: Floats) -> Singles:
        """[J][T]: the power of `matched` at each path, over each channel's energy [J]."""
        unit = (matched * (1 / np.sqrt(energies[:, None]))).astype(np.complex64)
        shifts = np.exp(-1j * np.outer(starts, k)).astype(np.complex64)
        return np.asarray(np.abs(np.hstack([transform(unit * shift) for shift in shifts])) ** 2)

    energies = np.vecdot(residual, residual).real + TINY
    powers = profiles(residual * spectrum, energies)
    strongest = powers.max(axis=1)
    # Rice's formula gives the level that noise reaches once; its scatter is Gumbel's.
    level = np.log(1 + powers.shape[1] / 2)
    by_chance = 1 - np.exp(-(level + 0.6 + SIGMAS * 1.3 / np.sqrt(channels)) / (length - 1))
    if max(strongest.mean(), np.average(strongest, weights=energies) - 0.1) <= by_chance:
        return 0.0
    # Between the peaks lies the noise. The taper keeps the peaks' sidelobes out of it.
    tapered = residual * (spectrum * (0.1 + np.sin(np.pi * (k - k[0]) / np.ptp(k))))
    floors = median(profiles(tapered, np.vecdot(tapered, tapered).real + TINY), axis=1) / np.log(2)
    return float(
        np.average(np.maximum(1 - floors, strongest - by_chance), weights=energies).clip(0)
    )
