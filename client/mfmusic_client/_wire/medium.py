"""The media that the waves cross: as a request describes them, and as the fit found them."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mfmusic_client._wire.base import (
    FieldError,
    Number,
    Positive,
    ReplyModel,
    RequestModel,
    omissible,
)
from mfmusic_client._wire.materials import MATERIALS, speed_of_material

MOST_LAYERS = 8
_IF_FOUND = "One standard deviation, if the value was found."


def _rising(bounds: list[float]) -> list[float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("give the lowest value, and then a higher one")
    return bounds


def _speed_of_name(value: object) -> object:
    if not isinstance(value, str):
        return value
    speed = speed_of_material(value)
    if speed is None:
        raise ValueError(f"give a number, or one of {', '.join(MATERIALS)}")
    if isinstance(speed, tuple):
        raise ValueError(f"give a number here; in this material, {speed[0]:.4g} to {speed[1]:.4g}")
    return speed


_Pair = Field(min_length=2, max_length=2, fail_fast=True)
Range = Annotated[list[Number], _Pair, AfterValidator(_rising)]
SpeedRange = Annotated[list[Positive], _Pair, AfterValidator(_rising)]
Speed = Annotated[Positive, BeforeValidator(_speed_of_name, json_schema_input_type=Positive | str)]
Slope = Annotated[list[Number], Field(min_length=1, max_length=2, fail_fast=True)]


def with_range_of_material(fields: Any) -> Any:
    """A `wave_speed` that names a solid becomes that solid's `wave_speed_range`."""
    if not isinstance(fields, dict) or not isinstance(name := fields.get("wave_speed"), str):
        return fields
    speeds = speed_of_material(name)
    if not isinstance(speeds, tuple):
        return fields
    if fields.get("wave_speed_range") is not None:
        raise FieldError("wave_speed_range", "give wave_speed or wave_speed_range, not both")
    return fields | {"wave_speed": None, "wave_speed_range": list(speeds)}


class Layer(RequestModel):
    """A medium that begins at a plane: last coordinate = depth + slope . (the other ones)."""

    wave_speed: Speed | None = omissible("Units of length per second, or a material's name.")
    wave_speed_range: SpeedRange | None = omissible(
        "[2], in place of `wave_speed`: it lies between these, and is to be found."
    )
    depth: Number | None = omissible(
        "The last coordinate at which it begins, where the others are 0. Left out, it is found "
        "from its echo."
    )
    slope: Slope | None = omissible("[d - 1]. Level where a depth is given, else found with it.")

    _named = model_validator(mode="before")(with_range_of_material)

    @model_validator(mode="after")
    def _check_speed(self) -> Self:
        if (self.wave_speed is None) == (self.wave_speed_range is None):
            field = "wave_speed_range" if self.wave_speed_range else "wave_speed"
            raise FieldError(field, "give exactly one of wave_speed and wave_speed_range")
        return self


Layers = Annotated[list[Layer], Field(max_length=MOST_LAYERS, fail_fast=True)]


class FoundLayer(ReplyModel):
    """A layer as it was used. A value that was found has one standard deviation beside it."""

    wave_speed: float
    wave_speed_std: float | None = Field(default=None, description=_IF_FOUND)
    depth: float
    depth_std: float | None = Field(default=None, description=_IF_FOUND)
    slope: list[float] = Field(description="[d - 1].")
    slope_std: list[float] | None = Field(default=None, description=f"[d - 1]. {_IF_FOUND}")


class Medium(ReplyModel):
    """The media as they were used. A value that was found has one standard deviation beside it."""

    wave_speed: float = Field(description="Of the antennas' own medium.")
    wave_speed_std: float | None = Field(default=None, description=_IF_FOUND)
    start_time_s: float | None = Field(default=None, description="Null for a sweep.")
    start_time_s_std: float | None = Field(default=None, description=_IF_FOUND)
    layers: list[FoundLayer] = Field(default=[], description="Those of the request.")


class Reflector(ReplyModel):
    """A wall, a surface or a layer of ground: last coordinate = depth + slope . (the others)."""

    depth: float
    slope: list[float] = Field(description="[d - 1].")
    strength: float = Field(
        description="Its echo's amplitude, as a share of the strongest signal's."
    )
