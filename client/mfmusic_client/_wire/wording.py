"""The medium, reflectors and region in words, the same in a notebook, a terminal and a picture."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mfmusic_client._wire.medium import FoundLayer, Medium, Reflector

_FINEST_SHARE = 1e-7  # Noise-free data give uncertainties that are rounding errors.


def medium_lines(
    medium: Medium | None, reflectors: Sequence[Reflector], unit: str | None = None
) -> Iterator[str]:
    """A line of ASCII for the antennas' medium, for each layer and for each reflector."""
    length, speed = (f" {unit}", f" {unit}/s") if unit else ("", "")
    if medium:
        line = f"Wave speed: {measured(medium.wave_speed, medium.wave_speed_std)}{speed}"
        if medium.start_time_s is not None:
            line += f"; first sample at {measured(medium.start_time_s, medium.start_time_s_std)} s"
        yield line
        for number, layer in enumerate(medium.layers, 1):
            yield (
                f"Layer {number}: wave speed {measured(layer.wave_speed, layer.wave_speed_std)}"
                f"{speed}, from depth {measured(layer.depth, layer.depth_std)}{length}"
                f"{_slope(layer, layer.slope_std)}"
            )
    for number, reflector in enumerate(reflectors, 1):
        yield (
            f"Reflector {number}: at depth {reflector.depth:z.4g}{length}"
            f"{_slope(reflector, None)}, with an echo {100 * reflector.strength:.3g}% as high as "
            "the strongest"
        )


def region_text(region: Mapping[str, Any], unit: str | None = None) -> str:
    """From the fields of a `Region`."""
    suffix = f" {unit}" if unit else ""
    if region.get("lower"):
        lower, upper = point_text(region["lower"]), point_text(region["upper"])
        return f"in the box from {lower} to {upper}{suffix}"
    origin = point_text(region["center"]) if region.get("center") else "the origin"
    return f"within {region['radius']:g}{suffix} of {origin}"


def point_text(point: Sequence[float], digits: int = 6) -> str:
    return f"({', '.join(f'{x:z.{digits}g}' for x in point)})"


def measured(value: float, std: float | None, digits: int = 6) -> str:
    """To two digits of its uncertainty, as in (1.204 +/- 0.012)e+08; without one, to `digits`."""
    if std is None or not 0 < std < math.inf:
        return f"{value:z.{digits}g}"
    size = max(abs(value), std)
    power = 0 if 1e-4 <= size < 1e5 else math.floor(math.log10(size))
    std = max(std, _FINEST_SHARE * size) / 10.0**power
    places = max(1 - math.floor(math.log10(std)), 0)
    text = f"{value / 10.0**power:z.{places}f} +/- {std:.{places}f}"
    return f"({text})e{power:+03d}" if power else text


def _slope(plane: FoundLayer | Reflector, stds: list[float] | None) -> str:
    slope = [round(rise, 9) for rise in plane.slope]  # A level plane is found to within rounding.
    if not any(slope) and not stds:
        return ""
    spreads = stds or [0.0] * len(slope)
    texts = (measured(value, std, 3) for value, std in zip(slope, spreads, strict=True))
    return f", slope {' and '.join(texts)}"
