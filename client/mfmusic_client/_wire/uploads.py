"""Files as a laboratory keeps them, read as a measurement."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from mfmusic_client._wire.base import ReplyModel, RequestModel, omissible
from mfmusic_client._wire.measurement import Measurement, TimeConvention
from mfmusic_client._wire.requests import Region
from mfmusic_client._wire.results import ResultWarning

# Not strict, unlike other requests' numbers: these also arrive as the text of a query or a form.
_Finite = Annotated[float, Field(allow_inf_nan=False)]
_Name = Annotated[str, Field(min_length=1, max_length=300)]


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
        default=None, description="Rows by columns of a square matrix, also of traces."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark of a table, where its numbers do not show it."
    )
    encoding: str | None = Field(
        default=None,
        max_length=40,
        description="The code page of a text file that is not Unicode, such as cp1251.",
    )
    mapping: dict[_Name, _Name] | None = Field(
        default=None,
        max_length=100,
        description="From mfmusic's name to a column's title or a variable's path, such as "
        "exp_data.array.el_xc. In a query or a form, repeat it as name=source.",
    )
    sample_rate_hz: Annotated[_Finite, Field(gt=0)] | None = Field(
        default=None, description="Of traces that come without their times."
    )
    start_time_s: _Finite | None = Field(
        default=None,
        description="Of the first sample of traces. Time zero is the peak of the pulse as sent.",
    )
    band_hz: list[Annotated[_Finite, Field(ge=0)]] | None = Field(
        default=None,
        min_length=2,
        max_length=2,
        description="The lowest and highest frequency to use.",
    )
    extra_path: _Finite | None = Field(
        default=None,
        description="The delay of cables and probes, as a length in the wave speed's unit.",
    )
    length_unit: Literal["m", "cm", "mm", "um"] | None = Field(
        default=None,
        description="Of the file's positions and paths, which are then converted to metres. "
        "By default they are in the wave speed's unit.",
    )
    time_unit: Literal["s", "ms", "us", "ns", "ps"] | None = Field(
        default=None, description="Of the file's times, where their name has none. By default s."
    )
    trace_spacing: Annotated[_Finite, Field(gt=0)] | None = Field(
        default=None,
        description="The step along x between the traces of a matrix that has no positions.",
    )
    index_base: Annotated[int, Field(ge=0, le=1)] | None = Field(
        default=None, description="The number of the first antenna, where the file leaves it open."
    )
    dimension: Annotated[int, Field(ge=2, le=3)] | None = Field(
        default=None, description="2 leaves out a coordinate that is zero at every antenna."
    )
    parameter: str | None = Field(
        default=None,
        max_length=40,
        description="The S-parameter to read, such as S11, where an index names none.",
    )

    @field_validator("mapping", mode="before")
    @classmethod
    def _split_pairs(cls, mapping: object) -> object:
        if not isinstance(mapping, list | tuple):
            return mapping
        pairs: dict[str, str] = {}
        for pair in mapping:
            name, _, source = (part.strip() for part in str(pair).partition("="))
            if not name or not source:
                raise ValueError("write each as name=source, such as traces=exp_data.time_data")
            if pairs.setdefault(name, source) != source:
                raise ValueError(f"{name[:60]} has two sources; give one")
        return pairs or None


class MeasurementUpload(ReplyModel):
    """The reply of `POST /v1/measurements`."""

    measurement: Measurement = Field(description="As `POST /v1/reconstructions` takes it.")
    region: Region | None = Field(default=None, description="Where the file gives one.")
    format: str = Field(description="json, table, fresnel, sweep-index, multiport, npz or mat.")
    summary: str | None = omissible("What was read, in words: the S-parameter, for example.")
    warnings: list[ResultWarning] = Field(default=[], description="About the reading.")
