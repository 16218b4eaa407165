"""What the core returns. Positions are in the user's coordinates."""

from dataclasses import dataclass
from typing import Literal

from mfmusic.core.arrays import Floats, Integers, Singles
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.music.peaks import Peaks

AmplitudeModel = Literal["none", "point", "extended", "uncalibrated"]


@dataclass(frozen=True)
class Scatterer:
    """One body."""

    position: Floats  # [d]
    position_std: Floats | None = None  # [d]; this and the rest are None with method "music"
    strength: float | None = None  # |q| of the lossless point that would scatter as much
    significance: float | None = None  # its amplitude over that amplitude's uncertainty
    q1: float | None = None  # None unless the paper's small-body model fits
    q2: float | None = None


@dataclass(frozen=True)
class FitSummary:
    """How well the scatterers explain the measurement."""

    noise_std: float  # of one complex sample
    unexplained_share: float  # of the measurement's energy, noise included
    amplitude_model: AmplitudeModel


@dataclass(frozen=True)
class Imaging:
    """The paper's indicators, keyed "I1" and "I2", and the parameters behind them."""

    hankel_bound: int
    ranks: Integers  # [J], zero for a dead channel
    count: int
    averaged: int  # neighbouring frequencies in each Hankel entry
    peaks: dict[str, Peaks]
    axes: list[Floats]  # [d][n]; empty unless a grid was asked for
    grids: dict[str, Singles]  # [x][y] or [x][y][z]


@dataclass(frozen=True)
class Reconstruction:
    """The scatterers, strongest first, and the reasons to doubt them."""

    scatterers: list[Scatterer]
    fit: FitSummary | None  # None with method "music"
    imaging: Imaging | None  # None where the sweep allows no MUSIC
    caveats: list[Caveat]


@dataclass(frozen=True)
class RankEstimate:
    """The rank of the Hankel matrices, both ways."""

    hankel_bound: int
    singular_values: Floats  # [J][L + 1], as shares of the largest of all
    gap_ranks: Integers  # [J]
    sweep: list[Peaks]  # the outstanding peaks of I1 at ranks 1, 2, ...
    rank: int
    count: int
    caveats: list[Caveat]
