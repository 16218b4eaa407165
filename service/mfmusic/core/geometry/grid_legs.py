"""Each distinct antenna's part of the paths on a Cartesian grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Extent

_BLOCK_RAYS = 1 << 15  # which stay in the processor's cache
_BOUNDING_POINTS = 9  # an axis


@dataclass(frozen=True)
class GridLegs:
    """Antennas are numbered as in `Geometry.pairs`. A grid's axes run along the rows of `frame`."""

    geometry: Geometry
    frame: Floats  # [s][d], orthonormal

    def __len__(self) -> int:
        return len(self.geometry.antennas[0])

    def on(self, axes: Sequence[Floats]) -> Floats:
        """[A][points], beyond the origin's, on the grid of `axes` [s] in C order."""
        antennas = self.geometry.antennas[0]
        vectors, near = antennas[:, :-1], antennas[:, -1] > 0
        if self.geometry.layers:
            points = (
                np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes)) @ self.frame
            )
            traced, step = np.empty((len(self), len(points))), max(_BLOCK_RAYS // len(self), 1)
            for start in range(0, len(points), step):
                for kind, own in self._by_kind:
                    traced[near == bool(kind), start : start + step] = own.lengths(
                        points[start : start + step]
                    ).T
            return traced
        squares = np.where(near, np.einsum("ad,ad->a", vectors, vectors), 0.0)[:, None]
        # |a - z|^2 and -a . z are both sums over the axes.
        parts = [
            np.where(near[:, None], axis * (axis - 2 * along[:, None]), -along[:, None] * axis)
            for axis, along in zip(axes, self.frame @ vectors.T, strict=True)
        ]
        lengths: Floats = reduce(
            lambda some, more: (some[:, :, None] + more[:, None]).reshape(len(some), -1),
            parts,
            squares,
        )
        for number in np.flatnonzero(near):
            row = lengths[number]
            np.sqrt(np.abs(row, out=row), out=row)
            row -= np.sqrt(squares[number])
        return lengths

    @cached_property
    def _by_kind(self) -> list[tuple[float, Antennas]]:
        antennas = self.geometry.antennas[0]
        return [
            (kind, Antennas(antennas[antennas[:, -1] == kind, :-1], kind, self.geometry.layers))
            for kind in np.unique(antennas[:, -1]).tolist()
        ]

    def bounds(self, axes: Sequence[Floats]) -> Floats:
        """[A][2]: nowhere in the box of the axes is a leg shorter, or longer."""
        corners = np.array([(axis.min(), axis.max()) for axis in axes]).T
        if layers := self.geometry.layers:
            # No leg changes faster than the highest index.
            half_cell = np.linalg.norm(corners[1] - corners[0]) / (2 * _BOUNDING_POINTS - 2)
            lengths = self.on(list(np.linspace(corners[0], corners[1], _BOUNDING_POINTS).T))
            extremes = np.column_stack([lengths.min(axis=1), lengths.max(axis=1)])
            return np.asarray(extremes + layers.indices.max() * half_cell * np.array([-1, 1]))
        middle, box = corners.mean(axis=0), Extent(np.ptp(corners, axis=0) / 2, is_ball=False)
        antennas = self.geometry.antennas[0]
        vectors, near = antennas[:, :-1], antennas[:, -1:] > 0
        along = vectors @ self.frame.T
        ends = middle + np.stack(
            [box.nearest(along - middle), box.farthest(along - middle)], axis=1
        )
        distances = np.linalg.norm(vectors[:, None] - ends @ self.frame, axis=2)
        plane = np.outer(box.support(along), [-1, 1]) - (along @ middle)[:, None]
        excess = distances - np.linalg.norm(vectors, axis=1, keepdims=True)
        return np.asarray(np.where(near, excess, plane))

    def slope_bounds(self, box: Floats) -> tuple[Floats, float]:
        """[s][2], of dpath/dx in the box [s][2]; and the box's distance from the nearest kink.

        A path has a kink at an antenna, and at an interface, for which the distance counts as zero.
        """
        if layers := self.geometry.layers:
            return np.tile([-2, 2], (len(box), 1)) * layers.indices.max(), 0.0
        antennas, pairs = self.geometry.antennas
        vectors, near = antennas[:, :-1], antennas[:, -1] > 0
        along = vectors @ self.frame.T
        offsets = box - along[..., None]  # [A][s][2]
        gaps = (
            np.stack([np.clip(0, offsets[..., 0], offsets[..., 1]), np.abs(offsets).max(2)], 2) ** 2
        )
        aside = np.sum((vectors - along @ self.frame) ** 2, axis=1)
        squares = gaps.sum(axis=1) + aside[:, None]  # [A][2], to the nearest and the farthest point
        # A direction cosine is extreme at an end of its axis, at the least or most distance across.
        across = np.abs(squares[:, None] - gaps)[:, :, None]
        cosines = offsets[..., None] / (np.sqrt(offsets[..., None] ** 2 + across) + TINY)
        cosines[~near] = -along[~near, :, None, None]
        low, high = cosines.min(axis=(2, 3))[pairs], cosines.max(axis=(2, 3))[pairs]
        bounds = np.column_stack([low.sum(axis=1).min(axis=0), high.sum(axis=1).max(axis=0)])
        return bounds, float(np.sqrt(squares[near, 0].min(initial=np.inf)))
