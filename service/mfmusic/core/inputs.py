"""What the core is given: far-field data, and the ball to search."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError


@dataclass(frozen=True)
class FarField:
    """Samples in the paper's convention, exp(-iwt). Build one with `from_arrays`."""

    wavenumbers: Floats  # [K], radians per unit of length, in any order
    incident: Floats  # [J][d], unit vectors along which the waves travel
    receivers: Floats  # [J][d], unit vectors towards the receivers
    values: Complexes  # [J][K]
    wavenumber_power: float = 2.0

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        *,
        wavenumbers: ArrayLike,
        receivers: ArrayLike,
        incident: ArrayLike,
        wavenumber_power: float = 2.0,
    ) -> Self:
        """Check and normalise. `incident` is one direction or J; for backscatter, `-receivers`.

        Conjugate the values first if they follow exp(+iwt).
        """
        sweep = np.asarray(wavenumbers, dtype=np.float64)
        samples = np.array(values, dtype=np.complex128, ndmin=2, copy=None)
        towards = unit_vectors(receivers, "receivers")
        along = unit_vectors(incident, "incident")
        if sweep.ndim != 1 or not np.all(np.isfinite(sweep) & (sweep > 0)):
            raise InputError("wavenumbers", "give a flat list of positive, finite numbers")
        if along.shape not in (towards.shape, (1, towards.shape[1])):
            raise InputError("incident", "give one direction, or one for each receiver")
        if samples.shape != (len(towards), len(sweep)) or not np.isfinite(samples).all():
            raise InputError("values", f"give finite samples [{len(towards)}][{len(sweep)}]")
        return cls(sweep, np.broadcast_to(along, towards.shape), towards, samples, wavenumber_power)


@dataclass(frozen=True)
class Ball:
    """The region that is searched. The centre defaults to the origin."""

    radius: float
    center: ArrayLike | None = None

    def center_in(self, dimension: int) -> Floats:
        """The centre as an array [d]."""
        center = np.zeros(dimension) if self.center is None else np.array(self.center, np.float64)
        if center.shape != (dimension,) or not np.isfinite(center).all():
            raise InputError("region.center", f"give {dimension} finite coordinates")
        return center


def unit_vectors(directions: ArrayLike, field: str) -> Floats:
    """Directions [J][d], scaled to length one."""
    vectors = np.array(directions, dtype=np.float64, ndmin=2)
    if vectors.ndim != 2 or vectors.shape[1] not in (2, 3):
        raise InputError(field, "give rows of 2 or 3 coordinates")
    # Dividing by the largest coordinate first keeps the squares from over- or underflowing.
    largest = np.abs(vectors).max(axis=1, keepdims=True)
    if not np.all(np.isfinite(largest) & (largest > 0)):
        raise InputError(field, "every direction must be finite and not zero")
    vectors /= largest
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors
