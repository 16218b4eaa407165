"""From named arrays, of whatever orientation and number type, to the fields of a measurement."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from mfmusic.errors import Refusal
from mfmusic.formats.readers.arrays.antennas import Antennas, direction_names, position_names
from mfmusic.formats.readers.arrays.contents import Contents
from mfmusic.formats.readers.arrays.medium import medium_of, with_scan_of
from mfmusic.formats.readers.arrays.names import NAMES, SIDES
from mfmusic.formats.readers.arrays.variables import Variables
from mfmusic.formats.readers.assembly import NO_RATE, NO_SPEED, assemble
from mfmusic.formats.readers.overrides import gives_speed
from mfmusic.formats.readers.scales import TIMING
from mfmusic.formats.readers.source import Source
from mfmusic.formats.sizes import check_count
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions, Region, ResultWarning

_SWEEPS = ("wavenumbers", "frequencies_hz")
_RATES = ("sample_rate_hz", "times")
_SAMPLES = (["far_field", "far_field.real"], ["traces"])


def measurement_of(
    source: Source, file_format: str, variables: Variables, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    """Read the measurement at the top of a file, in one structure, or where the mapping says."""
    file = Contents(source, file_format.upper(), variables, options)
    are_traces = file.names.choose(*_SAMPLES) == 1
    name, load = ("traces", file.traces) if are_traces else ("far_field", file.samples)
    samples = load(name)
    file.options = options = with_scan_of(file)
    stated, length = _timing(file) if are_traces else _sweep(file)
    antennas = Antennas(file, np.shape(samples) if samples is not None else (1, 1, 1))
    _require(file, samples=samples is not None, sweep=are_traces or length is not None)
    assert samples is not None
    stated[name] = samples = _by_channel(file, name, samples, length, antennas)
    check_count(source.name, len(samples), "channels", limits.max_channels)
    if (background := load("background")) is not None:
        background = _by_channel(file, "background", background, samples.shape[1], antennas)
        # One trace or sweep may serve all channels.
        stated["background"] = np.repeat(background, len(samples) if len(background) == 1 else 1, 0)
    stated |= antennas.ends(len(samples))
    stated |= {name: file.vector(name) for name in ("extra_path", "band_hz")}
    if stated["extra_path"] is not None and len(stated["extra_path"]) == 1:
        stated["extra_path"] = stated["extra_path"][0]
    stated |= {each: file.scalar(each) for each in ("wavenumber_power", "backscatter")}
    is_in_hertz = are_traces or stated.get("frequencies_hz") is not None
    if is_in_hertz or "wave_speed" in file.names.mapped:
        stated |= medium_of(file)
    region = _region(file)
    file.check_mapping_was_used()
    warnings: list[ResultWarning] = []
    try:
        measurement = assemble(
            source, stated, options, limits, warnings, has_length_unit=_has_length_unit(file)
        )
    except Refusal as refusal:
        # What an option would supply may be a variable under another name.
        gaps = {error.field: error.message for error in refusal.problem.errors}
        if gaps and gaps.keys() <= set(NAMES) and file.warnings():
            raise file.names.refuse(gaps) from None
        raise
    return MeasurementUpload(
        measurement=measurement,
        region=region,
        format=file_format,
        warnings=warnings + file.warnings(),
        summary=antennas.summary or None,
    )


def _sweep(file: Contents) -> tuple[dict[str, Any], int | None]:
    """The fields that go with complex samples, and K."""
    form = file.names.choose(*([name] for name in _SWEEPS))
    stated: dict[str, Any] = {"time_convention": file.text("time_convention")}
    if form is None or (sweep := file.vector(_SWEEPS[form])) is None:
        return stated, None
    hertz = file.names.find("frequencies_hz")
    is_mapped = _SWEEPS[form] in file.names.mapped
    if form == 0 and not is_mapped and hertz and hertz.path.endswith("frequencies_hz"):
        # The two have different defaults for the time convention.
        message = "it has both wavenumbers and frequencies_hz; save one, or choose with --map"
        raise file.names.refuse({"mapping.frequencies_hz": message})
    return stated | {_SWEEPS[form]: sweep}, len(sweep)


def _timing(file: Contents) -> tuple[dict[str, Any], int | None]:
    """The fields that go with traces, and N if the file gives their times."""
    stated: dict[str, Any] = {name: file.scalar(name) for name in (*TIMING, "demodulation_hz")}
    stated["start_time_range_s"] = file.vector("start_time_range_s")
    if (pulse := file.load("pulse", "iufc", "one row of samples", axes=1)) is not None:
        stated["pulse"] = pulse.ravel().astype(np.result_type(pulse, float))
    if (times := file.vector("times")) is None:
        return stated, None
    return stated | {"times_s" if file.has_unit["times"] else "times": times}, len(times)


def _require(file: Contents, *, samples: bool, sweep: bool) -> None:
    gaps = {}
    if not samples:
        gaps["mapping.far_field"] = (
            "the samples: a variable far_field (complex) or traces (real), or --map traces=..."
        )
    if samples and not sweep:
        gaps["mapping.frequencies_hz"] = (
            "the sweep is missing: a variable frequencies_hz or wavenumbers, "
            "or --map frequencies_hz=..."
        )
    receivers = direction_names("receiver") + position_names("receiver", "element")
    if file.has_unit.keys().isdisjoint(receivers) and file.options.trace_spacing is None:
        gaps["mapping.receiver_positions"] = (
            "the receivers are missing: receiver_directions, receiver_azimuth_deg or "
            "receiver_positions; for a scan, --trace-spacing; for an array, --element-pitch, or "
            "--map element_position_x=... (and _y, _z), emitter_numbers=... and "
            "receiver_numbers=..."
        )
    if "mapping.receiver_positions" in gaps and "traces" in file.has_unit:
        gaps["mapping.receiver_positions"] = (
            "the antennas are missing: --trace-spacing for a scan, --element-pitch for a linear "
            "array, or --map receiver_positions=... or element_positions=..."
        )
        # These would be asked for next, and the user should not have to try twice.
        speeds = ["wave_speed", "wave_speed_range", "permittivity"]
        if not gives_speed(file.options) and file.names.choose(speeds) is None:
            gaps["wave_speed"] = NO_SPEED
        if not file.options.sample_rate_hz and file.has_unit.keys().isdisjoint(_RATES):
            gaps["sample_rate_hz"] = NO_RATE
    if gaps:
        raise file.names.refuse(gaps)


def _by_channel(
    file: Contents, name: str, values: NDArray[Any], length: int | None, antennas: Antennas
) -> NDArray[Any]:
    """[J][K or N], where the sweep or the times give the `length`, or else the antennas J."""
    shape = list(values.shape)
    if values.ndim == 3:
        return _of_all_pairs(file, name, values, length, antennas)
    values = np.atleast_2d(values)
    if length is None:
        counts = antennas.possible_counts()
        if not counts and min(values.shape) > 1:  # A scan may have more traces than samples.
            return file.by_layout(name, values)
        # Where neither axis fits the antennas, they are refused next. Traces are long.
        fits = [size for size in values.shape if size in counts] or [min(values.shape)]
        length = values.size // min(fits)
    if length not in values.shape:
        things = "times" if "traces" in file.has_unit else "frequencies"
        raise file.source.refuse(
            f"{file.title(name)} has the shape {shape}, but there are {length} {things}; "
            f"give a row a channel and a column for each of the {things}"
        )
    return file.oriented(name, values, columns=length)


def _of_all_pairs(
    file: Contents, name: str, values: NDArray[Any], length: int | None, antennas: Antennas
) -> NDArray[Any]:
    """[n * n][K or N], from an array with two axes of n elements, in any order."""
    for axis, size in enumerate(values.shape):
        first, second = np.delete(values.shape, axis).tolist()
        if (
            first == second != size
            and first in antennas.element_counts()
            and length in (None, size)
        ):
            antennas.pair_all(first)
            return np.moveaxis(values, axis, -1).reshape(-1, size)
    raise file.source.refuse(
        f"{file.title(name)} has the shape {list(values.shape)}; save a matrix, or else two axes "
        "that count the elements and a longer one for the times or frequencies. For one line of a "
        f"plane scan, map a part, as in --map '{name}=NAME(:,:,1)'"
    )


def _has_length_unit(file: Contents) -> bool:
    lengths = [name for name in (*position_names(*SIDES), "extra_path") if name in file.has_unit]
    bare = [name for name in lengths if not file.has_unit[name]]
    if bare and len(bare) < len(lengths):
        raise file.source.refuse(
            f"some lengths have a unit, but {file.title(bare[0])} has none; "
            f"name or map it like {bare[0]}_mm"
        )
    return bool(lengths) and not bare


def _region(file: Contents) -> Region | None:
    corners = {part: file.vector(f"region.{part}") for part in ("center", "lower", "upper")}
    fields: dict[str, Any] = {part: v.tolist() for part, v in corners.items() if v is not None}
    if (radius := file.scalar("region.radius")) is None and fields.keys() <= {"center"}:
        return None
    if file.options.length_unit not in (None, "m"):
        raise file.source.refuse(
            "the file's region would stay in its own unit; leave out length_unit (--length-unit), "
            "and give the wave speed in that unit",
            option="length_unit",
        )
    try:
        return Region(radius=radius, **fields)
    except ValidationError as error:
        raise file.source.refuse(f"region.{refusal_of(error)}") from None
