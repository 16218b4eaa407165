"""Homogeneous ellipses and ellipsoids: how they are described, and when they cannot be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.inputs import unit_vectors

# The far field is a product of at most seven such numbers, so it cannot overflow.
SMALLEST, LARGEST = 1e-30, 1e30
_MOST_BODIES = 100
_MOST_SKEW = 0.02  # Axes typed with two decimals are still at right angles.
_TOUCHING = 1 - 1e-9


@dataclass(frozen=True)
class Body:
    """A body whose refractive index, the square of the speed ratio, is n = 1 + q1 + i q2 / k."""

    position: ArrayLike  # [d]
    semi_axes: ArrayLike  # [d], or one number for a disc or a sphere
    q1: float = 0.0
    q2: float = 0.0  # Absorption, per unit of length.
    orientation: ArrayLike | None = None  # [d][d], a row the direction of a semi-axis


@dataclass(frozen=True)
class Ellipsoid:
    """A checked body: the image of the unit ball under y -> center + y @ axes."""

    center: Floats  # [d]
    semi_axes: Floats  # [d]
    axes: Floats  # [d][d], a row a semi-axis with its length
    q1: float
    q2: float

    @property
    def volume(self) -> float:
        """In 2-D, the area."""
        return (math.pi if len(self.center) == 2 else 4 * math.pi / 3) * float(
            self.semi_axes.prod()
        )

    def contrast(self, wavenumber: float) -> complex:
        """n - 1."""
        return complex(self.q1, self.q2 / wavenumber)

    def gaps(self, points: Floats) -> Floats:
        """[A]: the points [A][d] are at least this far from the surface. Negative inside."""
        offsets = points - self.center
        stretched = np.linalg.norm(offsets @ self.axes.T / self.semi_axes**2, axis=1)
        beyond_ball = np.linalg.norm(offsets, axis=1) - self.semi_axes.max()
        return np.asarray(np.maximum((stretched - 1) * self.semi_axes.min(), beyond_ball))


def checked_ellipsoids(bodies: Sequence[Body], dimension: int) -> list[Ellipsoid]:
    """The bodies, unless one is malformed or two overlap."""
    if len(bodies) > _MOST_BODIES:
        raise InputError("bodies", f"there are {len(bodies)}; give at most {_MOST_BODIES}")
    ellipsoids = [_checked(body, dimension, f"bodies.{m}") for m, body in enumerate(bodies)]
    for (m, first), (n, second) in combinations(enumerate(ellipsoids), 2):
        if _overlap(first, second):
            raise InputError(
                f"bodies.{n}",
                f"bodies {m} and {n} (counted from 0) overlap; move them apart or shrink them",
            )
    return ellipsoids


def require_range(field: str, name: str, values: ArrayLike, least: float) -> None:
    """Refuse NaN, and numbers so extreme that their products could leave the floating range."""
    numbers = np.asarray(values, dtype=np.float64)
    if not np.all((numbers >= least) & (numbers <= LARGEST)):
        raise InputError(
            field, f"{name} must lie between {least:g} and {LARGEST:g}; check the value and unit"
        )


def _checked(body: Body, dimension: int, field: str) -> Ellipsoid:
    center = np.array(body.position, dtype=np.float64)
    semi_axes = np.array(body.semi_axes, dtype=np.float64)
    if semi_axes.ndim == 0:
        semi_axes = np.full(dimension, semi_axes)
    for name, vector in (("position", center), ("semi_axes", semi_axes)):
        if vector.shape != (dimension,):
            raise InputError(
                f"{field}.{name}", f"the channels are in {dimension}-D; give {dimension} numbers"
            )
    require_range(f"{field}.position", "each coordinate", center, -LARGEST)
    require_range(field, "the radius or semi-axes", semi_axes, SMALLEST)
    require_range(f"{field}.q1", "q1", body.q1, -1)
    require_range(f"{field}.q2", "q2", body.q2, 0)
    rotation = _rotation(body.orientation, dimension, f"{field}.orientation")
    return Ellipsoid(
        center, semi_axes, semi_axes[:, None] * rotation, float(body.q1), float(body.q2)
    )


def _rotation(orientation: ArrayLike | None, dimension: int, field: str) -> Floats:
    """The orthogonal matrix [d][d] nearest to the directions given."""
    if orientation is None:
        return np.eye(dimension)
    rows = unit_vectors(orientation, field)
    if rows.shape != (dimension, dimension):
        raise InputError(field, f"give {dimension} directions of {dimension} coordinates")
    if np.abs(rows @ rows.T - np.eye(dimension)).max() > _MOST_SKEW:
        raise InputError(field, "the directions are skew; give them at right angles to each other")
    left, _, right = np.linalg.svd(rows)
    return np.asarray(left @ right)


def _overlap(first: Ellipsoid, second: Ellipsoid) -> bool:
    """Perram and Wertheim's test: the contact function is concave, and under 1 if they overlap."""
    offset = second.center - first.center
    if np.linalg.norm(offset) >= first.semi_axes.max() + second.semi_axes.max():
        return False
    # In coordinates where the first is the unit ball and the second lies along the axes.
    to_ball = first.axes.T / first.semi_axes**2
    _, lengths, directions = np.linalg.svd(second.axes @ to_ball)
    squares = (directions @ (offset @ to_ball)) ** 2

    def negative_contact(logit: float) -> float:
        # The weight is taken on a log scale, since the sizes may differ by many decades.
        odds = math.exp(logit)
        contact = float(np.sum(squares / (1 + odds * lengths**2))) * odds / (1 + odds)
        return -math.log(max(contact, 1e-300))

    best = minimize_scalar(negative_contact, bounds=(-150, 150), method="bounded")
    return math.exp(-best.fun) < _TOUCHING
