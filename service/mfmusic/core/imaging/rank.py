"""The paper's two ways to a rank: the gap in the singular values, and the rank sweep."""

from dataclasses import dataclass

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.imaging.hankel import HankelSpaces
from mfmusic.core.imaging.peaks import MAIN_LOBE, find_peaks, lobe_width
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.maxima import coincide
from mfmusic.core.results import Peaks

# A peak is a hit if its residual holds under half the energy of a chance peak's.
_HIT = np.sqrt(0.5)
_STEADY_RANKS = 3
_SPARE_PEAKS = 4


@dataclass(frozen=True)
class RankSweep:
    """The peaks of I1 that stood out at ranks 1, 2, ..., and what follows from them."""

    steps: list[Peaks]
    rank: int
    count: int
    settled: bool


def dimensions_per_body(lossless: bool) -> int:
    """A body with q1 != 0 takes two dimensions, unless its factor k is divided out."""
    return 1 if lossless else 2


def gap_ranks(singular_values: Floats) -> Integers:
    """[J], how many singular values [J][L + 1] precede each channel's widest ratio."""
    rounding = singular_values[:, :1] * singular_values.shape[1] * np.finfo(np.float64).eps
    levels = np.maximum(singular_values, rounding + np.finfo(np.float64).tiny)
    return np.asarray(np.argmax(levels[:, :-1] / levels[:, 1:], axis=1) + 1)


def outstanding_peaks(residuals: Residuals) -> Peaks:
    """The peaks of I1 that a person would see in its plot: the hits above the widest gap."""
    asked = residuals.signal_bases.shape[2] + _SPARE_PEAKS
    peaks = find_peaks(residuals, asked)["I1"]
    misses = 1 / peaks.values
    if len(misses) < asked:
        misses = np.append(misses, np.sqrt(residuals.coefficients[:, 0].real).sum())
    # There are more peaks than dimensions, so the last is chance. With fewer, the mean is.
    hits = int(np.sum(misses < _HIT * misses[-1]))
    if not hits:
        return peaks.first(0)
    # On a logarithmic scale the widest gap would part strong bodies from weak ones, and on a
    # linear scale some ridge crossings from others. The root lies between the two.
    return peaks.first(int(np.argmax(np.diff(np.sqrt(misses))[:hits])) + 1)


def sweep_ranks(spaces: HankelSpaces, lossless: bool) -> RankSweep:
    """Raise the rank until the set of peaks stops changing, as the paper does by eye."""
    per_body = dimensions_per_body(lossless)
    steps: list[Peaks] = []
    # For each step, the rank at which its set first appeared. A ridge crossing that comes and
    # goes then does not restart the wait.
    debuts: list[int] = []
    highest = min(spaces.highest_rank, spaces.bound)
    for rank in range(1, highest + 1):
        residuals = Residuals.at_ranks(spaces, np.full(len(spaces.aperture), rank))
        peaks = outstanding_peaks(residuals)
        earlier = zip(debuts, steps, strict=True)
        debuts.append(next((at for at, step in earlier if _same(step, peaks, residuals)), rank))
        steps.append(peaks)
        count = len(peaks.values)
        # The most bodies seen so far can fill per_body dimensions each. Only a rank beyond that
        # shows that no weaker body follows. No peak at all is believed at half the space.
        most = max(len(step.values) for step in steps)
        proof = min(per_body * most + 1 if most else spaces.rows // 2, highest)
        if debuts.count(debuts[-1]) >= _STEADY_RANKS and rank >= max(proof, per_body * count):
            return RankSweep(steps, max(debuts[-1], per_body * count), count, settled=True)
    debut = max(debuts, key=lambda at: (len(steps[at - 1].values) > 0, debuts.count(at)))
    count = len(steps[debut - 1].values)
    return RankSweep(steps, min(max(debut, per_body * count), highest), count, settled=False)


def _same(before: Peaks, after: Peaks, residuals: Residuals) -> bool:
    if len(before.values) != len(after.values):
        return False
    # With no peak there may be no slope either, and so no lobe.
    return not len(after.values) or coincide(
        before.positions, after.positions, MAIN_LOBE * lobe_width(residuals)
    )
