"""One end of every channel: near antennas, or the directions of infinitely distant ones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import TINY, Flags, Floats, Integers, Singles, distinct_rows

_Reals = TypeVar("_Reals", Floats, Singles)


@dataclass(frozen=True)
class Antennas:
    """Antenna j stands at `vectors[j] / nearness`, in homogeneous coordinates.

    A nearness of 1 makes the vectors positions. With 0 they are unit vectors towards infinity,
    so a plane wave is the limit of the same formulas and no special case.
    """

    vectors: Floats  # [J][d]
    nearness: float

    @property
    def is_far(self) -> bool:
        return not self.nearness

    def __getitem__(self, channels: slice | Integers | Flags) -> Self:
        return type(self)(self.vectors[channels], self.nearness)

    def scaled(self, center: Floats, radius: float) -> Self:
        """The same antennas, measured from `center` [d] in units of `radius`."""
        return self if self.is_far else type(self)((self.vectors - center) / radius, 1.0)

    @cached_property
    def ranges(self) -> Floats:
        """[J], from the origin. Zero for directions, whose phases refer to the origin."""
        return np.asarray(self.nearness * np.linalg.norm(self.vectors, axis=1))

    @cached_property
    def distinct(self) -> tuple[Floats, Integers]:
        """The different vectors [A][d], and which of them each channel [J] has."""
        return distinct_rows(self.vectors)

    @cached_property
    def _coordinates(self) -> Floats:
        """[d][A]. NumPy is slow where the contiguous axis is as short as d."""
        return np.ascontiguousarray(self.distinct[0].T)

    def offsets(self, points: Floats) -> Floats:
        """[...][d][A]: from the points [...][d] to each distinct antenna, which must be near."""
        return self._coordinates - points[..., None]

    def lengths(self, points: Floats) -> Floats:
        """[...][J]: how much farther from each antenna the points [...][d] are than the origin."""
        if self.is_far:
            return -points @ self.vectors.T
        vectors, numbers = self.distinct
        return excess_distances(vectors, points).take(numbers, axis=-1)

    def distances(self, points: Floats) -> Floats:
        """[...][J] from the points [...][d]. Ones for directions."""
        if self.is_far:
            return np.ones((*points.shape[:-1], len(self.vectors)))
        return np.maximum(self.lengths(points) + self.ranges, 0)

    def directions(self, points: Floats) -> Floats:
        """[...][J][d]: unit vectors from the points [...][d] towards each antenna."""
        if self.is_far:
            return np.broadcast_to(self.vectors, (*points.shape[:-1], *self.vectors.shape))
        towards = self.offsets(points)
        towards /= np.sqrt((towards**2).sum(axis=-2, keepdims=True)) + TINY
        return np.asarray(towards.take(self.distinct[1], axis=-1).swapaxes(-1, -2))


def excess_distances(positions: _Reals, points: _Reals) -> _Reals:
    """[...][A]: |a - z| - |a| for antennas a [A][d] and points z [...][d].

    As (z.z - 2 a.z) / (|a - z| + |a|), which keeps its digits however far away a is.
    """
    squares = positions**2 @ np.ones(positions.shape[1], positions.dtype)
    excess = dot_products(points, -2 * positions)
    excess += (points**2).sum(axis=-1, keepdims=True)
    sums = np.abs(excess + squares)
    np.sqrt(sums, out=sums)
    sums += np.sqrt(squares) + np.finfo(sums.dtype).tiny
    excess /= sums
    return excess


def dot_products(points: NDArray[Any], vectors: NDArray[Any]) -> NDArray[Any]:
    """[...][A], of points [...][d] and vectors [A][d], contiguous along the longer axis."""
    if points.ndim == 2 and len(points) > len(vectors):
        return np.asarray((vectors @ points.T).T)
    return np.asarray(points @ vectors.T)
