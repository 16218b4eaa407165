"""Speeds, ranges and layers as one line of text, the same in a flag, a query and a form."""

import math
import re
from typing import Any

from mfmusic_client._wire.materials import MATERIALS, speed_of_material
from mfmusic_client._wire.medium import Layer


def number_or_range(text: str) -> float | list[float]:
    """From "3" or "2..4"."""
    try:
        ends = [float(end) for end in text.split("..")]
    except ValueError:
        ends = []
    if len(ends) not in (1, 2) or not all(map(math.isfinite, ends)):
        raise ValueError("give a number, or a range as LOW..HIGH")
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError("give the lowest value, and then a higher one")
    return ends if len(ends) == 2 else ends[0]


def speed_or_range(text: str) -> float | list[float]:
    """From "1480", "1400..1600" or a material's name."""
    if known := speed_of_material(text):
        return list(known) if isinstance(known, tuple) else known
    if not re.match(r"\s*[-+.\d]", text):
        raise ValueError(f"give a number, a range as LOW..HIGH, or one of {', '.join(MATERIALS)}")
    speed = number_or_range(text)
    if min(speed if isinstance(speed, list) else [speed]) <= 0:
        raise ValueError("a speed must be above zero")
    return speed


def layer_of(text: str) -> dict[str, Any]:
    """The fields of a layer, from SPEED, SPEED@DEPTH or SPEED@DEPTH,SLOPE[,SLOPE]."""
    medium, at, plane = text.partition("@")
    speed = speed_or_range(medium)
    fields: dict[str, Any] = {
        "wave_speed_range" if isinstance(speed, list) else "wave_speed": speed
    }
    if not at:
        return fields
    depth, *slope = plane.split(",")
    try:
        fields["depth"] = float(depth) if depth.strip() or not slope else None
        fields["slope"] = [float(each) for each in slope] or None
    except ValueError:
        raise ValueError("write a layer as SPEED or SPEED@DEPTH, such as steel@0.02") from None
    # With a decimal comma, 0,02 would be a depth of 0 and a slope of 2.
    if slope and re.fullmatch(r"\s*-?\d+,\d+\s*", plane) and float(slope[0]):
        raise ValueError("write the depth, and any slope after it, with a decimal point")
    return fields


def text_of_layer(layer: Layer) -> str:
    """What `layer_of` reads."""
    speed = "..".join(map(repr, layer.wave_speed_range or ())) or repr(layer.wave_speed)
    plane = ",".join(
        ["" if layer.depth is None else repr(layer.depth), *map(repr, layer.slope or ())]
    )
    return f"{speed}@{plane}" if plane else speed
