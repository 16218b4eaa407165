"""Requests that ask what a measurement shows."""

import operator
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mfmusic_client._wire.base import (
    FieldError,
    IndicatorName,
    Positive,
    RequestModel,
    Vector,
    omissible,
    require_unless,
)
from mfmusic_client._wire.measurement import Measurement

Method = Literal["auto", "music"]
Rank = Annotated[int, Field(ge=0, le=1_000_000)]
_Indicators = Annotated[list[IndicatorName], Field(min_length=1, fail_fast=True)]

LONGEST_CONTINUATION = 2**21
MOST_EXPECTED = 64


class Region(RequestModel):
    """What is searched: a ball (in 2-D, a disc), or the box from `lower` to `upper`."""

    lower: Vector | None = omissible("[d], a box's lowest coordinates, in place of `radius`.")
    upper: Vector | None = omissible(
        "[d], its highest. Where it equals `lower`, that coordinate is fixed, as in a plane."
    )
    radius: Positive | None = Field(default=None, validate_default=True, description="Of a ball.")
    center: Vector | None = Field(default=None, description="[d]. Defaults to the origin.")

    @field_validator("radius")
    @classmethod
    def _require_size(cls, radius: object, info: ValidationInfo) -> object:
        require_unless(radius, info, "lower", "upper")
        return radius

    @model_validator(mode="after")
    def _check_box(self) -> Self:
        if self.lower is None and self.upper is None:
            return self
        for name in ("radius", "center"):
            if getattr(self, name) is not None:
                raise FieldError(
                    name, "give a ball (radius, center) or a box (lower, upper), not both"
                )
        if self.lower is None or self.upper is None:
            raise FieldError("upper" if self.lower else "lower", "a box needs both lower and upper")
        if self.lower == self.upper or any(map(operator.gt, self.lower, self.upper)):
            raise FieldError("lower", "it must not exceed upper, and be less in some coordinate")
        return self


class MusicOptions(RequestModel):
    """The paper's parameters. Each is estimated or defaulted when left out."""

    hankel_bound: int | None = Field(
        default=None, ge=1, le=1_000_000, description="L: the Hankel matrices have L + 1 columns."
    )
    rank: Annotated[Rank, Field(ge=1)] | Annotated[list[Rank], Field(fail_fast=True)] | None = (
        Field(default=None, description="The dimension of the signal space: one, or one a channel.")
    )
    lossless: bool = Field(
        default=False, description="No body absorbs, so each takes one dimension in place of two."
    )


class GridOptions(RequestModel):
    """Where to sample the indicators."""

    points_per_axis: int = Field(default=51, ge=2, le=1_000_000)
    indicators: _Indicators = Field(default=["I1", "I2"])
    lower: Vector | None = Field(default=None, description="[d]. Defaults to the region's lowest.")
    upper: Vector | None = Field(default=None, description="[d]. Defaults to the region's highest.")
    follow_scan: bool | None = omissible(
        "A long line gets a point for each trace along it, and across it as many as make the cells "
        "square, from 32 to `points_per_axis`. It has no effect on any other measurement."
    )

    @field_validator("indicators", mode="before", json_schema_input_type=_Indicators | None)
    @classmethod
    def _default_for_null(cls, indicators: object) -> object:
        """Generated Java clients send an empty list for one left out, unless it may be null."""
        return cls.model_fields["indicators"].get_default() if indicators is None else indicators


class RankEstimateRequest(RequestModel):
    """The body of `POST /v1/rank-estimates`."""

    measurement: Measurement
    region: Region | None = omissible(
        "May be left out where the antennas and the time window or the sweep bound one."
    )
    music: MusicOptions = MusicOptions()

    @field_validator("music", mode="before", json_schema_input_type=MusicOptions | None)
    @classmethod
    def _default_for_null(cls, music: object) -> object:
        """As for `grid` and `scatterer_count`, null means "left out"."""
        return MusicOptions() if music is None else music

    @model_validator(mode="after")
    def _check_against_measurement(self) -> Self:
        for name in ("center", "lower", "upper"):
            self._check_point(f"region.{name}", getattr(self.region, name, None))
        channels = self.measurement.shape[0]
        if isinstance(self.music.rank, list) and len(self.music.rank) != channels:
            raise FieldError(
                "music.rank",
                f"there are {len(self.music.rank)} ranks for {channels} channels; "
                "give one number, or one a channel",
            )
        return self

    def _check_point(self, field: str, point: list[float] | None) -> None:
        dimension = self.measurement.dimension
        if point is not None and len(point) != dimension:
            things = "directions" if self.measurement.receiver_directions else "positions"
            raise FieldError(
                field, f"the {things} are {dimension}-D, so give {dimension} coordinates"
            )


class ReconstructionRequest(RankEstimateRequest):
    """The body of `POST /v1/reconstructions`."""

    method: Method = Field(default="auto", description='"music" is the paper\'s procedure alone.')
    scatterer_count: int | None = Field(
        default=None,
        ge=0,
        le=1_000_000,
        description="M, when it is known. Over 64 only in a long scan.",
    )
    grid: GridOptions | None = Field(default=None, description="Asks for indicator grids.")
    time_budget_s: Positive | None = omissible(
        "Answer with the best model so far once this many seconds of computing are spent. Grids "
        'take their time on top, and method "music" has no search to cut short.'
    )
    expected_positions: Annotated[list[Vector], Field(max_length=MOST_EXPECTED)] | None = omissible(
        "[M][d], where the bodies were in the last frame. The search starts there, and each "
        "scatterer says which it continues. I1 and I2 then come only if `grid` names them."
    )
    continuation: Annotated[str, Field(max_length=LONGEST_CONTINUATION)] | None = omissible(
        "For a sequence of frames: the last result's `continuation`, or the empty string for the "
        "first. The frame is then solved sooner, and each scatterer gets its `track` and "
        "`velocity`. I1 and I2 come only if `grid` names them."
    )

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if self.grid is not None:
            self._check_point("grid.lower", self.grid.lower)
            self._check_point("grid.upper", self.grid.upper)
        for point in self.expected_positions or ():
            self._check_point("expected_positions", point)
        return self
