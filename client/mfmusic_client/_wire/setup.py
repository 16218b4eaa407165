"""An instrument: J channels at K frequencies, in d = 2 or 3 dimensions."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self, SupportsFloat

from numpy.typing import ArrayLike
from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from mfmusic_client._wire.base import (
    FieldError,
    Number,
    Numbers,
    Positive,
    RequestModel,
    Vectors,
    omissible,
    require_unless,
)
from mfmusic_client._wire.medium import Layer, Layers, Speed

TimeConvention = Literal["exp(-iwt)", "exp(+iwt)"]
Sweep = Annotated[list[Positive], Field(min_length=2, fail_fast=True)]
OneOrEach = Annotated[
    Annotated[Number, Tag("<one>")] | Annotated[Numbers, Tag("<each>")],
    Discriminator(
        lambda value: (
            "<each>" if isinstance(value, list | tuple) or getattr(value, "ndim", 0) else "<one>"
        )
    ),
]
_ENDS = ("receiver_directions", "receiver_positions", "incident_directions", "emitter_positions")


class Setup(RequestModel):
    """The frequencies of an instrument, and the positions or directions of its antennas."""

    wavenumbers: Sweep | None = Field(
        default=None,
        description="[K], in radians per unit of length. Positions come out in that unit.",
    )
    frequencies_hz: Sweep | None = Field(
        default=None, description="[K], in place of `wavenumbers`."
    )
    wave_speed: Speed | None = Field(
        default=None,
        description="Units of length per second, or for metres a material's name. Goes with "
        "`frequencies_hz` or with traces.",
    )
    layers: Layers | None = omissible(
        "Flat media beyond the antennas' own, in order along the last axis."
    )
    receiver_positions: Vectors | None = omissible("[J][d], in place of `receiver_directions`.")
    receiver_directions: Vectors | None = Field(
        default=None,
        validate_default=True,
        description="[J][d], from the scene towards the receiver, of any length but zero.",
    )
    emitter_positions: Vectors | None = omissible(
        "[1][d] or [J][d], in place of `incident_directions`."
    )
    incident_directions: Vectors | None = Field(
        default=None, description="[1][d] or [J][d], the way the wave travels."
    )
    backscatter: bool = Field(default=False, description="Each receiver is its own emitter.")
    extra_path: OneOrEach | None = omissible(
        "A number or [J]: the known delay of cables and probes, as a length. It may be negative."
    )
    time_convention: TimeConvention | None = Field(
        default=None,
        description="Defaults to exp(-iwt) with `wavenumbers`. Required with `frequencies_hz`: "
        "the wrong one mirrors the scene, and nothing in the data shows it.",
    )

    if TYPE_CHECKING:  # The fields are lists, but pydantic takes arrays for them.

        def __init__(
            self,
            *,
            wavenumbers: ArrayLike | None = None,
            frequencies_hz: ArrayLike | None = None,
            wave_speed: SupportsFloat | str | None = None,
            layers: Sequence[Layer] | None = None,
            receiver_positions: ArrayLike | None = None,
            receiver_directions: ArrayLike | None = None,
            emitter_positions: ArrayLike | None = None,
            incident_directions: ArrayLike | None = None,
            backscatter: bool = False,
            extra_path: ArrayLike | None = None,
            time_convention: TimeConvention | None = None,
        ) -> None: ...

    @property
    def dimension(self) -> int:
        """d: 2 or 3."""
        return len(self._receivers[0])

    @property
    def shape(self) -> tuple[int, int]:
        """(J, K): the numbers of channels and of frequencies."""
        return len(self._receivers), len(self.wavenumbers or self.frequencies_hz or ())

    @property
    def _receivers(self) -> list[list[float]]:
        return self.receiver_directions or self.receiver_positions or []

    @property
    def _speeds(self) -> list[float]:
        """Of the antennas' own medium: none, one, or the ends of a range."""
        return [self.wave_speed] if self.wave_speed else []

    @property
    def _needs_sweep(self) -> bool:
        return True

    @field_validator("receiver_directions")
    @classmethod
    def _require_receivers(cls, directions: object, info: ValidationInfo) -> object:
        require_unless(directions, info, "receiver_positions")
        return directions

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if not self._needs_sweep:
            return self
        if (self.wavenumbers is None) == (self.frequencies_hz is None):
            raise FieldError("wavenumbers", "give exactly one of wavenumbers and frequencies_hz")
        if self.frequencies_hz is None:
            if self._speeds:
                name = "wave_speed" if self.wave_speed else "wave_speed_range"
                raise FieldError(name, f"{name} has no effect with wavenumbers; leave it out")
            if self.layers:
                raise FieldError(
                    "layers", "layers need frequencies_hz and wave_speed, in place of wavenumbers"
                )
            return self
        if not self._speeds:
            raise FieldError(
                "wave_speed",
                "frequencies_hz needs wave_speed, for example 299792458 for metres in air",
            )
        if self.time_convention is None:
            raise FieldError(
                "time_convention",
                "frequencies_hz needs time_convention, since the wrong one mirrors the scene; "
                'network analysers use "exp(+iwt)", most physics texts "exp(-iwt)"',
            )
        extremes = (min(self.frequencies_hz), max(self.frequencies_hz))
        if not all(0 < math.tau * f / speed < math.inf for f in extremes for speed in self._speeds):
            raise FieldError("wave_speed", "frequencies_hz / wave_speed is out of numeric range")
        return self

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.receiver_directions and self.receiver_positions:
            raise FieldError(
                "receiver_positions", "give receiver_positions or receiver_directions, not both"
            )
        near = self.emitter_positions or (self.receiver_positions and not self.incident_directions)
        field = "emitter_positions" if near else "incident_directions"
        if self.backscatter + bool(self.incident_directions) + bool(self.emitter_positions) != 1:
            raise FieldError(
                field,
                "give exactly one of incident_directions, emitter_positions and backscatter: true",
            )
        channels = len(self._receivers)
        for name in (field, "extra_path"):
            entries = getattr(self, name)
            if isinstance(entries, list) and len(entries) not in (1, channels):
                things = "extra paths" if name == "extra_path" else name.replace("_", " ")
                raise FieldError(
                    name,
                    f"there are {len(entries)} {things} for {channels} receivers; "
                    "give one for all, or one a receiver",
                )
        for name in _ENDS:
            self._check_vectors(name)
        return self

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        for number, layer in enumerate(self.layers or ()):
            if layer.slope and len(layer.slope) != self.dimension - 1:
                raise FieldError(
                    f"layers.{number}.slope",
                    f"the antennas are in {self.dimension}-D, so give {self.dimension - 1}",
                )
        return self

    def _check_vectors(self, name: str) -> None:
        dimension, thing = self.dimension, name.split("_")[1].removesuffix("s")
        for row, vector in enumerate(getattr(self, name) or ()):
            if len(vector) != dimension:
                raise FieldError(
                    f"{name}.{row}",
                    f"this {thing} has {len(vector)} coordinates, but the first "
                    f"receiver has {dimension}; give all in 2-D or all in 3-D",
                )
            if thing == "direction" and not any(vector):
                raise FieldError(f"{name}.{row}", "a direction cannot be the zero vector")
