"""What the core returns. Positions are in the user's coordinates."""

from dataclasses import dataclass, field
from typing import Literal

from mfmusic.core.arrays import Complexes, Floats, Integers, Singles
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.geometry.regions import Ball, Box
from mfmusic.core.learnt import Learnt

AmplitudeModel = Literal["none", "point", "extended", "uncalibrated"]
EchoKind = Literal["standing", "late", "between", "outside"]


@dataclass(frozen=True)
class Scatterer:
    """One body."""

    position: Floats  # [d]
    position_std: Floats | None = None  # [d]; this and the rest are None with method "music"
    strength: float | None = None  # |q| of the lossless point that would scatter as much
    significance: float | None = None  # its amplitude over that amplitude's uncertainty
    q1: float | None = None  # None unless the paper's small-body model fits
    q2: float | None = None
    expected_index: int | None = None  # which of `expected_positions` it continues
    trusted: bool | None = None  # this one is a body, and lies where it is said to
    contrast_db: float | None = None  # its image's height above the clutter around it
    track: int | None = None  # its number through a sequence of frames
    velocity: Floats | None = None  # [d], in lengths a frame


@dataclass(frozen=True)
class FitSummary:
    """How well the scatterers explain the measurement."""

    noise_std: float  # of one complex sample
    unexplained_share: float  # of the measurement's energy, noise included
    amplitude_model: AmplitudeModel
    detection_limit: float | None = None  # the strength of the weakest body that would be found


@dataclass(frozen=True)
class Response:
    """The factor that all bodies' echoes share, with a largest magnitude of one."""

    wavenumbers: Floats  # [n]
    magnitude: Floats  # [n]
    phase: Floats  # [n], unwrapped radians in exp(-iwt), without the common delay


@dataclass(frozen=True)
class Echo:
    """A signal that is no body in the region."""

    kind: EchoKind
    share: float  # of the measurement's energy
    path: float | None = None  # of a standing echo; for a late one, how much longer than its body's
    position: Floats | None = None  # [d], of a body outside the region
    scatterers: tuple[int, ...] = ()  # the listed ones that send it


@dataclass(frozen=True)
class Instrument:
    """What the fit found of the set-up. A field is None or empty unless the data ask for it."""

    delay_path: float | None = None  # common to all channels, as a length: add it to extra_path
    delay_path_std: float | None = None
    channel_delay_paths: Floats | None = None  # [J], likewise, beyond the common delay
    channel_gains: Floats | None = None  # [J], magnitudes with a mean square of one
    channel_phases: Floats | None = None  # [J], radians in exp(-iwt)
    response: Response | None = None
    beam_width_deg: float | None = None  # of one antenna, between its half-power directions
    spreading_exponent: float | None = None  # amplitudes fall as this power of each distance
    echoes: tuple[Echo, ...] = ()
    faulty_channels: tuple[int, ...] = ()
    wild_samples: tuple[tuple[int, int], ...] = ()  # (channel, column) in the user's order
    clipped_samples: int = 0  # of traces, within the region's gate
    band_hz: tuple[float, float] | None = None  # of traces: the part that was used


@dataclass(frozen=True)
class FoundLayer:
    """A layer as it was used. A value that was found has one standard deviation beside it."""

    wave_speed: float
    depth: float
    slope: Floats  # [d - 1]
    wave_speed_std: float | None = None
    depth_std: float | None = None
    slope_std: Floats | None = None


@dataclass(frozen=True)
class Medium:
    """The antennas' own medium as it was used, likewise, and the layers beyond it."""

    wave_speed: float
    wave_speed_std: float | None = None
    start_time_s: float | None = None  # None for a sweep
    start_time_s_std: float | None = None
    layers: tuple[FoundLayer, ...] = ()


@dataclass(frozen=True)
class Reflector:
    """A plane that is no body: the last coordinate is depth + slope . (the other ones)."""

    depth: float
    slope: Floats  # [d - 1]
    strength: float  # its echo's amplitude, as a share of the strongest signal's


@dataclass(frozen=True)
class Peaks:
    """Local maxima of an indicator, highest first."""

    positions: Floats  # [n][d]
    values: Floats  # [n]

    def first(self, count: int) -> "Peaks":
        return Peaks(self.positions[:count], self.values[:count])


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
class Backprojection:
    """The magnitude of the coherent sum along each point's paths, as a share of its maximum."""

    peaks: Peaks
    axes: list[Floats]  # [d][n]
    grid: Singles  # [x][y] or [x][y][z]


@dataclass(frozen=True)
class Residual:
    """What the fit left, in the units of `ScaledData`, on the fit's own channels and sweep."""

    wavenumbers: Floats  # [K]
    values: Complexes  # [n][K], each the sum over the frequencies that it stands for
    rows: Integers  # [live channels], the row of each; reciprocal channels may share their mean


@dataclass(frozen=True)
class Reconstruction:
    """The scatterers, strongest first, and the reasons to doubt them."""

    scatterers: list[Scatterer]
    fit: FitSummary | None  # None with method "music"
    imaging: Imaging | None  # None where I1 and I2 were not computed
    caveats: list[Caveat]
    instrument: Instrument | None = None  # None with method "music"
    backprojection: Backprojection | None = None  # None unless the grid names it
    medium: Medium | None = None  # None for a sweep that names no wave speed
    region: Ball | Box | None = None  # the one that was searched
    reflectors: tuple[Reflector, ...] = ()

    @property
    def trusted(self) -> bool:
        """Whether no caveat is a warning."""
        return all(caveat.severity == "note" for caveat in self.caveats)


@dataclass(frozen=True)
class FittedReconstruction(Reconstruction):
    """With what the fit left, which the page draws and which is no part of the API."""

    residual: Residual | None = field(default=None, repr=False)
    learnt: Learnt | None = field(default=None, repr=False)  # for the next frame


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
