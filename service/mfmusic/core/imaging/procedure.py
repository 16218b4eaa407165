"""The paper's procedure from scaled data to peaks: choose L, the ranks and M, then search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Integers
from mfmusic.core.diagnostics import Caveat, InputError
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.imaging.conditions import directions_for_i1
from mfmusic.core.imaging.hankel import HankelSpaces, matrix_shape
from mfmusic.core.imaging.peaks import find_peaks, peak_search_points, seconds_a_point
from mfmusic.core.imaging.rank import RankSweep, dimensions_per_body, outstanding_peaks, sweep_ranks
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.results import Peaks
from mfmusic.core.scaled import ScaledData


@dataclass(frozen=True)
class MusicSettings:
    """The paper's parameters. Each is estimated or defaulted when None."""

    hankel_bound: int | None = None  # L
    rank: ArrayLike | None = None  # one, or one for each channel
    lossless: bool = False


@dataclass(frozen=True)
class MusicRun:
    """The parameters that were used, and the peaks in scaled coordinates."""

    residuals: Residuals
    ranks: Integers  # [J]
    count: int
    terms: int  # of I2
    peaks: dict[str, Peaks]
    caveats: list[Caveat]


def run_music(
    data: ScaledData, spaces: HankelSpaces, settings: MusicSettings, count: int | None
) -> MusicRun:
    """Settle what the user left open, and find the M highest peaks of each indicator."""
    channels = len(data.values)
    caveats: list[Caveat] = []
    if settings.rank is not None:
        ranks = _checked_ranks(settings.rank, data, spaces)
    elif count is not None:
        wanted = dimensions_per_body(settings.lossless) * count
        ranks = np.full(channels, np.clip(wanted, 1, min(spaces.bound, spaces.highest_rank)))
    else:
        sweep = sweep_ranks(spaces, settings.lossless)
        ranks, count = np.full(channels, sweep.rank), sweep.count
        caveats += sweep_caveats(sweep)
    residuals = Residuals.at_ranks(spaces, ranks)
    if count is None:
        count = len(outstanding_peaks(residuals).values)
    terms = directions_for_i1(data.dimension, count)
    peaks = find_peaks(residuals, count, terms)
    caveats += frequency_caveats(spaces, count, settings.lossless) + gate_caveats(spaces)
    return MusicRun(residuals, ranks, count, terms, peaks, caveats)


def peak_seconds(data: ScaledData, settings: MusicSettings) -> float:
    """What the searches for the peaks of I1 and I2 take at least, on one core."""
    if (shape := matrix_shape(data, settings.hankel_bound)) is None:
        return 0.0
    (rows, _, step), aperture = shape, Aperture.of(data)
    points = peak_search_points(aperture, rows, step)
    return points * len(aperture) * seconds_a_point(aperture, rows)


def sweep_caveats(sweep: RankSweep) -> list[Caveat]:
    """Say so if the rank sweep ran out of ranks."""
    message = (
        "The peaks of I1 were still changing at the highest rank that this sweep allows, so the "
        "rank and the count are doubtful. Measure more frequencies, or give the count."
    )
    return [] if sweep.settled else [Caveat("rank_unsettled", message)]


def frequency_caveats(spaces: HankelSpaces, count: int, lossless: bool) -> list[Caveat]:
    """The paper's N > L >= M'."""
    length, needed = spaces.rows + spaces.bound, dimensions_per_body(lossless) * count
    caveats = []
    if length < 2 * spaces.bound + 2:
        message = (
            f"L = {spaces.bound} needs {2 * spaces.bound + 2} frequencies for the paper's "
            f"guarantees, and there are {length}. Lower L or measure more."
        )
        caveats.append(Caveat("too_few_frequencies_for_bound", message))
    if spaces.bound < needed:
        message = (
            f"The indicators need L >= {needed}, and so {2 * needed + 2} frequencies, to show "
            f"{count} scatterer(s). Here L = {spaces.bound}, with {length} frequencies."
        )
        caveats.append(Caveat("too_few_frequencies_for_count", message))
    return caveats


def gate_caveats(spaces: HankelSpaces) -> list[Caveat]:
    """Say so if most terms of I1 are constants, as in a scan much longer than its traces reach."""
    aperture = spaces.aperture
    share = float(aperture.hidden(aperture.paths(aperture.region.probes)).mean())
    message = (
        f"A typical point of the region is out of reach of {share:.0%} of the traces, but I1 and "
        "the rank sweep assume that every channel sees every body. Rely on backprojection or on "
        'method "auto", or image a part of the region with the channels near it.'
    )
    return [Caveat("partial_view", message)] if share > 1 / 2 else []


def _checked_ranks(rank: ArrayLike, data: ScaledData, spaces: HankelSpaces) -> Integers:
    ranks = np.asarray(rank, dtype=np.intp)
    if ranks.shape not in ((), data.live.shape) or ranks.min() < 0:
        raise InputError("music.rank", "give one rank, or one for each channel, none negative")
    if ranks.max() > spaces.highest_rank:
        raise InputError(
            "music.rank",
            f"with L = {spaces.bound} and {spaces.rows + spaces.bound} frequencies the rank can "
            f"be at most {spaces.highest_rank}; lower it or change L",
        )
    return np.broadcast_to(ranks, data.live.shape)[data.live]
