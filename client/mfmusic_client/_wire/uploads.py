"""Files as a laboratory keeps them, read as a measurement."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, WithJsonSchema, field_validator, model_validator

from mfmusic_client._wire.base import FieldError, ReplyModel, RequestModel, omissible
from mfmusic_client._wire.measurement import Measurement, TimeConvention
from mfmusic_client._wire.medium import Layers
from mfmusic_client._wire.notation import layer_of, number_or_range, speed_or_range
from mfmusic_client._wire.requests import Region
from mfmusic_client._wire.results import ResultWarning

# Not strict, unlike other requests' numbers: these also arrive as the text of a query or a form.
_Finite = Annotated[float, Field(allow_inf_nan=False)]
_Name = Annotated[str, Field(min_length=1, max_length=300)]
_Positive = Annotated[_Finite, Field(gt=0)]
_OrText = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]}, mode="validation")
_Pair = Field(min_length=2, max_length=2)
# The options that may be given as a range, and the field which then holds that.
_RANGES = {"wave_speed": "wave_speed_range", "start_time_s": "start_time_range_s"}


def _rising(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError("give the lowest value, and then a higher one")
    return ends


def _of_matter(permittivity: float | list[float]) -> float | list[float]:
    if isinstance(permittivity, list) and len(permittivity) != 2:
        raise ValueError("give a number, or a range as LOW..HIGH")
    if (_rising(permittivity)[0] if isinstance(permittivity, list) else permittivity) < 1:
        raise ValueError("a relative permittivity is at least 1, that of air")
    return permittivity


class ReadOptions(RequestModel):
    """What a file leaves unsaid. An option takes the place of what the file says."""

    backscatter: bool | None = Field(default=None, description="Each receiver is its own emitter.")
    incident_direction: list[_Finite] | None = Field(
        default=None,
        min_length=2,
        max_length=3,
        description="[d], the way the wave travels, for all channels.",
    )
    wave_speed: Annotated[_Positive, _OrText] | None = Field(
        default=None,
        description="Units of length per second, a range as LOW..HIGH within which it is to be "
        "found, or for metres a material such as water, steel or concrete.",
    )
    wave_speed_range: Annotated[list[_Positive], _Pair, AfterValidator(_rising)] | None = Field(
        default=None, description="[2], another way to give a range for `wave_speed`."
    )
    permittivity: Annotated[_Finite | list[_Finite], AfterValidator(_of_matter), _OrText] | None = (
        Field(
            default=None,
            description="For radar, in place of `wave_speed`: the relative permittivity, or a "
            "range as LOW..HIGH. Lengths are then in metres.",
        )
    )
    layers: Layers | None = Field(
        default=None,
        description="The media beyond the antennas' own, in order, each as SPEED, SPEED@DEPTH or "
        "SPEED@DEPTH,SLOPE. A depth that is left out is found from its echo. In a query or a "
        "form, repeat it or put semicolons between.",
    )
    antenna_separation: Annotated[_Finite, Field(ge=0)] | None = Field(
        default=None,
        description="From a scan's emitter to its receiver, in the wave speed's unit of length. "
        "The positions are then midway between the two.",
    )
    time_convention: TimeConvention | None = Field(
        default=None, description="Network analysers use exp(+iwt), most physics texts exp(-iwt)."
    )
    wavenumber_power: Annotated[_Finite, Field(ge=-4, le=6)] | None = Field(
        default=None, description="p, where the signal of a small lossless body grows as k^p."
    )
    layout: Literal["channels-by-frequencies", "frequencies-by-channels"] | None = Field(
        default=None,
        description="Rows by columns of a matrix that does not show it. For traces, read "
        "samples for frequencies.",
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
    start_time_s: Annotated[_Finite, _OrText] | None = Field(
        default=None,
        description="Of the first sample of traces, or a range as LOW..HIGH within which it is to "
        "be found. Time zero is the peak of the pulse as sent.",
    )
    start_time_range_s: Annotated[list[_Finite], _Pair, AfterValidator(_rising)] | None = Field(
        default=None, description="[2], another way to give a range for `start_time_s`."
    )
    pulse: Annotated[list[_Finite], Field(min_length=1, fail_fast=True)] | None = Field(
        default=None,
        description="The waveform that was sent, at the traces' rate, as for a chirp. Time zero "
        "is then its first sample.",
    )
    demodulation_hz: _Positive | None = Field(
        default=None, description="The traces are complex I/Q samples, mixed down from this."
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
        description="The step along x between the traces of a scan.",
    )
    element_pitch: _Positive | None = Field(
        default=None, description="The step along x between the elements of a linear array."
    )
    channel: Annotated[int, Field(ge=1)] | None = Field(
        default=None,
        description="Which to read, from 1, of a radar's or an oscilloscope's channels, a gprMax "
        "scan's receivers, an MFMC file's sequences or an NDE file's captures.",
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
        description="The S-parameter to read, such as S11, where an index names none, or a "
        "field of gprMax such as Ez.",
    )

    @model_validator(mode="before")
    @classmethod
    def _read_notation(cls, given: Any) -> Any:
        """Take ranges and materials as the command line writes them."""
        if not isinstance(given, dict):
            return given
        fields = dict(given)
        for name in (*_RANGES, *_RANGES.values(), "permittivity"):
            if isinstance(text := fields.get(name), str):
                try:
                    fields[name] = (speed_or_range if "speed" in name else number_or_range)(text)
                except ValueError as error:
                    raise FieldError(name, str(error)) from None
        for name, of_range in _RANGES.items():
            if isinstance(fields.get(name), list | tuple) and fields.get(of_range) is None:
                fields[of_range] = fields.pop(name)
        return fields

    @model_validator(mode="after")
    def _check_given_once(self) -> Self:
        speeds = ("wave_speed", "wave_speed_range", "permittivity")
        for forms in (speeds, ("start_time_s", "start_time_range_s")):
            if len(given := [name for name in forms if getattr(self, name) is not None]) > 1:
                raise FieldError(given[1], f"give {given[0]} or {given[1]}, not both")
        return self

    @field_validator("layers", mode="before", json_schema_input_type=list[str] | None)
    @classmethod
    def _read_layers(cls, layers: object) -> object:
        if not isinstance(layers := [layers] if isinstance(layers, str) else layers, list | tuple):
            return layers
        read: list[object] = []
        for layer in layers:
            if isinstance(layer, str):
                texts = layer.replace("\n", ";").split(";")
                read += [layer_of(text) for text in texts if text.strip()]
            else:
                read.append(layer)
        return read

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
    format: str = Field(
        description="json, table, fresnel, sweep-index, multiport, npz, npy, mat, wav, dzt, dt1, "
        "mala, segy, gprmax, mfmc or nde."
    )
    summary: str | None = omissible("What was read, in words: the S-parameter, for example.")
    warnings: list[ResultWarning] = Field(default=[], description="About the reading.")
