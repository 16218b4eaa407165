"""Antennas that move along a line or over a plane, and how far to the side they hear."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.geometry.media import Media
from mfmusic.core.geometry.paths import Geometry

# Rays up to 45 degrees resolve lambda / (4 sin 45) = 0.35 wavelengths, and all rays only 0.25.
_STEEPEST = np.sin(np.radians(45))
_DEPTHS = 33  # at which the record's reach is tried
_TRACED_CHANNELS = 16


@dataclass(frozen=True)
class Scan:
    """A box is `bounds` [2][d]: its lowest coordinates and its highest."""

    geometry: Geometry

    @classmethod
    def of(cls, geometry: Geometry) -> Self | None:
        """None unless both ends of the channels have a place."""
        return None if geometry.emitters.is_far or geometry.receivers.is_far else cls(geometry)

    @cached_property
    def places(self) -> Floats:
        """[J][d], midway between each channel's antennas."""
        return (self.geometry.emitters.vectors + self.geometry.receivers.vectors) / 2

    @cached_property
    def separations(self) -> Floats:
        """[J], of each channel's antennas."""
        ends = self.geometry.emitters.vectors, self.geometry.receivers.vectors
        return np.asarray(np.linalg.norm(ends[0] - ends[1], axis=1))

    @cached_property
    def span(self) -> Floats:
        """[2][d], the box of the places."""
        return np.array([self.places.min(axis=0), self.places.max(axis=0)])

    def depth_axis(self, bounds: Floats | None) -> int:
        """Of the coordinates that the box leaves free, the last in which the places vary least."""
        spreads = np.ptp(self.span, axis=0)
        if bounds is not None:
            spreads = np.where(bounds[0] < bounds[1], spreads, np.inf)
        return len(spreads) - 1 - int(np.argmin(spreads[::-1]))

    def reach(self, bounds: Floats | None, media: Media, end_s: float) -> float:
        """How far to the side of a point in the box a channel still hears it to some purpose.

        That is where the ray is 45 degrees off the vertical in the fastest medium that it crosses,
        or where its echo comes after `end_s`. With the thicknesses h and Snell's angles a, it is
        the largest over all depths z of min(sum of h tan a, sqrt((fastest end_s / 2)^2 - z^2)).
        """
        axis, farthest = self.depth_axis(bounds), max(media.speeds.max() * end_s / 2, 0.0)
        depths = np.array([0.0, farthest])
        if bounds is not None:
            offsets = bounds[:, axis] - self.span[::-1, axis]
            depths = np.array([max(offsets[0], -offsets[1], 0.0), np.abs(offsets).max()])
        depths = np.linspace(min(depths[0], farthest), min(depths[1], farthest), _DEPTHS)
        sideways = depths * np.tan(np.arcsin(_STEEPEST))
        if len(media.depths) and np.isfinite(media.depths).all() and axis == len(self.span.T) - 1:
            middle = self.span.mean(axis=0)
            tops = np.r_[0.0, media.depths + media.slopes @ middle[:-1] - middle[-1], np.inf]
            crossed = np.diff(np.minimum(np.maximum.accumulate(tops), depths[:, None]))  # [n][L+1]
            speeds = np.where(crossed > 0, media.speeds, 0.0)
            sines = _STEEPEST * speeds / speeds.max(axis=1, keepdims=True).clip(media.speeds[0])
            sideways = np.sum(crossed * np.tan(np.arcsin(sines)), axis=1)
        heard = np.minimum(sideways, np.sqrt((farthest**2 - depths**2).clip(0)))
        return float(heard.max() + self.separations.max() / 2)

    def latest_s(self, bounds: Floats, media: Media, aside: float) -> float:
        """The longest time of flight by a point at any of the box's depths, so far `aside`."""
        rows = np.linspace(0, len(self.places) - 1, _TRACED_CHANNELS).astype(np.intp)
        rows = np.append(rows, np.argmax(self.separations))
        axis, along = self.depth_axis(bounds), int(np.argmax(np.ptp(self.span, axis=0)))
        points = np.tile(self.places[rows].clip(*bounds), (4, 1, 1))
        points[..., axis] = bounds[[0, 0, 1, 1], axis, None]
        points[..., along] += aside * np.array([[-1], [1], [-1], [1]])
        geometry = self.geometry[rows].through(media.layers(media.speeds[0]))
        paths = geometry.origin_paths + geometry.paths(points)  # [4][n][n]
        return float(np.einsum("pjj->pj", paths).max() / media.speeds[0])

    def channels_within(self, bounds: Floats) -> Integers:
        """Rising. The box holds its lower faces and not its upper ones, and may be endless."""
        axis, order, sorted_places = self._sorted
        near = order[slice(*np.searchsorted(sorted_places, bounds[:, axis]))]
        inside = (self.places[near] >= bounds[0]) & (self.places[near] < bounds[1])
        return np.sort(near[inside.all(axis=1)])

    @cached_property
    def _sorted(self) -> tuple[int, Integers, Floats]:
        """Along the longest axis, so that finding a window's channels takes no look at all."""
        axis = int(np.argmax(np.ptp(self.span, axis=0)))
        order = np.argsort(self.places[:, axis], kind="stable")
        return axis, order, self.places[order, axis]
