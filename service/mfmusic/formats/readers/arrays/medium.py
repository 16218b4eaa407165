"""The variables that say what the waves cross, and how a scan's antennas stand."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from mfmusic.formats.readers.arrays.contents import Contents
from mfmusic.formats.readers.overrides import speed_of_permittivity
from mfmusic.formats.readers.scales import METRES
from mfmusic.formats.validation import refusal_of
from mfmusic_client import ReadOptions
from mfmusic_client._wire.medium import MOST_LAYERS

_LAYER_FIELDS = ("wave_speed", "wave_speed_range", "depth", "slope")
_LONGEST_TEXT = 1000


def medium_of(file: Contents) -> dict[str, Any]:
    """The measurement's `wave_speed` or its range, and its `layers`, where the file has them."""
    forms = ("wave_speed", "wave_speed_range", "permittivity")
    given: dict[str, Any] = {"layers": _layers(file)}
    if (form := file.names.choose(*([name] for name in forms))) is not None:
        values = _listed(file, forms[form], "a number, a range of two, or a material's name")
        if len(values) > 2:
            raise file.source.refuse(
                f"{file.title(forms[form])} has {len(values)} values; save one"
            )
        given[forms[form]] = values[0] if len(values) == 1 else values or None
    stated = _checked(file, given).model_dump(exclude_none=True)
    if permittivity := stated.pop("permittivity", None):
        stated |= speed_of_permittivity(permittivity)
    return stated


def with_scan_of(file: Contents) -> ReadOptions:
    """The options, with the file's step and separation where they give none."""
    given = {}
    in_metres = METRES[file.options.length_unit or "m"]
    has_positions = file.names.choose(
        [f"{side}_position{end}" for side in ("receiver", "element") for end in ("s", "_x")]
    )
    for name in (
        "antenna_separation",
        *("trace_spacing", "element_pitch") * (has_positions is None),
    ):
        if getattr(file.options, name) is None and (length := file.scalar(name)) is not None:
            # The options for steps are in the file's unit, and the separation in the speed's.
            length *= 1 if file.has_unit[name] else in_metres
            given[name] = length if name == "antenna_separation" else length / in_metres
    return file.options.model_copy(update=_checked(file, given).model_dump(exclude_none=True))


def _checked(file: Contents, given: dict[str, Any]) -> ReadOptions:
    """Variables take the forms that the options of their names take."""
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        raise file.source.refuse(f"the variable {refusal_of(error)}") from None


def _layers(file: Contents) -> list[Any] | None:
    if file.names.choose([f"layers.{name}" for name in _LAYER_FIELDS[:2]]) is None:
        # Bare numbers under this name could be a count, thicknesses or depths.
        is_text = "layers" in file.names.mapped or file.holds_text("layers")
        return _listed(file, "layers", "text such as 'steel@0.02'") or None if is_text else None
    columns = {name: _listed(file, f"layers.{name}", "a value a layer") for name in _LAYER_FIELDS}
    count = len(columns["wave_speed"]) or len(columns["wave_speed_range"]) // 2
    layers: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in columns.items():
        width = len(values) // max(count, 1)
        if values and (width * count != len(values) or (width > 1 and name in _LAYER_FIELDS[::2])):
            title = file.title(f"layers.{name}")
            raise file.source.refuse(f"{title} has {len(values)} values for {count} layers")
        for number, layer in enumerate(layers if values else ()):
            own = values[number * width : (number + 1) * width]
            if isinstance(own[0], str) or not np.isnan(own[0]):  # NaN leaves it to be found.
                layer[name] = own[0] if name in _LAYER_FIELDS[::2] else own
    return layers


def _listed(file: Contents, name: str, wanted: str) -> list[Any]:
    """A few numbers or texts, row by row."""
    values = file.load(name, "iufSU", wanted, has_gaps=True)
    if values is None:
        return []
    if values.size > 2 * MOST_LAYERS or values.itemsize > 4 * _LONGEST_TEXT:
        raise file.source.refuse(f"{file.title(name)} has {values.size} values; save {wanted}")
    if values.dtype.kind == "S":
        return [text.decode("latin-1") for text in values.ravel().tolist()]
    return list(values.astype(str if values.dtype.kind == "U" else float).ravel().tolist())
