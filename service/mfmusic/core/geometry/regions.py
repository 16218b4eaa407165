"""The region that is searched: a ball or a box, as users give it and about its own centre."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import TINY, Floats, distinct_rows
from mfmusic.core.diagnostics import InputError


@dataclass(frozen=True)
class Extent:
    """A region about the origin whose farthest point is one away: the unit ball, or a box."""

    half_widths: Floats  # [d]; ones for the ball, zero where a box fixes a coordinate
    is_ball: bool

    @property
    def is_free(self) -> Floats:
        """[d]: one where a coordinate can vary, zero where it is fixed."""
        return (self.half_widths > 0).astype(np.float64)

    def support(self, vectors: Floats) -> Floats:
        """[...]: the largest v . z in the region, for each of the vectors [...][d]."""
        if self.is_ball:
            return np.asarray(np.linalg.norm(vectors, axis=-1))
        return np.abs(vectors) @ self.half_widths

    def nearest(self, points: Floats) -> Floats:
        """[...][d]: the region's point that is closest to each of the points."""
        if self.is_ball:
            return np.asarray(points / np.linalg.norm(points, axis=-1, keepdims=True).clip(1))
        return np.clip(points, -self.half_widths, self.half_widths)

    def farthest(self, points: Floats) -> Floats:
        """[...][d]: the region's point that is most distant from each of the points."""
        if self.is_ball:
            off_centre = points + TINY
            return np.asarray(-off_centre / np.linalg.norm(off_centre, axis=-1, keepdims=True))
        return np.copysign(self.half_widths, -points)

    def excess(self, points: Floats) -> Floats:
        """[...]: how far outside the points [...][d] are; zero inside."""
        if self.is_ball:
            return np.asarray(np.maximum(np.linalg.norm(points, axis=-1) - 1, 0))
        return np.asarray(np.linalg.norm(points - self.nearest(points), axis=-1))

    @cached_property
    def probes(self) -> Floats:
        """[n][d]: a few points that stand for the region where a mean over it is wanted."""
        steps = np.array(list(product((-1.0, 0.0, 1.0), repeat=len(self.half_widths))))
        return distinct_rows(steps * self.half_widths * (0.5 if self.is_ball else 2 / 3))[0]

    @cached_property
    def lattice(self) -> Floats:
        """[n][d]: five points along each axis, up to the region's edge."""
        steps = np.array(list(product(np.linspace(-1, 1, 5), repeat=len(self.half_widths))))
        return self.nearest(distinct_rows(steps * self.half_widths)[0])


@dataclass(frozen=True)
class Ball:
    """A ball (in 2-D, a disc) to search. The centre defaults to the origin."""

    radius: float
    center: ArrayLike | None = None

    def center_in(self, dimension: int) -> Floats:
        """The centre as an array [d]."""
        center = np.zeros(dimension) if self.center is None else self.center
        return _point(center, dimension, "region.center")


@dataclass(frozen=True)
class Box:
    """A box to search. Where `lower` equals `upper`, that coordinate is fixed, as in a plane."""

    lower: ArrayLike  # [d]
    upper: ArrayLike  # [d]


Region = Ball | Box


def frame_of(region: Region, dimension: int) -> tuple[Floats, float, Extent]:
    """The centre [d], the distance from it to the farthest point, and the region in that unit."""
    if isinstance(region, Ball):
        return region.center_in(dimension), region.radius, Extent(np.ones(dimension), True)
    lower = _point(region.lower, dimension, "region.lower") / 2
    upper = _point(region.upper, dimension, "region.upper") / 2
    if np.any(lower > upper) or np.all(lower == upper):
        raise InputError(
            "region.lower", "it must not exceed region.upper, and be less in some coordinate"
        )
    radius = float(np.hypot.reduce(upper - lower))
    return lower + upper, radius, Extent((upper - lower) / radius, False)


def _point(coordinates: ArrayLike, dimension: int, field: str) -> Floats:
    point = np.array(coordinates, np.float64)
    if point.shape != (dimension,) or not np.isfinite(point).all():
        raise InputError(field, f"give {dimension} finite coordinates")
    return point
