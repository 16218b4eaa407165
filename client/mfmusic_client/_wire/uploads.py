"""Files as a laboratory keeps them, read as a measurement."""

from typing import Annotated, Literal

from pydantic import Field

from mfmusic_client._wire.base import ReplyModel, RequestModel
from mfmusic_client._wire.measurement import Measurement, TimeConvention
from mfmusic_client._wire.requests import Region
from mfmusic_client._wire.results import ResultWarning

# Not strict, unlike other requests' numbers: these also arrive as the text of a query or a form.
_Finite = Annotated[float, Field(allow_inf_nan=False)]


class ReadOptions(RequestModel):
    """What a file leaves unsaid. An option that contradicts the file is refused."""

    backscatter: bool | None = Field(default=None, description="Each receiver is its own emitter.")
    incident_direction: list[_Finite] | None = Field(
        default=None,
        min_length=2,
        max_length=3,
        description="[d], the way the wave travels, for all channels.",
    )
    wave_speed: Annotated[_Finite, Field(gt=0)] | None = Field(
        default=None, description="Units of length per second, for frequencies in hertz."
    )
    time_convention: TimeConvention | None = Field(
        default=None, description="Network analysers use exp(+iwt), most physics texts exp(-iwt)."
    )
    wavenumber_power: Annotated[_Finite, Field(ge=-4, le=6)] | None = Field(
        default=None, description="p, where the signal of a small lossless body grows as k^p."
    )
    layout: Literal["channels-by-frequencies", "frequencies-by-channels"] | None = Field(
        default=None, description="Rows by columns of a square matrix in an NPZ or MAT file."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark of a table, where its numbers do not show it."
    )
    encoding: str | None = Field(
        default=None,
        max_length=40,
        description="The code page of a text file that is not Unicode, such as cp1251.",
    )


class MeasurementUpload(ReplyModel):
    """The reply of `POST /v1/measurements`."""

    measurement: Measurement = Field(description="As `POST /v1/reconstructions` takes it.")
    region: Region | None = Field(default=None, description="Where the file gives one.")
    format: str = Field(description="json, table, fresnel, sweep-index, npz or mat.")
    warnings: list[ResultWarning] = Field(default=[], description="About the reading.")
