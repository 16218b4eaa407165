"""What the residual says: how much of it is noise, and whether that noise is even."""

import numpy as np
from scipy.special import polygamma

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model import Solution
from mfmusic.core.fit.ranges import profiles, range_spread
from mfmusic.core.fit.samples import Samples, energy_of

_SIGMAS = 4.0
_FEWEST_TERMS = 4
_MOST_TRUST = 10.0
_NOTICEABLE = 0.1  # Weights that are off by a tenth cost 2% in position error.
_FARTHEST_PATH = 6.0  # radii: a body three radii out, in backscatter


def correlated_share(solution: Solution) -> float:
    """The share of the residual that neighbouring channels have in common. Noise has none."""
    samples, residual = solution.samples, solution.residual
    common = float(abs(np.vdot(residual, residual[samples.neighbours])))
    by_chance = _SIGMAS / np.sqrt(residual.size)
    if common < by_chance * energy_of(residual) or len(residual) < 2:
        common = 0.0
    return float((common + samples.model_error * samples.energy) / solution.residual_energy)


def unexplained_share(solution: Solution, spectrum: Floats) -> float:
    """The share of the measurement that is left and is plainly not noise.

    It is judged without the levelling, which would hide a channel that does not fit.
    """
    samples = solution.samples
    residual = solution.residual / samples.levelling
    structured = max(correlated_share(solution), _concentrated_share(samples, residual, spectrum))
    return structured * energy_of(residual) / energy_of(samples.values / samples.levelling)


def _concentrated_share(samples: Samples, residual: Complexes, spectrum: Floats) -> float:
    """The share of a residual that gathers at a few ranges, where noise would spread evenly."""
    channels, length = residual.shape
    spread = range_spread(samples, spectrum)
    paths = np.arange(-_FARTHEST_PATH, _FARTHEST_PATH, 0.5 / spread)
    strongest = profiles(samples, residual, spectrum, paths).max(axis=1)
    # Rice's formula gives the level that noise reaches once; its scatter is Gumbel's.
    level = np.log(1 + 2 * _FARTHEST_PATH * spread)
    by_chance = 1 - np.exp(-(level + 0.6 + _SIGMAS * 1.3 / np.sqrt(channels)) / (length - 1))
    energies = np.sum(np.abs(residual) ** 2, axis=1) + TINY
    if max(strongest.mean(), np.average(strongest, weights=energies) - 0.1) <= by_chance:
        return 0.0
    # Between the peaks lies the noise. The taper keeps the peaks' sidelobes out of it.
    band = (samples.wavenumbers - samples.wavenumbers[0]) / np.ptp(samples.wavenumbers)
    tapered = residual * spectrum * (0.1 + np.sin(np.pi * band))
    floors = np.median(profiles(samples, tapered, np.ones(length), paths), axis=1) / np.log(2)
    return float(
        np.average(np.maximum(1 - floors, strongest - by_chance), weights=energies).clip(0)
    )


def evening_weights(solution: Solution, redundancy: float) -> tuple[Floats, Floats] | None:
    """Factors [J] and [K] that level the noise, or None if they are about those in use."""
    samples = solution.samples
    powers = np.abs(solution.residual) ** 2
    powers = (powers + 1e-6 * solution.variance) / samples.levelling**2
    channels = samples.channel_weights
    for _ in range(2):
        frequencies = _levelling(powers.T * channels**2, len(powers) / redundancy)
        # A rich model can fit one of a few frequencies exactly, which must not earn it all weight.
        frequencies = np.minimum(frequencies, _MOST_TRUST * np.median(frequencies))
        frequencies /= np.exp(np.log(frequencies).mean())
        channels = _levelling(powers * frequencies**2, powers.shape[1] / redundancy)
    change = np.log(np.outer(channels, frequencies) / samples.levelling)
    restored = change.any() and np.all(channels == 1) and np.all(frequencies == 1)
    return (channels, frequencies) if restored or change.std() > _NOTICEABLE else None


def _levelling(powers: Floats, terms: float) -> Floats:
    """One over each row's standard deviation, shrunk to one as far as chance explains it."""
    rows = len(powers)
    if terms < _FEWEST_TERMS or rows < 2:
        return np.ones(rows)
    logs = np.log(powers.mean(axis=1))
    logs -= logs.mean()
    by_chance = float(polygamma(1, terms))
    observed = logs @ logs / (rows - 1)
    if observed < by_chance * (1 + np.sqrt(2 / (rows - 1)) * _SIGMAS / 2) ** 2:
        return np.ones(rows)
    return np.asarray(np.exp(-logs * (1 - by_chance / observed) / 2))
