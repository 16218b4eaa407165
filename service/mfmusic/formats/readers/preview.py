"""A file's samples, to look at before all that locating needs is known."""

from dataclasses import dataclass
from typing import Any

from mfmusic.errors import Refusal
from mfmusic.formats.readers import read, read_at_any_scale
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

# For each option that does not change the samples, a value that lets the reading go on.
_STAND_INS: dict[str, Any] = {
    "wave_speed": 299_792_458.0,
    "backscatter": True,
    "antenna_separation": 0.0,
    "trace_spacing": 1.0,
    "length_unit": "m",
    "sample_rate_hz": 1.0,
    "time_convention": "exp(+iwt)",
}


@dataclass(frozen=True)
class Preview:
    upload: MeasurementUpload  # Its fields that are `missing` hold stand-ins, and mean nothing.
    missing: dict[str, str]  # the question, by option


def preview(
    source: Source, options: ReadOptions, limits: Limits, *, has_stand_ins: bool = False
) -> Preview:
    """Raises the first refusal, unless all that the file lacks can be done without."""
    try:
        return Preview((read_at_any_scale if has_stand_ins else read)(source, options, limits), {})
    except Refusal as refusal:
        missing = {error.field: error.message for error in refusal.problem.errors}
        given = options.model_dump(exclude_none=True).keys()
        if not missing or not missing.keys() <= _STAND_INS.keys() - given:
            raise
    stand_ins = {name: _STAND_INS[name] for name in missing}
    if "trace_spacing" in missing:  # A step of 1 is not to be questioned.
        stand_ins["length_unit"] = options.length_unit or "m"
    later = preview(source, options.model_copy(update=stand_ins), limits, has_stand_ins=True)
    return Preview(later.upload, missing | later.missing)
