"""A measurement: J channels at K frequencies, in d = 2 or 3 dimensions."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from mfmusic_client._wire.base import FieldError, Number, Numbers, Positive, RequestModel, Vectors

TimeConvention = Literal["exp(-iwt)", "exp(+iwt)"]
Sweep = Annotated[list[Positive], Field(min_length=2, fail_fast=True)]
Rows = Annotated[list[Numbers], Field(min_length=1, fail_fast=True)]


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


class Setup(RequestModel):
    """The frequencies and directions of an instrument."""

    wavenumbers: Sweep | None = Field(
        default=None,
        description="[K], in radians per unit of length. Positions come out in that unit.",
    )
    frequencies_hz: Sweep | None = Field(
        default=None, description="[K], in place of `wavenumbers`."
    )
    wave_speed: Positive | None = Field(
        default=None, description="Units of length per second. Goes with `frequencies_hz`."
    )
    receiver_directions: Vectors = Field(
        description="[J][d], from the scene towards the receiver, of any length but zero."
    )
    incident_directions: Vectors | None = Field(
        default=None, description="[1][d] or [J][d], the way the wave travels."
    )
    backscatter: bool = Field(default=False, description="Each receiver is its own emitter.")
    time_convention: TimeConvention | None = Field(
        default=None,
        description="Defaults to exp(-iwt) with `wavenumbers`. Required with `frequencies_hz`: "
        "the wrong one mirrors the scene, and nothing in the data shows it.",
    )

    @property
    def dimension(self) -> int:
        """d: 2 or 3."""
        return len(self.receiver_directions[0])

    @property
    def shape(self) -> tuple[int, int]:
        """(J, K): the numbers of channels and of frequencies."""
        return len(self.receiver_directions), len(self.wavenumbers or self.frequencies_hz or ())

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if (self.wavenumbers is None) == (self.frequencies_hz is None):
            raise FieldError("wavenumbers", "give exactly one of wavenumbers and frequencies_hz")
        if self.frequencies_hz is None:
            if self.wave_speed is not None:
                raise FieldError(
                    "wave_speed", "wave_speed has no effect with wavenumbers; leave it out"
                )
            return self
        if self.wave_speed is None:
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
        if not all(0 < math.tau * hertz / self.wave_speed < math.inf for hertz in extremes):
            raise FieldError("wave_speed", "frequencies_hz / wave_speed is out of numeric range")
        return self

    @model_validator(mode="after")
    def _check_directions(self) -> Self:
        if self.backscatter == (self.incident_directions is not None):
            raise FieldError(
                "incident_directions",
                "give exactly one of incident_directions and backscatter: true",
            )
        channels = len(self.receiver_directions)
        if self.incident_directions and len(self.incident_directions) not in (1, channels):
            raise FieldError(
                "incident_directions",
                f"there are {len(self.incident_directions)} incident directions for {channels} "
                "receivers; give one for all, or one a receiver",
            )
        for name in ("receiver_directions", "incident_directions"):
            for row, direction in enumerate(getattr(self, name) or ()):
                if len(direction) != self.dimension:
                    raise FieldError(
                        f"{name}.{row}",
                        f"this direction has {len(direction)} coordinates, but the first "
                        f"receiver has {self.dimension}; give all in 2-D or all in 3-D",
                    )
                if not any(direction):
                    raise FieldError(f"{name}.{row}", "a direction cannot be the zero vector")
        return self


class Measurement(Setup):
    """Far-field samples, with the frequencies and directions at which they were taken."""

    far_field: ComplexMatrix
    background: ComplexMatrix | None = Field(
        default=None, description="[J][K], measured without the bodies. It is subtracted."
    )
    wavenumber_power: Annotated[Number, Field(ge=-4, le=6)] = Field(
        default=2.0, description="p, where the signal of a small lossless body grows as k^p."
    )

    @classmethod
    def from_arrays(
        cls,
        far_field: ArrayLike,
        *,
        receiver_directions: ArrayLike,
        incident_directions: ArrayLike | None = None,
        backscatter: bool = False,
        wavenumbers: ArrayLike | None = None,
        frequencies_hz: ArrayLike | None = None,
        wave_speed: float | None = None,
        time_convention: TimeConvention | None = None,
        wavenumber_power: float = 2.0,
        background: ArrayLike | None = None,
    ) -> Self:
        """Build a measurement from a complex array [J][K] and real arrays named as the fields."""
        return cls.model_validate(
            {
                "far_field": ComplexMatrix.from_array(far_field),
                "background": None if background is None else ComplexMatrix.from_array(background),
                "receiver_directions": _as_lists(receiver_directions, ndmin=2),
                "incident_directions": _as_lists(incident_directions, ndmin=2),
                "backscatter": backscatter,
                "wavenumbers": _as_lists(wavenumbers, ndmin=1),
                "frequencies_hz": _as_lists(frequencies_hz, ndmin=1),
                "wave_speed": _as_lists(wave_speed, ndmin=0),
                "time_convention": time_convention,
                "wavenumber_power": float(wavenumber_power),
            }
        )

    @model_validator(mode="after")
    def _check_samples(self) -> Self:
        for name, matrix in (("far_field", self.far_field), ("background", self.background)):
            if matrix is not None:
                self._check_shape(f"{name}.real", matrix.real)
                self._check_shape(f"{name}.imag", matrix.imag)
        return self

    def _check_shape(self, field: str, rows: list[list[float]]) -> None:
        channels, frequencies = self.shape
        found = (len(rows), len(rows[0]))
        if found != self.shape:
            transposed = found == (frequencies, channels)
            raise FieldError(
                field,
                f"the shape is [{found[0]}][{found[1]}], but {channels} channels at {frequencies} "
                f"frequencies need [{channels}][{frequencies}]; "
                + ("transpose it" if transposed else "give a row a channel, a column a frequency"),
            )
        for number, row in enumerate(rows):
            if len(row) != frequencies:
                raise FieldError(
                    f"{field}.{number}",
                    f"this row has {len(row)} samples; give one for each of the "
                    f"{frequencies} frequencies",
                )


def _as_lists(values: ArrayLike | None, *, ndmin: int) -> object:
    return None if values is None else np.array(values, dtype=np.float64, ndmin=ndmin).tolist()
