"""What one frame leaves to the next, as plain numbers. It has been in a user's hands in between."""

from dataclasses import dataclass

Row = list[float]


class OutdatedError(Exception):
    """What was learnt does not explain this frame, which must be solved afresh."""


@dataclass(frozen=True)
class LearntWave:
    route: str  # the name of its class
    first: int
    last: int
    lag: float
    shape: tuple[int, int, float, int | None]


@dataclass(frozen=True)
class LearntModel:
    """In the units of `ScaledData`."""

    wavenumbers: Row  # [K]
    spectrum: Row  # [K]
    positions: list[Row]  # [M][d]
    waves: list[LearntWave]
    terms: dict[str, list[Row]]  # by the name of their class
    error_share: float  # of the energy, that no model is trusted to explain
    noise_db: float  # the residual's variance, over the square of the user's unit
    levels: Row  # [M], of the clutter about each body, over that variance
    centres: list[Row]  # [M][d + 2], see `centring.centres`


@dataclass(frozen=True)
class Learnt:
    x: Row  # [P], the unknowns of the medium
    planes: list[Row]  # the time, the speed, the amplitude, the scatter and the gradient of each
    band_hz: tuple[float, float] | None
    model: LearntModel


@dataclass(frozen=True)
class Track:
    """A body through the frames. Lengths are the user's."""

    number: int
    position: Row  # [d], smoothed
    velocity: Row  # [d], a frame
    sightings: int = 1
    missed: int = 0  # frames since the last one


@dataclass(frozen=True)
class Continuation:
    tracks: list[Track]
    next_number: int
    set_up: str  # a hash of all that the request says of its measurement but the values
    learnt: Learnt | None
