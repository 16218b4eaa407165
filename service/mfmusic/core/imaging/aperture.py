"""What the indicators know of the channels: their paths through the region, and their gates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from mfmusic.core.arrays import Flags, Floats, Integers
from mfmusic.core.geometry.grid_legs import GridLegs
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Extent
from mfmusic.core.scaled import ScaledData

Tile = tuple[slice, ...]


@dataclass(frozen=True)
class Aperture:
    """J channels and a region. Points have s coordinates, along the rows of `frame`."""

    geometry: Geometry
    gates: Floats | None  # [J][2]: a channel holds nothing of a path outside
    extent: Extent  # in all d coordinates
    frame: Floats  # [s][d], orthonormal

    @classmethod
    def of(cls, data: ScaledData) -> Self:
        return cls(data.geometry, data.gates, data.extent, np.eye(data.dimension))

    def __len__(self) -> int:
        return len(self.geometry)

    def __getitem__(self, channels: slice | Integers) -> Self:
        gates = None if self.gates is None else self.gates[channels]
        return replace(self, geometry=self.geometry[channels], gates=gates)

    @cached_property
    def observable(self) -> "Aperture":
        """The same in the coordinates that are free, and along which a position shows."""
        return replace(self, frame=self.geometry.observable_axes(self.extent))

    @cached_property
    def region(self) -> Extent:
        """The extent in the s coordinates."""
        ball = self.extent.is_ball
        return Extent(np.ones(len(self.frame)) if ball else self.extent.support(self.frame), ball)

    def paths(self, points: Floats) -> Floats:
        """[J][P] by the points [P][s]."""
        return self.geometry.paths(points @ self.frame).T

    def gradients(self, points: Floats) -> Floats:
        """[P][J][s] at the points [P][s]; [1][J][s] if they are the same everywhere."""
        if self.geometry.is_far:
            return (self.geometry.transfers @ self.frame.T)[None]
        return self.geometry.gradients(points @ self.frame) @ self.frame.T

    def hidden(self, paths: Floats) -> Flags:
        """[J][P]: which of the paths [J][P] lie outside their channel's gate."""
        if self.gates is None:
            return np.zeros(paths.shape, dtype=np.bool_)
        return (paths < self.gates[:, :1]) | (paths > self.gates[:, 1:])

    @cached_property
    def probed_gradients(self) -> list[Floats]:
        """For a few points of the region, the gradients [j][s] of the channels that see it."""
        probes = self.region.probes
        gradients = self.gradients(probes)
        if len(gradients) == 1:
            return list(gradients)
        seen = ~self.hidden(self.paths(probes)).T
        some = [at[own] for at, own in zip(gradients, seen, strict=True) if own.any()]
        return some or list(gradients)

    @cached_property
    def path_bounds(self) -> Floats:
        """[J][2], over the region."""
        return self.geometry.tight_path_bounds(self.extent)

    @cached_property
    def legs(self) -> GridLegs:
        return GridLegs(self.geometry, self.frame)


def tiles_of(shape: Sequence[int], most_points: int) -> Iterator[Tile]:
    """Cut a grid into boxes of at most `most_points`, keeping the last axes whole if possible."""
    cuts: list[list[slice]] = []
    for length in reversed(shape):
        size = max(1, min(length, most_points))
        cuts.insert(0, [slice(start, start + size) for start in range(0, length, size)])
        most_points //= size
    return product(*cuts)


def axes_of(tile: Tile, axes: Sequence[Floats]) -> list[Floats]:
    return [axis[part] for axis, part in zip(axes, tile, strict=True)]
