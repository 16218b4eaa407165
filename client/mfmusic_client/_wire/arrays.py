"""Matrices of samples, as lists of numbers or packed."""

import base64
import math
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Discriminator, Field, Tag, model_validator

from mfmusic_client._wire.base import FieldError, Numbers, RequestModel

try:  # Ten times as fast. The service has it, and the client alone does not need it.
    from pybase64 import b64decode
except ImportError:
    from base64 import b64decode  # type: ignore[assignment]

Rows = Annotated[list[Numbers], Field(min_length=1, fail_fast=True)]
PackedType = Literal["<c8", "<c16", "<f4", "<f8", "<i2", "<i4"]


def is_finite_or_dead(matrix: NDArray[Any]) -> NDArray[np.bool_]:
    """[J][N]: whether a sample is finite, or in a row that is all NaN while another is not."""
    good = np.isfinite(matrix)
    if not good.all() and not (dead := np.isnan(matrix).all(axis=-1)).all():
        good[dead] = True
    return np.asarray(good)


class ComplexMatrix(RequestModel):
    """Complex samples [J][K]: a row a channel, a column a frequency."""

    real: Rows
    imag: Rows

    @classmethod
    def from_array(cls, values: ArrayLike) -> Self:
        """Split a complex array [J][K] into its parts."""
        matrix = np.atleast_2d(np.asarray(values, dtype=np.complex128))
        return cls(real=matrix.real.tolist(), imag=matrix.imag.tolist())

    def to_array(self) -> NDArray[np.complex128]:
        """The samples as one complex array [J][K]."""
        values = np.array(self.real, dtype=np.complex128)
        values.imag = self.imag
        return values


class PackedArray(RequestModel):
    """A matrix as its bytes, which is smaller than lists of numbers and much faster to read."""

    dtype: PackedType = Field(description="Complex for a sweep or I/Q traces, and else real.")
    shape: list[Annotated[int, Field(ge=1, lt=2**63)]] = Field(
        min_length=2, max_length=2, description="[J, K] for a sweep, and [J, N] for traces."
    )
    data: str = Field(repr=False, description="The values in C order, in base64.")

    @classmethod
    def from_array(cls, values: ArrayLike) -> Self:
        """Pack a matrix in its own dtype, or in the narrowest one that holds every value of it."""
        matrix = np.atleast_2d(values)
        if matrix.dtype.kind not in "biufc" or not is_finite_or_dead(matrix).all():
            raise ValueError(
                "give an array of finite numbers, without NaN or infinity; only a dead trace may "
                "be all NaN"
            )
        dtype = next(
            (name for name in _NARROWEST_FIRST if np.can_cast(matrix.dtype, name)),
            "<c16" if matrix.dtype.kind == "c" else "<f8",
        )
        data = base64.b64encode(np.ascontiguousarray(matrix, dtype).tobytes()).decode()
        return cls.model_validate({"dtype": dtype, "shape": matrix.shape, "data": data})

    def to_array(self) -> NDArray[Any]:
        """The values as an array of `shape` and `dtype`."""
        try:
            raw = b64decode(self.data, validate=True)
            values = np.frombuffer(raw, self.dtype).reshape(self.shape)
        except ValueError:
            raise FieldError(
                "data", "this is not base64; use A-Z, a-z, 0-9, + and /, and pad the end with ="
            ) from None
        return values.copy()

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        """Without decoding, which waits until the size has been admitted."""
        if "\n" in self.data:  # As many encoders wrap it.
            self.data = self.data.replace("\n", "").replace("\r", "")
        size = math.prod(self.shape) * np.dtype(self.dtype).itemsize
        if len(self.data) != (needed := 4 * -(-size // 3)):
            raise FieldError(
                "data",
                f"it has {len(self.data):,} characters, but the shape {self.shape} of {self.dtype} "
                f"needs {size:,} bytes, which is {needed:,} characters of padded base64",
            )
        return self


_NARROWEST_FIRST = sorted(
    get_args(PackedType), key=lambda name: (np.dtype(name).itemsize, "ifc".index(name[1]))
)

# The tag picks one branch, so that an error is not reported once for each form.


def _is_packed(value: object) -> bool:
    if isinstance(value, dict):
        return "real" not in value and not value.keys().isdisjoint(PackedArray.model_fields)
    return isinstance(value, PackedArray)


def _complex_form(value: object) -> str:
    return "<packed>" if _is_packed(value) else "<parts>"


def _waveform_form(value: object) -> str:
    return "<parts>" if isinstance(value, dict | ComplexMatrix) else "<rows>"


def _any_form(value: object) -> str:
    return "<rows>" if isinstance(value, list) else _complex_form(value)


_Parts = Annotated[ComplexMatrix, Tag("<parts>")]
_Packed = Annotated[PackedArray, Tag("<packed>")]
_Rows = Annotated[Rows, Tag("<rows>")]
ComplexSamples = Annotated[_Parts | _Packed, Discriminator(_complex_form)]
Waveform = Annotated[Annotated[Numbers, Tag("<rows>")] | _Parts, Discriminator(_waveform_form)]
Samples = Annotated[_Parts | _Packed | _Rows, Discriminator(_any_form)]
