"""Antennas along a line or in a plane, as in an array or a scan, and the echoes of planes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.geometry.antennas import FLATNESS
from mfmusic.core.geometry.paths import Geometry

_STEEPEST = 0.99  # a sine


@dataclass(frozen=True)
class FlatArray:
    """Places in the array have a = 1 or 2 coordinates, from `center` along `axes`."""

    geometry: Geometry
    center: Floats  # [d]
    axes: Floats  # [a][d], orthonormal
    normal: Floats  # [d], towards the bodies

    @classmethod
    def of(cls, geometry: Geometry, towards: Floats | None, tolerance: float) -> Self | None:
        """None unless the antennas are flat to within `tolerance`.

        The bodies are on the side of the point `towards` [d], or else on the positive side.
        """
        if geometry.receivers.is_far:
            return None
        rows = geometry.antennas[0]
        positions = rows[rows[:, -1] > 0, :-1]
        center = (positions.min(axis=0) + positions.max(axis=0)) / 2
        offsets = positions - positions.mean(axis=0)
        unit = np.abs(offsets).max()
        if not unit:
            return None
        variances, vectors = np.linalg.eigh((offsets / unit).T @ (offsets / unit))
        is_thin = np.abs(offsets @ vectors).max(axis=0) <= tolerance
        is_thin &= variances <= FLATNESS**2 * variances[-1]
        if not is_thin.any():
            return None
        across = vectors[:, is_thin] @ vectors[:, is_thin].T
        center -= across @ (center - positions.mean(axis=0))
        last = np.flatnonzero(across.diagonal() > 0.5 - 1e-9)
        normal = across[last[-1] if len(last) else np.argmax(across.diagonal())]
        if towards is not None and np.abs(side := across @ (towards - center)).max() > tolerance:
            normal = side / np.abs(side).max()
        return cls(geometry, center, vectors[:, ~is_thin].T, normal / np.linalg.norm(normal))

    def __getitem__(self, channels: Integers) -> Self:
        return type(self)(self.geometry[channels], self.center, self.axes, self.normal)

    @cached_property
    def midpoints(self) -> Floats:
        """[J][a], between each channel's antennas. Of a plane wave's channel, its receiver."""
        emitters, receivers = self.geometry.emitters, self.geometry.receivers
        ends = receivers.vectors if emitters.is_far else (emitters.vectors + receivers.vectors) / 2
        return (ends - self.center) @ self.axes.T

    @cached_property
    def separations(self) -> Floats:
        """[J], of each channel's antennas. For a plane wave, its path to the receiver."""
        emitters, receivers = self.geometry.emitters, self.geometry.receivers
        if emitters.is_far:
            return np.asarray(-np.sum(emitters.vectors * receivers.vectors, axis=1))
        return np.asarray(np.linalg.norm(emitters.vectors - receivers.vectors, axis=1))

    def apart(self, separation: float) -> tuple[Floats, Floats]:
        """Positions [J][d] before and behind each receiver's, along the array's first axis."""
        middles, half = self.geometry.receivers.vectors, separation / 2 * self.axes[0]
        return middles - half, middles + half

    @property
    def has_plane_waves(self) -> bool:
        return self.geometry.emitters.is_far

    def first_channels_of_waves(self) -> Integers:
        """[n]: the first channel of each plane wave, in the channels' order."""
        return np.sort(np.unique(self.geometry.emitters.vectors, axis=0, return_index=True)[1])

    def origins_of_plane_waves(self) -> dict[str, Floats]:
        """[J] each: the extra paths if a plane wave's time were counted from each likely place."""
        directions, receivers = -self.geometry.emitters.vectors, self.geometry.receivers
        reached = directions @ receivers.distinct[0].T
        return {
            "passes the middle of the array": -directions @ self.center,
            "leaves the first element": -reached.min(axis=1),
            "leaves the last element": -reached.max(axis=1),
        }

    def echo_paths(self, path: float, gradient: Floats) -> Floats:
        """[J], by the plane whose echo at a place x of the array has the path + `gradient` . x."""
        sine = -gradient / 2
        sine *= min(1.0, _STEEPEST / (float(np.linalg.norm(sine)) or 1.0))
        normal = sine @ self.axes + np.sqrt(1 - sine @ sine) * self.normal
        emitters, receivers = self.geometry.emitters, self.geometry.receivers.vectors
        images = receivers + np.outer(path - 2 * (receivers - self.center) @ normal, normal)
        if emitters.is_far:
            return np.asarray(-np.sum(emitters.vectors * images, axis=1))
        return np.asarray(np.linalg.norm(images - emitters.vectors, axis=1))

    def without_moveout(self, paths: Floats) -> Floats:
        """[...][J]: the paths that a level plane's echoes would have from the midpoints."""
        if self.has_plane_waves:
            cosines = np.abs(self.geometry.emitters.vectors @ self.normal)
            return np.asarray((paths - self.separations) / cosines.clip(1 - _STEEPEST))
        return np.asarray(np.sqrt(np.maximum(paths**2 - self.separations**2, 0)))

    def corners(self, depths: tuple[float, float]) -> Floats:
        """[n][d], of the slab before the array between two distances from it.

        An array that stands still also sees sideways, by about half its length. A scan does not.
        """
        margin = np.ptp(self.midpoints, axis=0) if self.has_plane_waves else self.separations.max()
        spanned, emitters, receivers = (
            self.midpoints,
            self.geometry.emitters,
            self.geometry.receivers,
        )
        shared = min(len(emitters.distinct[0]), len(receivers.distinct[0])) < len(spanned)
        if shared and not self.has_plane_waves:  # With one emitter, midpoints span half the array.
            spanned = (np.vstack([emitters.vectors, receivers.vectors]) - self.center) @ self.axes.T
        ends = np.stack([spanned.min(axis=0) - margin / 2, spanned.max(axis=0) + margin / 2])
        places = np.stack(np.meshgrid(*ends.T), axis=-1).reshape(-1, len(self.axes)) @ self.axes
        return np.vstack([self.center + places + depth * self.normal for depth in depths])


def room_between(geometry: Geometry) -> tuple[Floats, float] | None:
    """The centre [d] and the radius of the sphere nearest the antennas, if they enclose it."""
    rows = geometry.antennas[0]
    positions = rows[rows[:, -1] > 0, :-1]
    middle = positions.mean(axis=0)
    offsets = positions - middle
    design = np.c_[2 * offsets, np.full(len(offsets), np.abs(offsets).max())]
    solution, _, rank, _ = np.linalg.lstsq(design, np.sum(offsets**2, axis=1), rcond=1e-6)
    if rank < 3:
        return None
    center = middle + solution[:-1]
    return center, float(np.linalg.norm(positions - center, axis=1).min())
