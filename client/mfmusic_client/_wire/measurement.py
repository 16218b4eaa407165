"""What an instrument recorded: a sweep of complex samples, or real traces in time."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_validator, model_validator

from mfmusic_client._wire.arrays import (
    ComplexMatrix,
    ComplexSamples,
    PackedArray,
    Samples,
    Waveform,
)
from mfmusic_client._wire.base import (
    FieldError,
    Number,
    Positive,
    RequestModel,
    omissible,
    require_unless,
)
from mfmusic_client._wire.medium import Layer, Range, SpeedRange, with_range_of_material
from mfmusic_client._wire.setup import Setup as Setup
from mfmusic_client._wire.setup import TimeConvention as TimeConvention

Band = Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=2, max_length=2)]


def _listed(values: ArrayLike | None, depth: int) -> object:
    return None if values is None else np.array(values, float, ndmin=depth).tolist()


class Traces(RequestModel):
    """Signals in time, of a pulse that need not be known."""

    values: Samples = Field(
        description="[J][N]: a row a channel, a column an instant. Real, unless `demodulation_hz` "
        "is given. In a packed array, a row of NaN is a dead channel."
    )
    sample_rate_hz: Positive
    start_time_s: Number = Field(
        default=0.0, description="Of the first sample. Time zero is the peak of the pulse as sent."
    )
    start_time_range_s: Range | None = omissible(
        "[2], in place of `start_time_s`: it lies between these, and is to be found."
    )
    pulse: Waveform | None = omissible(
        "The waveform that was sent, at the traces' rate, as for a chirp. Time zero is then its "
        "first sample. For I/Q traces it may be one row of `real` and `imag`."
    )
    demodulation_hz: Positive | None = omissible(
        "The values are I/Q samples, and the signal is Re(values exp(+2 pi i demodulation_hz t))."
    )

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        # A start of zero is the default, which clients write whether or not it was meant.
        if self.start_time_range_s and self.start_time_s:
            raise FieldError(
                "start_time_range_s", "give start_time_s or start_time_range_s, not both"
            )
        if isinstance(pulse := self.pulse, ComplexMatrix):
            if not self.demodulation_hz:
                raise FieldError("pulse", "a complex pulse needs demodulation_hz")
            if [len(row) for row in pulse.real + pulse.imag] != [len(pulse.real[0])] * 2:
                raise FieldError("pulse", "give one row of real, and an equally long one of imag")
        return self


class Measurement(Setup):
    """A sweep or traces, with the set-up that recorded them."""

    wave_speed_range: SpeedRange | None = omissible(
        "[2], in place of `wave_speed`: it lies between these, and is to be found."
    )
    traces: Traces | None = omissible(
        "In place of `far_field` and of the sweep. Needs `wave_speed`, and no time convention."
    )
    samples: ComplexSamples | None = omissible("Another name for `far_field`.")
    far_field: ComplexSamples | None = Field(
        default=None,
        validate_default=True,
        description="[J][K]: a row a channel, a column a frequency.",
    )
    background: Samples | None = Field(
        default=None,
        description="Measured without the bodies, and subtracted: complex [J][K] for a sweep, "
        "and like their values for traces.",
    )
    band_hz: Band | None = omissible(
        "The lowest and highest frequency to use. By default all of a sweep, and for traces the "
        "band that their echoes occupy. With band-pass sampling it lies above half the sample "
        "rate, within one Nyquist zone."
    )
    wavenumber_power: Annotated[Number, Field(ge=-4, le=6)] = Field(
        default=2.0, description="p, where the signal of a small lossless body grows as k^p."
    )

    @property
    def shape(self) -> tuple[int, int]:
        """(J, K): the numbers of channels and of frequencies; for traces, of instants."""
        if self.traces is None:
            return super().shape
        values = self.traces.values
        if isinstance(values, PackedArray):
            return len(self._receivers), values.shape[1]
        rows = values.real if isinstance(values, ComplexMatrix) else values
        return len(self._receivers), len(rows[0])

    @property
    def _speeds(self) -> list[float]:
        return self.wave_speed_range or super()._speeds

    @property
    def _needs_sweep(self) -> bool:
        return self.traces is None

    @classmethod
    def from_arrays(
        cls,
        far_field: ArrayLike,
        *,
        receiver_directions: ArrayLike | None = None,
        receiver_positions: ArrayLike | None = None,
        incident_directions: ArrayLike | None = None,
        emitter_positions: ArrayLike | None = None,
        backscatter: bool = False,
        extra_path: ArrayLike | None = None,
        wavenumbers: ArrayLike | None = None,
        frequencies_hz: ArrayLike | None = None,
        wave_speed: float | str | None = None,
        wave_speed_range: ArrayLike | None = None,
        layers: Sequence[Layer] | None = None,
        time_convention: TimeConvention | None = None,
        band_hz: ArrayLike | None = None,
        wavenumber_power: float = 2.0,
        background: ArrayLike | None = None,
    ) -> Self:
        """Build a measurement from a complex array [J][K] and real arrays named as the fields."""
        return cls._with_arrays(
            {
                "far_field": ComplexMatrix.from_array(far_field),
                "background": None if background is None else ComplexMatrix.from_array(background),
                "backscatter": backscatter,
                "time_convention": time_convention,
                "wavenumber_power": float(wavenumber_power),
                "layers": layers,
            },
            receiver_directions=receiver_directions,
            receiver_positions=receiver_positions,
            incident_directions=incident_directions,
            emitter_positions=emitter_positions,
            extra_path=extra_path,
            wavenumbers=wavenumbers,
            frequencies_hz=frequencies_hz,
            wave_speed=wave_speed,
            wave_speed_range=wave_speed_range,
            band_hz=band_hz,
        )

    @classmethod
    def from_traces(
        cls,
        values: ArrayLike,
        *,
        sample_rate_hz: float,
        wave_speed: float | str | None = None,
        wave_speed_range: ArrayLike | None = None,
        layers: Sequence[Layer] | None = None,
        start_time_s: float = 0.0,
        start_time_range_s: ArrayLike | None = None,
        pulse: ArrayLike | None = None,
        demodulation_hz: float | None = None,
        receiver_positions: ArrayLike | None = None,
        receiver_directions: ArrayLike | None = None,
        emitter_positions: ArrayLike | None = None,
        incident_directions: ArrayLike | None = None,
        backscatter: bool = False,
        extra_path: ArrayLike | None = None,
        band_hz: ArrayLike | None = None,
        background: ArrayLike | None = None,
    ) -> Self:
        """Build a measurement from an array [J][N] of signals in time. It is kept packed."""
        sent = ComplexMatrix.from_array(pulse) if np.iscomplexobj(pulse) else _listed(pulse, 1)  # type: ignore[arg-type]
        return cls._with_arrays(
            {
                "traces": {
                    "values": PackedArray.from_array(values),
                    "sample_rate_hz": float(sample_rate_hz),
                    "start_time_s": float(start_time_s),
                    "start_time_range_s": _listed(start_time_range_s, 1),
                    "pulse": sent,
                    "demodulation_hz": _listed(demodulation_hz, 0),
                },
                "layers": layers,
                "background": None if background is None else PackedArray.from_array(background),
                "backscatter": backscatter,
            },
            wave_speed=wave_speed,
            wave_speed_range=wave_speed_range,
            band_hz=band_hz,
            extra_path=extra_path,
            emitter_positions=emitter_positions,
            receiver_positions=receiver_positions,
            incident_directions=incident_directions,
            receiver_directions=receiver_directions,
        )

    @classmethod
    def _with_arrays(cls, fields: dict[str, object], **arrays: ArrayLike | None) -> Self:
        for name, values in arrays.items():
            depth = 2 if name.endswith(("_directions", "_positions")) else 1
            depth = 0 if name in ("wave_speed", "extra_path") else depth
            fields[name] = values if isinstance(values, str) else _listed(values, depth)
        return cls.model_validate(fields)

    _named = model_validator(mode="before")(with_range_of_material)

    @field_validator("far_field")
    @classmethod
    def _require_samples(cls, far_field: object, info: ValidationInfo) -> object:
        require_unless(far_field, info, "samples", "traces")
        return far_field

    @model_validator(mode="after")
    def _check_samples(self) -> Self:
        given = [name for name in ("far_field", "samples", "traces") if getattr(self, name)]
        if len(given) > 1:
            raise FieldError(given[-1], "give exactly one of far_field, samples and traces")
        if self.wave_speed and self.wave_speed_range:
            raise FieldError("wave_speed_range", "give wave_speed or wave_speed_range, not both")
        if self.traces is not None:
            for name in ("wavenumbers", "frequencies_hz"):
                if getattr(self, name):
                    raise FieldError(name, "traces take the place of the sweep; leave it out")
            if not self._speeds:
                raise FieldError(
                    "wave_speed",
                    "traces need wave_speed, for example 1480 for metres in water, or else "
                    "wave_speed_range",
                )
            self._check_matrix("traces.values", self.traces.values)
        for name in ("far_field", "samples", "background"):
            if (matrix := getattr(self, name)) is not None:
                self._check_matrix(name, matrix)
        return self

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.band_hz is None:
            return self
        low, high = self.band_hz
        if low >= high:
            raise FieldError("band_hz", "give the lowest frequency, and then a higher one")
        if self.wavenumbers:
            raise FieldError(
                "band_hz", "band_hz needs frequencies_hz or traces; with wavenumbers, leave it out"
            )
        return self

    def _check_matrix(self, field: str, matrix: Samples) -> None:
        is_packed = isinstance(matrix, PackedArray)
        is_complex = (
            "c" in matrix.dtype
            if isinstance(matrix, PackedArray)
            else isinstance(matrix, ComplexMatrix)
        )
        if is_complex != (self.traces is None or bool(self.traces.demodulation_hz)):
            message = "is complex: give real and imag, or pack it as <c8 or <c16"
            if is_complex:
                message = (
                    "traces are real: give rows of numbers, or pack them as <i2, <i4, <f4 or <f8. "
                    "I/Q samples need traces.demodulation_hz"
                )
            elif self.traces is None:
                message = f"a sweep {message}. Real signals in time go in traces"
            else:
                message = f"with demodulation_hz, a trace {message}"
            raise FieldError(f"{field}.dtype" if is_packed else field, message)
        if isinstance(matrix, PackedArray):
            self._check_shape(f"{field}.shape", *matrix.shape)
        elif isinstance(matrix, ComplexMatrix):
            self._check_rows(f"{field}.real", matrix.real)
            self._check_rows(f"{field}.imag", matrix.imag)
        else:
            self._check_rows(field, matrix)

    def _check_shape(self, field: str, *found: int) -> None:
        if found == self.shape:
            return
        channels, columns = self.shape
        needed = f"{channels} channels at {columns} frequencies need [{channels}][{columns}]"
        remedy = "give a row a channel, a column a frequency"
        if self.traces is not None:
            needed = f"there are {channels} channels"
            needed += f" of {columns} samples" * field.startswith("background")
            remedy = "give a row a channel, a column an instant"
        transposed = found[1] == channels and (self.traces is not None or found[0] == columns)
        raise FieldError(
            field,
            f"the shape is [{found[0]}][{found[1]}], but {needed}; "
            + ("transpose it" if transposed else remedy),
        )

    def _check_rows(self, field: str, rows: list[list[float]]) -> None:
        self._check_shape(field, len(rows), len(rows[0]))
        columns, things = len(rows[0]), "instants" if self.traces else "frequencies"
        for number, row in enumerate(rows):
            if len(row) != columns:
                raise FieldError(
                    f"{field}.{number}",
                    f"this row has {len(row)} samples; give one for each of the {columns} {things}",
                )
