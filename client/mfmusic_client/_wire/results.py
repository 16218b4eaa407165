"""What the service found in a measurement."""

import base64
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mfmusic_client._wire.base import ReplyModel, omissible
from mfmusic_client._wire.instrument import Instrument
from mfmusic_client._wire.medium import Medium, Reflector
from mfmusic_client._wire.notebook import result_table
from mfmusic_client._wire.requests import Region

Severity = Literal["warning", "note"]


class ResultWarning(ReplyModel):
    """A remark on a result. Programs test `severity` and `code`; people read `message`."""

    code: str
    message: str
    severity: Severity = Field(
        default="warning",
        description='"warning": the count or a position may be wrong. "note": worth knowing, no '
        'more. Where an earlier release left it out, it is "warning".',
    )


def is_trusted(warnings: Iterable[ResultWarning]) -> bool:
    """Whether all of them are notes."""
    return all(warning.severity == "note" for warning in warnings)


class Scatterer(ReplyModel):
    """One body. With method "music", the measures of a fit are null."""

    position: list[float] = Field(description="[d], in the measurement's unit of length.")
    position_std: list[float] | None = Field(
        default=None, description='[d], one standard deviation. Null with method "music".'
    )
    strength: float | None = Field(
        default=None, description="|q| of the lossless point that would scatter as much."
    )
    significance: float | None = Field(
        default=None, description="Its amplitude over that amplitude's uncertainty."
    )
    q1: float | None = Field(
        default=None,
        description="The integral of Re(n - 1). Null unless the channels are calibrated and the "
        "paper's small-body model fits, and where it is lost in the noise.",
    )
    q2: float | None = Field(default=None, description="The integral of k Im(n), likewise.")
    expected_index: int | None = Field(
        default=None,
        description="Which of the request's `expected_positions` it continues, counted from 0. "
        "Null for a body that is new.",
    )
    trusted: bool | None = omissible(
        "This one is a body, and lies where it is said to. That may hold where the result's "
        '`trusted` does not. Absent with method "music", and from results of earlier releases.'
    )
    contrast_db: float | None = omissible("Its image's height above the clutter around it.")
    track: int | None = omissible(
        "With a `continuation`: its number, which it keeps for as long as it is seen."
    )
    velocity: list[float] | None = omissible("[d], in lengths a frame, from its second frame on.")


class Fit(ReplyModel):
    """How well the scatterers explain the measurement."""

    noise_std: float = Field(description="Of one complex sample, model error included.")
    unexplained_share: float = Field(description="Of the measurement's energy, noise included.")
    amplitude_model: str = Field(description='"point", "extended", "uncalibrated" or "none".')
    detection_limit: float | None = Field(
        default=None, description="The strength of the weakest body that would have been found."
    )


class Peak(ReplyModel):
    """A local maximum of an indicator, polished off the grid."""

    position: list[float]
    value: float


class Grid(ReplyModel):
    """An indicator sampled on a box, in C order with index [x][y][z]."""

    axes: list[list[float]] = Field(description="[d][n], the coordinates along each axis.")
    shape: list[int]
    dtype: Literal["<f4"] = "<f4"
    data: str | None = Field(
        repr=False,
        description="The values, in base64. Null for a job's grid above the inline limit: "
        "download that from `/v1/jobs/{id}/grids/{indicator}`.",
    )

    def to_array(self) -> NDArray[np.float32]:
        """The values as an array of `shape`."""
        if self.data is None:
            raise ValueError("this grid is too large to come inline; download it from its job")
        raw = bytearray(base64.b64decode(self.data))
        return np.frombuffer(raw, dtype=self.dtype).reshape(self.shape)


class Indicator(ReplyModel):
    """An imaging function: one of the paper's, or the backprojection."""

    peaks: list[Peak] = Field(description="Inside the region, highest first.")
    grid: Grid | None = Field(default=None, description="Null unless the request has `grid`.")


class Indicators(ReplyModel):
    """I1 sums the residuals of all channels; I2 the (d - 1)M + 1 smallest."""

    I1: Indicator
    I2: Indicator
    backprojection: Indicator | None = omissible(
        "The coherent sum along each point's paths, as a share of its maximum. Present when "
        "`grid.indicators` names it."
    )


class MusicParameters(ReplyModel):
    """The parameters behind the indicators."""

    hankel_bound: int = Field(description="L.")
    ranks: list[int] = Field(description="[J]. Zero for a channel that holds no signal.")
    scatterer_count: int = Field(description="M.")
    lossless: bool
    averaged_frequencies: int = Field(
        default=1,
        description="How many neighbours each Hankel entry averages. 1 unless the sweep is long.",
    )


class Reconstruction(ReplyModel):
    """The reply of `POST /v1/reconstructions`."""

    scatterers: list[Scatterer] = Field(description="Strongest first.")
    fit: Fit | None = Field(default=None, description='Null with method "music".')
    instrument: Instrument | None = Field(
        default=None, description='What was estimated of the set-up. Null with method "music".'
    )
    medium: Medium | None = omissible("As it was used. Absent for a sweep of wavenumbers.")
    region: Region | None = omissible("The one that was searched.")
    reflectors: list[Reflector] = Field(
        default=[], description="Walls, surfaces and layers of ground. They are no scatterers."
    )
    indicators: Indicators
    music: MusicParameters | None = Field(description="Null where the sweep allows no MUSIC.")
    warnings: list[ResultWarning]
    trusted: bool = Field(
        default_factory=lambda fields: is_trusted(fields.get("warnings", ())),
        description='False exactly when some warning has the severity "warning". Where an earlier '
        "release left it out, any warning makes it false.",
    )
    continuation: str | None = omissible(
        "Opaque; send it with the next frame. Present when the request had one."
    )
    method: str
    dimension: int
    compute_seconds: float = Field(description="How long the computation took.")
    version: str = Field(description="Of the service.")

    @property
    def positions(self) -> NDArray[np.float64]:
        """The scatterers' positions as an array [M][d]."""
        rows = [scatterer.position for scatterer in self.scatterers]
        return np.array(rows, dtype=np.float64).reshape(-1, self.dimension)

    @property
    def position_stds(self) -> NDArray[np.float64]:
        """One standard deviation of each of `positions` [M][d]. NaN with method "music"."""
        rows = [each.position_std or [np.nan] * self.dimension for each in self.scatterers]
        return np.array(rows, dtype=np.float64).reshape(-1, self.dimension)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield "trusted", self.trusted
        yield "positions", [[float(f"{x:.6g}") for x in row] for row in self.positions]
        yield "warnings", [warning.code for warning in self.warnings]
        yield "method", self.method

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return result_table(self.model_dump(exclude={"indicators"}))


class RankSweepStep(ReplyModel):
    """The peaks of I1 that stand out at one trial rank."""

    rank: int
    peaks: list[Peak]


class RankEstimate(ReplyModel):
    """The reply of `POST /v1/rank-estimates`."""

    hankel_bound: int = Field(description="L.")
    singular_values: list[list[float]] = Field(
        description="[J][L + 1], falling, as shares of the largest of all channels."
    )
    gap_ranks: list[int] = Field(description="[J], the rank at each channel's widest gap.")
    sweep: list[RankSweepStep]
    rank: int = Field(description="The rank at which the set of peaks stopped changing.")
    scatterer_count: int = Field(description="M, the number of those peaks.")
    warnings: list[ResultWarning]
