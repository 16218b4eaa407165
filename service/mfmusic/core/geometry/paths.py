"""The path of a wave from an emitter by a point to a receiver, and its gradient."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mfmusic.core.arrays import Flags, Floats, Integers
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.regions import Extent

# Directions are commonly printed with four digits, so smaller differences are rounding.
DIRECTION_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Geometry:
    """The two ends of J channels. A point z has the phase k * paths(z), in exp(-iwt)."""

    emitters: Antennas
    receivers: Antennas

    @classmethod
    def of_directions(cls, incident: Floats, receivers: Floats) -> Self:
        """From unit vectors [J][d] along which the waves travel, and towards the receivers."""
        return cls(Antennas(-incident, 0.0), Antennas(receivers, 0.0))

    def __len__(self) -> int:
        return len(self.receivers.vectors)

    def __getitem__(self, channels: slice | Integers | Flags) -> Self:
        return type(self)(self.emitters[channels], self.receivers[channels])

    @property
    def dimension(self) -> int:
        return int(self.receivers.vectors.shape[1])

    @cached_property
    def is_far(self) -> bool:
        """Whether both ends are directions, so that paths(z) = transfers . z exactly."""
        return self.emitters.is_far and self.receivers.is_far

    @cached_property
    def is_backscatter(self) -> bool:
        return self.emitters.nearness == self.receivers.nearness and np.allclose(
            self.emitters.vectors, self.receivers.vectors
        )

    @cached_property
    def has_one_end(self) -> bool:
        """Whether it is backscatter exactly, so that the way back need not be computed."""
        return self.is_backscatter and np.array_equal(self.emitters.vectors, self.receivers.vectors)

    @cached_property
    def shares_antennas(self) -> bool:
        """Whether the emitters are the same set of antennas as the receivers."""
        return self.emitters.nearness == self.receivers.nearness and np.array_equal(
            self.emitters.distinct[0], self.receivers.distinct[0]
        )

    def scaled(self, center: Floats, radius: float) -> Self:
        """The same channels, measured from `center` [d] in units of `radius`."""
        ends = (self.emitters, self.receivers)
        return type(self)(*(end.scaled(center, radius) for end in ends))

    @cached_property
    def origin_paths(self) -> Floats:
        """[J], the whole path by the origin. An end that is a direction adds nothing."""
        return self.emitters.ranges + self.receivers.ranges

    def paths(self, points: Floats) -> Floats:
        """[...][J]: how much longer the path by the points [...][d] is than that by the origin."""
        if self.is_far:
            return points @ self.transfers.T
        if self.has_one_end:
            return 2 * self.receivers.lengths(points)
        return self.emitters.lengths(points) + self.receivers.lengths(points)

    def gradients(self, points: Floats) -> Floats:
        """[...][J][d], of the paths: the incident direction less that towards the receiver."""
        if self.is_far:
            return np.zeros((*points.shape[:-1], 1, 1)) + self.transfers
        return -(self.emitters.directions(points) + self.receivers.directions(points))

    @cached_property
    def transfers(self) -> Floats:
        """[J][d], the gradients at the origin: the paper's a_j."""
        origin = np.zeros(self.dimension)
        return -(self.emitters.directions(origin) + self.receivers.directions(origin))

    def path_bounds(self, extent: Extent) -> Floats:
        """[J][2]: no point of the region has a shorter path, and none a longer one."""
        if self.is_far:
            reach = extent.support(self.transfers)
            return np.column_stack([-reach, reach])
        return _length_bounds(self.emitters, extent) + _length_bounds(self.receivers, extent)

    def observable_axes(self, extent: Extent) -> Floats:
        """[s][d], orthonormal. The region is free, and a position shows, along these alone.

        They are the principal axes of the gradients in a ball, and coordinate axes in a box.
        """
        gradients = self.transfers if self.is_far else self.gradients(extent.probes)
        gradients = gradients.reshape(-1, self.dimension)
        moments = gradients.T @ gradients / max(len(gradients), 1)
        if extent.is_ball:
            variances, axes = np.linalg.eigh(moments)
        else:
            variances, axes = moments.diagonal() * extent.is_free, np.eye(self.dimension)
        return np.asarray(axes.T[variances > DIRECTION_TOLERANCE**2])

    def separation_classes(self, tolerance: float) -> Integers:
        """[J]: equal numbers for channels whose two ends are equally far apart.

        Such channels are one pair of antennas, moved or turned, so they have the same direct
        coupling, and the same echo from a layer along the line of the motion. `tolerance` is a
        length; directions are compared by their angle.
        """
        if self.emitters.is_far != self.receivers.is_far:
            return np.arange(len(self))
        separations = np.linalg.norm(self.emitters.vectors - self.receivers.vectors, axis=1)
        order = np.argsort(separations, kind="stable")
        least = DIRECTION_TOLERANCE if self.is_far else tolerance
        classes = np.empty(len(self), dtype=np.intp)
        classes[order] = np.cumsum(np.diff(separations[order], prepend=separations.min()) > least)
        return classes


def _length_bounds(antennas: Antennas, extent: Extent) -> Floats:
    if antennas.is_far:
        reach = extent.support(antennas.vectors)
        return np.column_stack([-reach, reach])
    ends = (extent.nearest(antennas.vectors), extent.farthest(antennas.vectors))
    distances = [np.linalg.norm(antennas.vectors - end, axis=1) for end in ends]
    return np.asarray(np.column_stack(distances) - antennas.ranges[:, None])
