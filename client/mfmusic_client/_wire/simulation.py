"""Described bodies, and the measurement that an instrument would make of them."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, SupportsFloat

from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_validator, model_validator

from mfmusic_client._wire.base import (
    FieldError,
    Number,
    Positive,
    ReplyModel,
    RequestModel,
    Vector,
    Vectors,
    omissible,
)
from mfmusic_client._wire.measurement import Measurement, Setup

ScatteringModel = Literal["point", "finite"]
NotNegative = Annotated[Number, Field(ge=0)]


class Body(RequestModel):
    """A homogeneous ellipse or ellipsoid of refractive index n = 1 + q1 + i q2 / k."""

    position: Vector = Field(description="[d], the centre.")
    radius: Positive | None = Field(default=None, description="Of a disc or a sphere.")
    semi_axes: (
        Annotated[list[Positive], Field(min_length=2, max_length=3, fail_fast=True)] | None
    ) = Field(default=None, description="[d], in place of `radius`.")
    orientation: Vectors | None = Field(
        default=None,
        description="[d][d], a row the direction of a semi-axis. Defaults to the coordinate axes.",
    )
    q1: Annotated[Number, Field(ge=-1)] = Field(
        description="The contrast: (speed outside / speed inside)^2 - 1, or permittivity - 1."
    )
    q2: NotNegative = Field(default=0.0, description="The absorption, per unit of length.")

    if TYPE_CHECKING:  # The fields are lists, but pydantic takes arrays for them.

        def __init__(
            self,
            *,
            position: ArrayLike,
            radius: SupportsFloat | None = None,
            semi_axes: ArrayLike | None = None,
            orientation: ArrayLike | None = None,
            q1: SupportsFloat,
            q2: SupportsFloat = 0.0,
        ) -> None: ...

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if (self.radius is None) == (self.semi_axes is None):
            raise FieldError("radius", "give exactly one of radius and semi_axes")
        if self.orientation is None:
            return self
        if self.semi_axes is None:
            raise FieldError("orientation", "orientation has no effect with radius; leave it out")
        dimension = len(self.position)
        if [len(row) for row in self.orientation] != [dimension] * dimension:
            raise FieldError(
                "orientation", f"give {dimension} directions of {dimension} coordinates"
            )
        return self


class Pulse(RequestModel):
    """A cosine under a Gaussian with a peak of one at time zero, and how it is recorded."""

    center_hz: Positive
    bandwidth_hz: Positive = Field(description="The full width of the spectrum at -6 dB.")
    sample_rate_hz: Positive
    length: int = Field(ge=1, lt=2**63, description="N, the samples of a trace.")
    start_time_s: Number = Field(default=0.0, description="Of the first sample.")


class _PulsedSetup(Setup):
    @property
    def _needs_sweep(self) -> bool:
        return False


class SimulationRequest(RequestModel):
    """The body of `POST /v1/simulations`."""

    # Before `setup`, whose validation depends on it.
    pulse: Pulse | None = omissible("Asks for traces. `setup` then has `wave_speed`, and no sweep.")
    setup: Setup = Field(
        examples=[
            {
                "wavenumbers": [1, 2, 3, 4, 5, 6, 7, 8],
                "receiver_directions": [[1, 0], [1, 1], [0, 1], [-1, 1]],
                "backscatter": True,
            }
        ]
    )
    bodies: list[Body] = Field(
        fail_fast=True,
        description="They may not overlap. Give none for noise alone.",
        examples=[[{"position": [0.5, -0.3], "radius": 0.1, "q1": 1}]],
    )
    model: ScatteringModel = Field(
        default="finite",
        description='"finite" solves the wave equation; "point" is the paper\'s leading term.',
    )
    noise: NotNegative = Field(
        default=0.0, description="As a share of the data's Frobenius norm: 0.1 is 10%."
    )
    noise_std: NotNegative = Field(
        default=0.0, description="In place of `noise`: the standard deviation of a sample."
    )
    seed: int = Field(default=0, ge=0, lt=2**64, description="Equal seeds give equal noise.")

    @field_validator("setup", mode="before")
    @classmethod
    def _excuse_sweep(cls, setup: object, info: ValidationInfo) -> object:
        # A pulse that failed its own checks is absent from the data, but was given all the same.
        is_pulsed = info.data.get("pulse", True) is not None
        return (
            _PulsedSetup.model_validate(setup) if is_pulsed and isinstance(setup, dict) else setup
        )

    @model_validator(mode="after")
    def _check_pulse(self) -> Self:
        if self.pulse is None:
            return self
        for name in ("wavenumbers", "frequencies_hz"):
            if getattr(self.setup, name):
                raise FieldError(
                    f"setup.{name}", "a pulse takes the place of the sweep; leave it out"
                )
        if self.setup.wave_speed is None:
            raise FieldError(
                "setup.wave_speed", "a pulse needs wave_speed, for example 1480 for metres in water"
            )
        return self


class Simulation(ReplyModel):
    """The reply of `POST /v1/simulations`."""

    measurement: Measurement = Field(description="As `POST /v1/reconstructions` takes it.")
    signal_rms: float = Field(description="The root mean square of the samples without noise.")
    noise_std: float = Field(description="Of a sample, however the noise was given.")
    version: str
