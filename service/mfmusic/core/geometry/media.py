"""The media that the waves cross: as a user describes them, and with every value settled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.layers import Layers
from mfmusic.core.geometry.paths import Geometry

Range = tuple[float, float]
LARGEST = 1e100  # Squares must stay finite.
_WIDEST_RATIO = 100.0  # of two speeds; sound in air and in diamond differ by half of it


@dataclass(frozen=True)
class Layer:
    """A medium that begins where the last coordinate is `depth` + `slope` . (the other ones).

    Give `wave_speed` or `wave_speed_range`. Without a depth, the plane is found from its echo.
    """

    wave_speed: float | None = None  # units of length per second
    depth: float | None = None
    slope: ArrayLike | None = None  # [d - 1]; level where a depth is given
    wave_speed_range: ArrayLike | None = None  # [2]


@dataclass(frozen=True)
class Media:
    """Medium 0 holds the antennas."""

    speeds: Floats  # [L + 1], units of length per second
    depths: Floats  # [L]
    slopes: Floats  # [L][d - 1]

    @classmethod
    def of(cls, wave_speed: float, layers: Sequence[Layer], dimension: int) -> Self:
        """A range counts as its geometric middle, and a depth that is left out as NaN."""
        speeds = [
            middle_of(speeds_of(layer.wave_speed, layer.wave_speed_range)) for layer in layers
        ]
        level = np.zeros(dimension - 1)
        slopes = [level if layer.slope is None else layer.slope for layer in layers]
        return cls(
            np.array([wave_speed, *speeds]),
            np.array([np.nan if layer.depth is None else layer.depth for layer in layers]),
            np.array(slopes, dtype=np.float64).reshape(len(layers), dimension - 1),
        )

    def layers(self, reference_speed: float) -> Layers | None:
        """In which a path is the time that it takes times `reference_speed`."""
        if not len(self.depths):
            return None
        return Layers.of_depths(reference_speed / self.speeds, self.depths, self.slopes)

    def speed_at(self, point: Floats) -> float:
        layers = self.layers(1.0)
        return float(self.speeds[layers.media_of(point) if layers else 0])

    def described(self) -> tuple[Layer, ...]:
        rows = zip(self.speeds[1:].tolist(), self.depths.tolist(), self.slopes, strict=True)
        return tuple(Layer(*row) for row in rows)

    def plane_of_echo(
        self, start: Floats, slowness: Floats, time_s: float
    ) -> tuple[Floats, Floats]:
        """A point [d] and the normal [d] of the plane whose echo returns after `time_s`.

        Its ray leaves `start` [d] with the `slowness` [d] in s a length, and meets the plane at
        right angles. Interfaces whose depth is NaN, and those beyond, are left out.
        """
        known = int(np.isfinite(np.cumsum(self.depths)).sum())
        layers = Layers.of_depths(1 / self.speeds, self.depths[:known], self.slopes[:known])
        left = time_s / 2
        for plane, speed in enumerate(self.speeds[: known + 1]):
            direction = slowness / np.linalg.norm(slowness)
            approach = direction @ layers.normals[plane] if plane < known else 0.0
            if (
                approach <= 0
                or (length := -layers.heights(start)[plane] / approach) >= left * speed
            ):
                break
            start, left = start + length * direction, left - length / speed
            slowness = layers.refracted(slowness, plane)
        return start + left * speed * direction, direction


def middle_of(speeds: Range) -> float:
    return speeds[0] if speeds[0] == speeds[1] else float(np.prod(np.sqrt(speeds)))


def range_of(bounds: ArrayLike, field: str) -> Range:
    ends = np.asarray(bounds, dtype=np.float64)
    if ends.shape != (2,) or not -LARGEST < ends[0] < ends[1] < LARGEST:
        raise InputError(field, "give the lowest value, and then a higher one")
    return float(ends[0]), float(ends[1])


def speeds_of(speed: float | None, bounds: ArrayLike | None, prefix: str = "") -> Range:
    """The lowest and the highest speed, which are equal for one that is known."""
    field = f"{prefix}wave_speed{'' if bounds is None else '_range'}"
    if (speed is None) == (bounds is None):
        raise InputError(field, "give exactly one of wave_speed and wave_speed_range")
    low, high = (speed or 0.0,) * 2 if bounds is None else range_of(bounds, field)
    if not 1 / LARGEST < low <= high < LARGEST:
        raise InputError(field, "give a positive, finite number")
    if high > _WIDEST_RATIO * low:
        raise InputError(field, f"its ends may differ by a factor of {_WIDEST_RATIO:g} at most")
    return low, high


def checked_layers(
    layers: Sequence[Layer], wave_speed: float, geometry: Geometry
) -> tuple[Layer, ...]:
    """Refuse what is wrong with each layer on its own, and a first one that holds an antenna."""
    for number, layer in enumerate(layers):
        field = f"layers.{number}."
        ratios = np.array(speeds_of(layer.wave_speed, layer.wave_speed_range, field)) / wave_speed
        if np.abs(np.log(ratios)).max() > np.log(_WIDEST_RATIO):
            raise InputError(
                f"{field}wave_speed{'' if layer.wave_speed else '_range'}",
                f"it is {ratios[0]:.3g} times the speed at the antennas; give both in one unit",
            )
        if layer.depth is not None and not abs(layer.depth) < LARGEST:
            raise InputError(f"{field}depth", "give a finite number")
        slope = np.asarray(0.0 if layer.slope is None else layer.slope, dtype=np.float64)
        if layer.slope is not None and (
            slope.shape != (geometry.dimension - 1,) or not np.abs(slope).max() < LARGEST
        ):
            raise InputError(f"{field}slope", f"give {geometry.dimension - 1} finite number(s)")
    if layers and layers[0].depth is not None:
        first = Media.of(wave_speed, layers[:1], geometry.dimension).layers(wave_speed)
        if (channel := geometry.through(first).first_beyond_the_surface()) is not None:
            raise InputError(
                "layers.0.depth",
                f"an antenna of channel {channel} (counted from 0) is not before this layer. "
                "Layers follow the antennas' own medium, towards a rising last coordinate",
            )
    return tuple(layers)
