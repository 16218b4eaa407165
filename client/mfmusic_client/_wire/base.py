"""What all requests and all replies have in common."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo
from pydantic_core import PydanticKnownError

# Strict, so that `true` or "1" in an array is an error. Lists stop at their first bad
# entry: a million bad entries must not become a million error records.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Numbers = Annotated[list[Number], Field(min_length=1, fail_fast=True)]
Vector = Annotated[list[Number], Field(min_length=2, max_length=3, fail_fast=True)]
Vectors = Annotated[list[Vector], Field(min_length=1, fail_fast=True)]
IndicatorName = Literal["I1", "I2", "backprojection"]


def omissible(description: str) -> Any:
    """A field that is not written while it is None, since an older peer would refuse its name."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


def require_unless(value: object, info: ValidationInfo, *others: str) -> None:
    """Report a field as missing, unless one of the `others`, declared before it, is given."""
    # A field that was given wrongly is absent from `info.data`.
    if value is None and all(info.data.get(name, ...) is None for name in others):
        raise PydanticKnownError("missing")


class RequestModel(BaseModel):
    """Refuses unknown fields, so that a typing error is seen."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


class ReplyModel(BaseModel):
    """Keeps unknown fields, so that an old client works with a new service."""

    model_config = ConfigDict(extra="allow")


class FieldError(ValueError):
    """Lets a check that spans several fields name the one at fault."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field
