"""What all requests and all replies have in common."""

from collections.abc import Iterator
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

_MOST_ENTRIES_SHOWN = 6


def omissible(description: str) -> Any:
    """A field that is not written while it is None, since an older peer would refuse its name."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


def require_unless(value: object, info: ValidationInfo, *others: str) -> None:
    """Report a field as missing, unless one of the `others`, declared before it, is given."""
    # A field that was given wrongly is absent from `info.data`.
    if value is None and all(info.data.get(name, ...) is None for name in others):
        raise PydanticKnownError("missing")


class _Abridged:
    """A long list, shown by its shape and its ends."""

    def __init__(self, entries: list[Any]) -> None:
        self._entries = entries

    def __repr__(self) -> str:
        first, last = self._entries[0], self._entries[-1]
        if isinstance(first, list):
            return f"<{len(self._entries)} x {len(first)} numbers>"
        if isinstance(first, int | float):
            return f"<{len(self._entries)} numbers: {first:.6g} ... {last:.6g}>"
        return f"<{len(self._entries)} x {type(first).__name__}>"


def _abridged(value: object) -> object:
    if not (isinstance(value, list) and value):
        return value
    count = sum(len(entry) if isinstance(entry, list) else 1 for entry in value)
    return _Abridged(value) if count > _MOST_ENTRIES_SHOWN else value


class _Model(BaseModel):
    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """What `repr` and `print` show: no field that is None, and no long list in full."""
        for name, value in super().__repr_args__():
            if value is not None:
                yield name, _abridged(value)


class RequestModel(_Model):
    """Refuses unknown fields, so that a typing error is seen."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


class ReplyModel(_Model):
    """Keeps unknown fields, so that an old client works with a new service."""

    model_config = ConfigDict(extra="allow")


class FieldError(ValueError):
    """Lets a check that spans several fields name the one at fault."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field
