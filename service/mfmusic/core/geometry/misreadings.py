"""The channels that were meant, if directions were reversed or angles were in the wrong unit."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.paths import DIRECTION_TOLERANCE, Geometry

_WHOLE_DEGREES = np.array(sorted(range(-180, 361), key=abs))


def with_reversed_incidence(geometry: Geometry) -> Geometry | None:
    """None unless the emitters are directions, in one medium."""
    if not geometry.emitters.is_far or geometry.layers:
        return None
    return Geometry(Antennas(-geometry.emitters.vectors, 0.0), geometry.receivers)


def with_angles_in(unit: Literal["radians", "degrees"], geometry: Geometry) -> Geometry | None:
    """None unless the directions look like angles in that `unit` that were read in the other."""
    mend = _as_radians if unit == "radians" else _as_degrees
    emitters, receivers = (_mended(end, mend) for end in (geometry.emitters, geometry.receivers))
    return Geometry(emitters, receivers) if emitters and receivers and geometry.is_far else None


def center_paths_of(geometry: Geometry, center: Floats) -> Floats:
    """[J]: the whole paths by the origin of a scaled geometry, which is the user's `center` [d].

    A direction's phases refer to the user's origin, and a position's to the antenna.
    """
    far = (end.lengths(center) for end in (geometry.emitters, geometry.receivers) if end.is_far)
    return np.asarray(geometry.origin_paths + sum(far))


def _mended(end: Antennas, mend: Callable[[Floats], Floats | None]) -> Antennas | None:
    """An emitter's angles may be those of the way that its wave travels."""
    for sign in (1, -1) if end.is_far else ():
        x, y, *height = sign * end.vectors.T
        angles = mend(np.array([np.arctan2(y, x), *np.arcsin(np.clip(height, -1, 1))]))
        if angles is not None:
            flat = np.array([np.cos(angles[0]), np.sin(angles[0])]) * np.cos(angles[1:]).prod(
                axis=0
            )
            return Antennas(sign * np.vstack([flat, np.sin(angles[1:])]).T, 0.0)
    return None


def _as_radians(angles: Floats) -> Floats | None:
    """Radians that were read as degrees span at most a turn, which is 6.3 degrees."""
    return np.degrees(angles) if np.all(np.abs(np.degrees(angles)) < 2 * np.pi + 0.1) else None


def _as_degrees(angles: Floats) -> Floats | None:
    """Whole degrees that were read as radians land on points of the circle that tell them apart."""
    misses = np.abs(np.exp(1j * angles[0, :, None]) - np.exp(1j * _WHOLE_DEGREES))
    if len(angles) > 1 or np.any(misses.min(axis=1) > DIRECTION_TOLERANCE):
        return None
    return np.asarray(np.radians(_WHOLE_DEGREES[misses.argmin(axis=1)])[None])
