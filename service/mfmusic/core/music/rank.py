"""The paper's two ways to a rank: the gap in the singular values, and the rank sweep."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.spatial.distance import cdist

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.music.hankel import HankelSpaces
from mfmusic.core.music.peaks import Peaks, find_peaks, lobe_width
from mfmusic.core.music.residuals import Residuals

# A point is a hit if the signal spaces take over half of the energy that chance would leave.
_HIT = np.sqrt(0.5)
_STEADY_RANKS = 3
_SPARE_PEAKS = 4
# Peaks are the same while they stay within half the main lobe of the test vector.
_SAME_PEAK_LOBES = np.pi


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


def outstanding_peaks(residuals: Residuals, axes: Floats) -> Peaks:
    """The peaks of I1 that a person would see in its plot: the hits above the widest gap."""
    peaks = find_peaks(residuals, axes, residuals.signal_bases.shape[2] + _SPARE_PEAKS)
    by_chance = np.sqrt(residuals.coefficients[:, 0].real).sum()
    misses = 1 / (peaks.values * by_chance)
    hits = int(np.sum(misses < _HIT))
    if not hits:
        return peaks.first(0)
    # On a logarithmic scale the widest gap would part strong bodies from weak ones, and on a
    # linear scale some ridge crossings from others. The root lies between the two.
    gaps = np.diff(np.sqrt(misses), append=np.sqrt(max(misses[-1], _HIT)))[:hits]
    full = len(misses) == residuals.signal_bases.shape[2] + _SPARE_PEAKS
    return peaks.first(int(np.argmax(gaps[: len(misses) - 1] if full else gaps)) + 1)


def sweep_ranks(spaces: HankelSpaces, axes: Floats, lossless: bool) -> RankSweep:
    """Raise the rank until the set of peaks stops changing (Remark 3.5 of the paper)."""
    per_body = dimensions_per_body(lossless)
    steps: list[Peaks] = []
    run_starts: list[int] = []
    for rank in range(1, min(spaces.highest_rank, spaces.bound) + 1):
        residuals = Residuals.at_ranks(spaces, np.full(len(spaces.slopes), rank))
        peaks = outstanding_peaks(residuals, axes)
        unchanged = bool(steps) and _same(steps[-1], peaks, residuals)
        run_starts.append(run_starts[-1] if unchanged else rank)
        steps.append(peaks)
        count = len(peaks.values)
        # The bodies found so far can fill per_body * count dimensions. Only ranks beyond that
        # show that no weaker body follows. No peak at all is believed at half the space.
        proof = per_body * count + 2 if count else spaces.rows // 2
        if rank - run_starts[-1] + 1 >= _STEADY_RANKS and rank >= proof:
            return RankSweep(steps, max(run_starts[-1], per_body * count), count, settled=True)
    runs = [(bool(len(steps[s - 1].values)), len(list(run)), -s) for s, run in groupby(run_starts)]
    _, length, start = max(runs)
    count = len(steps[-start - 1].values)
    rank = int(np.clip(per_body * count, -start, -start + length - 1))
    return RankSweep(steps, rank, count, settled=False)


def _same(before: Peaks, after: Peaks, residuals: Residuals) -> bool:
    if len(before.values) != len(after.values):
        return False
    if not len(after.values):
        return True
    distances = cdist(before.positions, after.positions)
    farthest = max(distances.min(axis=0).max(), distances.min(axis=1).max())
    return bool(farthest < _SAME_PEAK_LOBES * lobe_width(residuals))
