"""What a region and a count ask of an instrument."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mfmusic_client._wire.base import FieldError, Number, Positive, ReplyModel, RequestModel, Vector
from mfmusic_client._wire.measurement import Setup, TimeConvention


class PlanRequest(RequestModel):
    """The body of `POST /v1/plans`."""

    radius: Positive = Field(description="Of the ball that holds the bodies.", examples=[5])
    scatterer_count: int = Field(
        ge=1, le=64, description="M, the most bodies that are expected.", examples=[3]
    )
    resolution: Positive = Field(
        description="The least distance between bodies that must be told apart.", examples=[0.5]
    )
    dimension: Literal[2, 3] = 3
    backscatter: bool = Field(default=False, description="Each receiver is its own emitter.")
    incident_direction: Vector | None = Field(
        default=None,
        description="[d], the way the one wave travels, without `backscatter`. Defaults to +x.",
        examples=[[1, 0, 0]],
    )
    noise_level: Annotated[Number, Field(ge=0)] = Field(
        default=0.1, description="The noise's RMS as a share of the signal's."
    )
    wave_speed: Positive | None = Field(
        default=None,
        description="Units of length per second. Asks for the sweep in hertz.",
        examples=[299792458],
    )
    time_convention: TimeConvention | None = Field(
        default=None, description="The instrument's, for the set-up. Required with `wave_speed`."
    )

    @model_validator(mode="after")
    def _check_convention(self) -> Self:
        if self.wave_speed is not None and self.time_convention is None:
            raise FieldError(
                "time_convention",
                "a set-up in hertz must state it, since the wrong one mirrors the scene; "
                'give "exp(+iwt)" for a network analyser, or "exp(-iwt)"',
            )
        return self


class Plan(ReplyModel):
    """The reply of `POST /v1/plans`."""

    setup: Setup = Field(description="Add `far_field`, and it is a measurement.")
    hankel_bound: int = Field(description="L.")
    position_bound: list[float] = Field(
        description="[d], the Cramer-Rao bound on the standard deviation of a position, for one "
        "of M equally strong point scatterers that lie far apart."
    )
    noise_level: float = Field(description="At which that bound holds. It grows in proportion.")
