"""The path of a wave from an emitter by a point to a receiver, and its gradient."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from mfmusic.core.arrays import TINY, Flags, Floats, Integers, Singles, distinct_rows
from mfmusic.core.geometry.antennas import Aim, Antennas, Legs
from mfmusic.core.geometry.layers import Layers
from mfmusic.core.geometry.rays import rays_from_points
from mfmusic.core.geometry.regions import Extent

# Directions are commonly printed with four digits, so smaller differences are rounding.
DIRECTION_TOLERANCE = 1e-3
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Geometry:
    """The two ends of J channels. A point z has the phase k * paths(z), in exp(-iwt)."""

    emitters: Antennas
    receivers: Antennas

    def __post_init__(self) -> None:
        # Rays are traced once for ends that are the same.
        if self.layers and self.shares_antennas:
            vars(self.emitters)["_latest"] = self.receivers._latest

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
        """Whether all waves are plane throughout, so that paths(z) = transfers . z exactly."""
        return self.emitters.is_far and self.receivers.is_far and not self.layers

    @property
    def layers(self) -> Layers | None:
        return self.receivers.layers

    def through(self, layers: Layers | None) -> Self:
        """The same antennas, before these layers."""
        if layers is self.layers:
            return self
        return type(self)(*(replace(end, layers=layers) for end in (self.emitters, self.receivers)))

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

    def first_beyond_the_surface(self) -> int | None:
        """A channel whose antenna or plane wave is not in medium 0."""
        assert self.layers
        normal, offset = self.layers.normals[0], self.layers.offsets[0]
        beyond = np.zeros(len(self), dtype=bool)
        for end in (self.emitters, self.receivers):
            rounding = _ROUNDING * np.abs(end.vectors).max()
            beyond |= end.vectors @ normal - offset * end.nearness > rounding
        return int(np.argmax(beyond)) if beyond.any() else None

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
        return self.emitters.gradients(points) + self.receivers.gradients(points)

    def is_reached(self, points: Floats) -> Flags:
        """[...][J]: whether a ray runs from each emitter by the points to its receiver."""
        if not self.layers:
            return np.ones((*points.shape[:-1], len(self)), dtype=bool)
        out, back = (
            end.rays(points).transmissions[..., end.distinct[1]]
            for end in (self.emitters, self.receivers)
        )
        return np.asarray(out * back > 0)

    def directions(self, points: Floats) -> tuple[Floats, Floats]:
        """[...][J][d] each: the unit vectors along which a wave comes to the points, and goes."""
        return -self.emitters.directions(points), self.receivers.directions(points)

    def bounce_paths(self, firsts: Floats, lasts: Floats) -> Floats:
        """[...][J]: as `paths`, by two points [...][d] in turn, which broadcast."""
        between = np.linalg.norm(lasts - firsts, axis=-1) * self._index_between(firsts, lasts)
        return np.asarray(
            self.emitters.lengths(firsts) + self.receivers.lengths(lasts) + between[..., None]
        )

    def bounce_gradients(self, first: Floats, last: Floats) -> tuple[Floats, Floats]:
        """[J][d] each: of those paths, by the first point [d] and by the last."""
        between = (last - first) / (np.linalg.norm(last - first) or 1.0)
        between *= self._index_between(first, last)
        return self.emitters.gradients(first) - between, self.receivers.gradients(last) + between

    def _index_between(self, firsts: Floats, lasts: Floats) -> Floats | float:
        """Exact within one medium. Across a plane a bounce is weak, and the mean stands in."""
        if not (layers := self.layers):
            return 1.0
        return (
            layers.indices[layers.media_of(firsts)] + layers.indices[layers.media_of(lasts)]
        ) / 2

    def legs(
        self,
        firsts: Floats | Singles,
        lasts: Floats | Singles,
        aim: Aim | None,
        nearest: float,
        channels: Integers | None = None,
    ) -> tuple[Legs, Legs, Integers]:
        """From the emitters to `firsts` [...][d], and from `lasts` to the receivers.

        Each is for distinct antennas. The numbers [2][J] say which are those of the `channels`.
        """
        ends, some = (self.emitters, self.receivers), [slice(None)] * 2
        numbers: Integers = self._numbers
        shared = firsts is lasts and self.shares_antennas
        if channels is not None and shared:
            used, rows = np.unique(numbers[:, channels], return_inverse=True)
            back = ends[1].legs(lasts, used, aim, nearest)
            return back, back, rows.reshape(2, -1)
        if channels is not None:
            some, both = zip(
                *(np.unique(row[channels], return_inverse=True) for row in numbers), strict=True
            )
            numbers = np.array(both)
        back = ends[1].legs(lasts, some[1], aim, nearest)
        return back if shared else ends[0].legs(firsts, some[0], aim, nearest), back, numbers

    @cached_property
    def _numbers(self) -> Integers:
        return np.array([self.emitters.distinct[1], self.receivers.distinct[1]])

    @cached_property
    def antennas(self) -> tuple[Floats, Integers]:
        """The different antennas as (vector, nearness) [A][d + 1], and each channel's [J][2].

        The lower number is first, so reciprocal channels have equal rows.
        """
        ends = (self.emitters, self.receivers)
        rows = np.vstack([np.c_[end.vectors, np.full(len(self), end.nearness)] for end in ends])
        distinct, numbers = distinct_rows(rows)
        return distinct, np.sort(numbers.reshape(2, -1).T, axis=1)

    @property
    def pairs(self) -> Integers:
        """[J][2]: the numbers of each channel's two antennas, whichever way round."""
        return self.antennas[1]

    @cached_property
    def equal_channels(self) -> tuple[Integers, Integers]:
        """One channel [n] for each pair of antennas, and each channel's [J] pair."""
        keys = self.pairs @ np.array([2 * len(self), 1])
        _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        return firsts, numbers

    @cached_property
    def neighbours(self) -> Integers:
        """[J]: for each channel, the other one whose ends are most like its own."""
        ends = np.hstack([self.emitters.vectors, self.receivers.vectors])
        nearest = np.asarray(KDTree(ends).query(ends, [1, min(2, len(ends))])[1])
        return np.where(nearest[:, 0] == np.arange(len(ends)), nearest[:, 1], nearest[:, 0])

    @cached_property
    def transfers(self) -> Floats:
        """[J][d], the gradients at the origin: the paper's a_j."""
        origin = np.zeros(self.dimension)
        return self.emitters.gradients(origin) + self.receivers.gradients(origin)

    def path_bounds(self, extent: Extent) -> Floats:
        """[J][2]: no point of the region has a shorter path, and none a longer one."""
        if self.is_far:
            reach = extent.support(self.transfers)
            return np.column_stack([-reach, reach])
        return _length_bounds(self.emitters, extent) + _length_bounds(self.receivers, extent)

    def tight_path_bounds(self, extent: Extent) -> Floats:
        """[J][2]: the same, and narrower where the two ends pull opposite ways.

        In one medium a path is convex, so it lies above its tangent plane at the centre, and by no
        more than 1 / 2r for an antenna r away.
        """
        bounds = self.path_bounds(extent)
        if self.layers:
            return bounds
        reach = extent.support(self.transfers)
        bend = sum(
            end.nearness / (2 * end.ranges + TINY) for end in (self.emitters, self.receivers)
        )
        return np.column_stack(
            [np.maximum(bounds[:, 0], -reach), np.minimum(bounds[:, 1], reach + bend)]
        )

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
        least = DIRECTION_TOLERANCE if self.receivers.is_far else tolerance
        classes = np.empty(len(self), dtype=np.intp)
        classes[order] = np.cumsum(np.diff(separations[order], prepend=separations.min()) > least)
        return classes


def _length_bounds(antennas: Antennas, extent: Extent) -> Floats:
    if antennas.layers:
        # Within a medium a path is convex: longest at a corner, and shortest below the antenna.
        vectors, numbers = antennas.distinct
        paths = antennas.rays(extent.lattice).paths
        low, high = paths.min(axis=0), paths.max(axis=0)
        if not antennas.is_far:
            low = np.minimum(
                low, rays_from_points(antennas.layers, vectors, extent.nearest(vectors)).paths
            )
        return np.asarray(np.column_stack([low, high])[numbers] - antennas.ranges[:, None])
    if antennas.is_far:
        reach = extent.support(antennas.vectors)
        return np.column_stack([-reach, reach])
    ends = (extent.nearest(antennas.vectors), extent.farthest(antennas.vectors))
    distances = [np.linalg.norm(antennas.vectors - end, axis=1) for end in ends]
    return np.asarray(np.column_stack(distances) - antennas.ranges[:, None])
