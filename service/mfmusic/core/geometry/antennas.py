"""One end of every channel: near antennas, or the directions of infinitely distant ones."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import TINY, Flags, Floats, Integers, Singles, distinct_rows
from mfmusic.core.geometry.layers import Layers
from mfmusic.core.geometry.rays import Rays, rays_from_points, rays_of_plane_waves

_Reals = TypeVar("_Reals", Floats, Singles)
Aim = Literal["centre", "broadside"]
FLATNESS = 0.1  # A row that is a tenth as thick as it is long is still a row.
_SHORTEST = 1e-12
_KEPT_RAYS, _KEPT_SETS = 1 << 20, 128  # of points; a ray takes up to 72 bytes


class Legs(NamedTuple):
    """One end's share of the waves by some points: each [...][A], for distinct antennas."""

    lengths: Any  # beyond the origin's, in the precision of the points
    # None for plane waves. As shares of a typical one, the distances over which the waves spread.
    ranges: Singles | None
    off_aim: Singles | None  # 1 - cos a, at the angle a off the antenna's aim; None unless asked


@dataclass(frozen=True)
class Antennas:
    """Antenna j stands at `vectors[j] / nearness`, in homogeneous coordinates.

    A nearness of 1 makes the vectors positions. With 0 they are unit vectors towards infinity,
    so a plane wave is the limit of the same formulas and no special case.
    """

    vectors: Floats  # [J][d]
    nearness: float
    layers: Layers | None = None  # With them, a length counts times its medium's index.

    @property
    def is_far(self) -> bool:
        return not self.nearness

    def __getitem__(self, channels: slice | Integers | Flags) -> Self:
        return replace(self, vectors=self.vectors[channels])

    def scaled(self, center: Floats, radius: float) -> Self:
        """The same antennas, measured from `center` [d] in units of `radius`."""
        vectors = self.vectors if self.is_far else (self.vectors - center) / radius
        return type(self)(
            vectors, self.nearness, self.layers and self.layers.scaled(center, radius)
        )

    @cached_property
    def ranges(self) -> Floats:
        """[J], the paths to the origin. A plane wave's phase refers to there, but for layers."""
        if self.layers:
            return np.asarray(self._at_origin.paths[self.distinct[1]])
        return np.asarray(self.nearness * np.linalg.norm(self.vectors, axis=1))

    @cached_property
    def distinct(self) -> tuple[Floats, Integers]:
        """The different vectors [A][d], and which of them each channel [J] has."""
        return distinct_rows(self.vectors)

    def lengths(self, points: Floats) -> Floats:
        """[...][J]: how much farther from each antenna the points [...][d] are than the origin."""
        vectors, numbers = self.distinct
        if self.layers:
            return np.asarray(self.rays(points).paths - self._at_origin.paths).take(
                numbers, axis=-1
            )
        if self.is_far:
            return -points @ self.vectors.T
        return excess_distances(vectors, points).take(numbers, axis=-1)

    def directions(self, points: Floats) -> Floats:
        """[...][J][d]: unit vectors from the points [...][d] back along the rays."""
        if self.layers:
            return -np.moveaxis(self.rays(points).arriving.take(self.distinct[1], axis=-1), 0, -1)
        if self.is_far:
            return np.broadcast_to(self.vectors, (*points.shape[:-1], *self.vectors.shape))
        towards = self._coordinates - points[..., None]
        towards /= np.sqrt((towards**2).sum(axis=-2, keepdims=True)) + TINY
        return np.asarray(towards.take(self.distinct[1], axis=-1).swapaxes(-1, -2))

    def gradients(self, points: Floats) -> Floats:
        """[...][J][d], of the lengths."""
        if not self.layers:
            return -self.directions(points)
        return (
            -self.directions(points) * self.layers.indices[self.layers.media_of(points), None, None]
        )

    def legs(
        self, points: Floats | Singles, some: Integers | slice, aim: Aim | None, nearest: float
    ) -> Legs:
        """To points [...][d] from `some` distinct antennas. No range is shorter than `nearest`."""
        vectors: Any = self.distinct[0][some].astype(points.dtype, copy=False)
        aims: Any = (
            None if aim is None or self.is_far else self._aims[aim][some].astype(points.dtype)
        )
        cosines = None
        if self.layers:
            rays = self.rays(points, some)
            lengths = rays.paths - self._at_origin.paths[some].astype(points.dtype)
            ranges = np.minimum(rays.spreads, 1e30).astype(np.float32)
            if aims is not None:
                cosines = np.einsum("d...a,ad->...a", rays.leaving, aims)
        elif self.is_far:
            return Legs(dot_products(points, -vectors), None, None)
        else:
            lengths = excess_distances(vectors, points)  # type: ignore[type-var]
            ranges = np.abs(lengths + np.linalg.norm(vectors, axis=1)).astype(
                np.float32, copy=False
            )
            if aims is not None:
                cosines = dot_products(points, aims) - (vectors * aims).sum(axis=1)
                cosines /= ranges + np.float32(_SHORTEST)
        ranges = ranges.clip(nearest if self.nearness else 1, np.inf, out=ranges)
        ranges /= np.float32(self._typical_range)
        off_aim = None if cosines is None else 1 - cosines.astype(np.float32, copy=False)
        return Legs(lengths, ranges, off_aim)

    def rays(self, points: Floats | Singles, some: Integers | slice = slice(None)) -> Rays:
        """[...][A], through the layers from distinct antennas to the points [...][d]."""
        assert self.layers
        # A model asks for the paths, the spreading and the gradients of the same points, and a
        # search for its grid's under each beam.
        key = points.shape, points.tobytes(), np.arange(len(self.distinct[0]))[some].tobytes()
        if key in self._latest:
            return self._latest[key]
        vectors: Any = self.distinct[0][some].astype(points.dtype, copy=False)
        if self.is_far:
            rays = rays_of_plane_waves(self.layers, -vectors, points[..., None, :])
        else:
            rays = rays_from_points(self.layers, vectors, points[..., None, :])
        latest = self._latest
        latest[key] = rays
        while len(latest) > _KEPT_SETS or sum(r.paths.size for r in latest.values()) > _KEPT_RAYS:
            del latest[next(iter(latest))]
        return rays

    @cached_property
    def broadside(self) -> Floats:
        """[d]: at right angles to the antennas' own line or plane, on the origin's side."""
        positions = self.distinct[0]
        offsets = positions - positions.mean(axis=0)
        variances, axes = np.linalg.eigh(offsets.T @ offsets)
        across = axes[:, variances <= max(FLATNESS**2 * variances[-1], variances[0])]
        normal = across @ (across.T @ -positions.mean(axis=0))
        return np.asarray(normal / (np.linalg.norm(normal) + TINY))

    @cached_property
    def _aims(self) -> dict[Aim, Floats]:
        """[A][d] each, unit vectors."""
        positions = self.distinct[0]
        inwards = self._at_origin.leaving.T if self.layers else -positions
        return {
            "centre": inwards / (np.linalg.norm(inwards, axis=1, keepdims=True) + TINY),
            "broadside": np.tile(self.broadside, (len(positions), 1)),
        }

    @cached_property
    def _at_origin(self) -> Rays:
        return self.rays(np.zeros(self.vectors.shape[1]))

    @cached_property
    def _typical_range(self) -> float:
        return float(np.abs(self.ranges).mean() + 1)

    @cached_property
    def _latest(self) -> dict[object, Rays]:
        return {}

    @cached_property
    def _coordinates(self) -> Floats:
        """[d][A]. NumPy is slow where the contiguous axis is as short as d."""
        return np.ascontiguousarray(self.distinct[0].T)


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
