"""The structure `exp_data`, in which the University of Bristol's BRAIN saves an array's capture."""

import math

import numpy as np

from mfmusic.formats.readers import ultrasound
from mfmusic.formats.readers.arrays.fields import measurement_of
from mfmusic.formats.readers.arrays.names import meaning_of
from mfmusic.formats.readers.arrays.variables import Variable, Variables, refusing_damage
from mfmusic.formats.readers.overrides import gives_speed
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_FIELDS = {
    "traces": "time_data",
    "times_s": "time",
    "emitter_numbers": "tx",
    "receiver_numbers": "rx",
    "element_position_x": "array.el_xc",
}
# One coefficient is the speed of an isotropic material. Older files have the other name.
_SPEEDS = ("material.vel_spherical_harmonic_coeffs", "ph_velocity")


def find_structure(variables: Variables, options: ReadOptions) -> str | None:
    """The start of its fields' paths. A user who maps the traces describes the file themselves."""
    if "traces" in _mapped_names(options):
        return None
    starts = [path.removesuffix("time_data") for path in variables if path.endswith("time_data")]
    whole = [start for start in starts if all(start + f in variables for f in _FIELDS.values())]
    return whole[0] if len(whole) == 1 else None


def read(
    source: Source, variables: Variables, start: str, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    """Lengths are in metres. A linear array's scene is 2-D, with the depth z as its second axis."""
    mapping = {name: start + field for name, field in _FIELDS.items()}
    with refusing_damage(source.name, "MAT"):
        across = variables.get(f"{start}array.el_yc")
        is_3d = options.dimension == 3 or (across is not None and bool(across.load().any()))
        for axis in "yz" if is_3d else "z":
            if (path := f"{start}array.el_{axis}c") in variables:
                mapping[f"element_position_{axis}"] = path
        for path in (start + field for field in _SPEEDS):
            shape = variables[path].shape if path in variables else None
            if shape is not None and math.prod(shape) == 1 and variables[path].load().item() > 0:
                mapping.setdefault("wave_speed", path)
    own = _mapped_names(options)
    speeds = {"wave_speed", "wave_speed_range", "permittivity"}
    is_guessed = not gives_speed(options) and speeds.isdisjoint({*mapping, *own})
    own |= speeds if own & speeds else set()
    mapping = {name: path for name, path in mapping.items() if name.removesuffix("_s") not in own}
    changes: dict[str, object] = {"mapping": mapping | (options.mapping or {})}
    changes["index_base"] = 1 if options.index_base is None else options.index_base
    if is_guessed:
        changes["wave_speed_range"] = list(ultrasound.USUAL_SPEEDS)
    # BRAIN's filters leave the analytic signal, whose real part is the trace.
    stored = variables[mapping["traces"]]
    if options.demodulation_hz is None:
        variables = variables | {
            mapping["traces"]: Variable(stored.shape, lambda: np.real(stored.load()))
        }
    upload = measurement_of(source, "mat", variables, options.model_copy(update=changes), limits)
    upload.warnings = [each for each in upload.warnings if each.code != "unused_variables"]
    upload.warnings += [ultrasound.speed_was_assumed()] * is_guessed
    ultrasound.loosen_time_zero(upload, options)
    upload.summary = f"BRAIN capture, {upload.summary}"
    return upload


def _mapped_names(options: ReadOptions) -> set[str]:
    return {meaning.name for title in options.mapping or () if (meaning := meaning_of(title))}
