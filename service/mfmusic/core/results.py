"""What the core returns. Positions are in the user's coordinates."""

from dataclasses import dataclass

from mfmusic.core.arrays import Floats, Integers, Singles
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.music.peaks import Peaks


@dataclass(frozen=True)
class Scatterer:
    """One body."""

    position: Floats  # [d]
    position_std: Floats | None = None  # [d]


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
