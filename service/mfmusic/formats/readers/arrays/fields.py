"""From named arrays, of whatever orientation and number type, to the fields of a measurement."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from mfmusic.formats.readers.arrays.variables import Variables, refusing_damage
from mfmusic.formats.readers.assembly import assemble, named
from mfmusic.formats.readers.source import Source
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions, Region, ResultWarning

_MOST_NAMES_SHOWN = 12


def measurement_of(
    source: Source, file_format: str, variables: Variables, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    """Read the measurement at the top of a file, or in its one structure with a `far_field`."""
    file = _File(source, file_format.upper(), variables, options)
    far_field = file.samples("far_field")
    sweeps = {name: file.vector(name) for name in ("wavenumbers", "frequencies_hz")}
    sweep = next((values for values in sweeps.values() if values is not None), None)
    receivers = file.real("receiver_directions")
    if far_field is None or sweep is None or receivers is None:
        raise source.refuse(
            "it needs the variables far_field, receiver_directions, and wavenumbers or "
            f"frequencies_hz, but has {_listed(list(variables)) or 'none'}; use these names"
        )
    if len(sweep) not in far_field.shape:
        raise source.refuse(
            f"far_field has the shape {list(far_field.shape)}, but there are {len(sweep)} "
            "frequencies; give a row a channel and a column a frequency"
        )
    stated = {
        **sweeps,
        "far_field": file.oriented("far_field", far_field, columns=len(sweep)),
        "background": file.oriented("background", file.samples("background"), columns=len(sweep)),
        "time_convention": file.text("time_convention"),
        **{name: file.scalar(name) for name in ("wave_speed", "wavenumber_power", "backscatter")},
    }
    channels = far_field.size // len(sweep)
    dimension = receivers.size // max(channels, 1)
    if channels not in receivers.shape + (1,) * (receivers.ndim < 2) or dimension not in (2, 3):
        raise source.refuse(
            f"receiver_directions has the shape {list(receivers.shape)}, but far_field has "
            f"{channels} channels; give a row of 2 or 3 coordinates for each"
        )
    for name in ("receiver_directions", "incident_directions"):
        stated[name] = file.oriented(name, file.real(name), columns=dimension)
    measurement = assemble(source, stated, options, limits)
    region = file.region()
    return MeasurementUpload(
        measurement=measurement, region=region, format=file_format, warnings=file.warnings()
    )


@dataclass
class _File:
    source: Source
    kind: str
    variables: Variables
    options: ReadOptions
    prefix: str = ""
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        names = (name.removesuffix(".real") for name in self.variables)
        found = sorted({name for name in names if name.split(".")[-1] == "far_field"}, key=len)
        if len(found) > 1 and found[0] != "far_field":
            raise self.source.refuse(f"it has several measurements ({_listed(found)}); save one")
        self.prefix = found[0].removesuffix("far_field") if found else ""

    def load(self, name: str, kinds: str, wanted: str) -> NDArray[Any] | None:
        """A variable beside `far_field`, or further out. An empty one is as good as none."""
        structures = self.prefix.split(".")[:-1]
        keys = (".".join([*structures[:depth], name]) for depth in range(len(structures), -1, -1))
        if (key := next((key for key in keys if key in self.variables), None)) is None:
            return None
        self.used.add(key)
        with refusing_damage(self.source.name, self.kind):
            values = self.variables[key]()
        if not values.size:
            return None
        if values.dtype.kind not in kinds or np.squeeze(values).ndim > 2:
            raise self.source.refuse(
                f"{name} is an array {list(values.shape)} of {values.dtype.name}; save {wanted}"
            )
        if values.dtype.kind in "fc" and not (finite := np.isfinite(values)).all():
            raise self.source.refuse(
                f"{name} has NaN or infinity at {np.argwhere(~finite)[0].tolist()}, counted from "
                "zero; leave out that channel or frequency"
            )
        return values if values.ndim <= 2 else np.squeeze(values)

    def real(self, name: str) -> NDArray[Any] | None:
        values = self.load(name, "biuf", "real numbers, with at most two axes")
        return None if values is None else values.astype(np.float64)

    def samples(self, name: str) -> NDArray[Any] | None:
        real, imag = self.real(f"{name}.real"), self.real(f"{name}.imag")
        if real is None and imag is None:
            values = self.load(name, "iufc", "a matrix of complex numbers")
            return None if values is None else values.astype(np.complex128)
        if real is None or imag is None or real.shape != imag.shape:
            raise self.source.refuse(f"{name} needs its parts real and imag, of the same shape")
        return np.asarray(real + 1j * imag)

    def vector(self, name: str) -> NDArray[Any] | None:
        values = self.real(name)
        if values is not None and np.squeeze(values).ndim > 1:
            raise self.source.refuse(f"{name} is a matrix; save one row or one column")
        return None if values is None else values.ravel()

    def scalar(self, name: str) -> float | None:
        values = self.real(name)
        if values is not None and values.size > 1:
            raise self.source.refuse(f"{name} has {values.size} values; save one")
        return None if values is None else float(values.item())

    def text(self, name: str) -> str | None:
        values = self.load(name, "SU", 'text, such as "exp(+iwt)"')
        if values is None:
            return None
        with refusing_damage(self.source.name, self.kind):
            return "".join(values.astype(str).ravel().tolist()).strip() or None

    def oriented(
        self, name: str, values: NDArray[Any] | None, *, columns: int
    ) -> NDArray[Any] | None:
        """The matrix with a row a channel. Only a square one does not show its orientation."""
        if values is None:
            return None
        matrix = np.atleast_2d(values)
        if matrix.shape != (columns, columns) or np.array_equal(matrix, matrix.T):
            return matrix.T if matrix.shape[0] == columns else matrix
        layout = self.options.layout
        if layout is None and name.endswith("_directions"):
            for turned in (matrix, matrix.T):
                if _has_unit_rows(turned, within=1e-3) and not _has_unit_rows(
                    turned.T, within=1e-2
                ):
                    return turned
        if layout is None:
            raise self.source.refuse(
                f"{name} is square ({columns} by {columns}), so its shape does not show which way "
                f"round it is; give {named('layout')}: channels-by-frequencies if it has a row "
                "for each channel, frequencies-by-channels if it has a column for each",
                option="layout",
            )
        return matrix if layout == "channels-by-frequencies" else matrix.T

    def region(self) -> Region | None:
        if (radius := self.scalar("region.radius")) is None:
            return None
        center = self.vector("region.center")
        try:
            return Region(radius=radius, center=None if center is None else center.tolist())
        except ValidationError as error:
            raise self.source.refuse(f"region.{refusal_of(error)}") from None

    def warnings(self) -> list[ResultWarning]:
        """A saved workspace has other variables, but so has a file with a misspelt one."""
        unused = [name for name in self.variables if name not in self.used]
        message = f"These variables were not used: {_listed(unused)}."
        note = ResultWarning(code="unused_variables", message=message, severity="note")
        return [note] if unused else []


def _has_unit_rows(matrix: NDArray[Any], *, within: float) -> bool:
    with np.errstate(over="ignore"):
        return bool(np.abs(np.linalg.norm(matrix, axis=1) - 1).max() <= within)


def _listed(names: list[str]) -> str:
    shown = ", ".join(ascii(name[:60])[1:-1] for name in names[:_MOST_NAMES_SHOWN])
    return shown + (" and others" if len(names) > _MOST_NAMES_SHOWN else "")
