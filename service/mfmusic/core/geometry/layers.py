"""Media that begin at planes. Medium 0 holds the antennas, and medium m + 1 begins at plane m."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mfmusic.core.arrays import Floats, Integers

_PARALLEL = 1e-9  # radians


@dataclass(frozen=True)
class Layers:
    """Plane m is normals[m] . z = offsets[m]. A path counts a length times its medium's index."""

    indices: Floats  # [L + 1], a reference speed over each medium's
    normals: Floats  # [L][d], unit vectors that point away from the antennas
    offsets: Floats  # [L]

    @classmethod
    def of_depths(cls, indices: Floats, depths: Floats, slopes: Floats) -> Self:
        """The last coordinate is depths [L] + slopes [L][d - 1] . (the other coordinates)."""
        normals = np.column_stack([-slopes, np.ones(len(slopes))])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return cls(indices, normals, depths * normals[:, -1])

    def scaled(self, center: Floats, radius: float) -> Self:
        """The same planes, measured from `center` [d] in units of `radius`."""
        return type(self)(
            self.indices, self.normals, (self.offsets - self.normals @ center) / radius
        )

    @cached_property
    def are_parallel(self) -> bool:
        return bool(np.abs(self.normals - self.normals[:1]).max(initial=0) < _PARALLEL)

    def heights(self, points: Floats) -> Floats:
        """[...][L]: how far beyond each plane the points [...][d] lie."""
        return points @ self.normals.T - self.offsets

    def media_of(self, points: Floats) -> Integers:
        """[...]: how many planes, in their order, lie before each of the points [...][d]."""
        return np.asarray(np.logical_and.accumulate(self.heights(points) > 0, -1).sum(axis=-1))

    def refracted(self, slowness: Floats, plane: int) -> Floats:
        """[...][d]: Snell's law for vectors [...][d] whose length is the index before `plane`.

        What is totally reflected comes back as running along the plane.
        """
        normal = self.normals[plane]
        along = slowness - (slowness @ normal)[..., None] * normal
        across = self.indices[plane + 1] ** 2 - np.sum(along**2, axis=-1, keepdims=True)
        return np.asarray(along + np.sqrt(across.clip(0)) * normal)
