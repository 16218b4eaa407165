"""Directions that are reversed, or whose angles are in the wrong unit."""

from collections.abc import Callable, Iterator

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.mistakes.redescription import redescribed
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.paths import DIRECTION_TOLERANCE, Geometry
from mfmusic.core.scaled import ScaledData

_WHOLE_DEGREES = np.array(sorted(range(-180, 361), key=abs))


def reversed_incidence(data: ScaledData) -> Iterator[tuple[ScaledData, Caveat]]:
    emitters, receivers = data.geometry.emitters, data.geometry.receivers
    if emitters.is_far:
        message = (
            "The data fit if the incident directions are reversed. Give the way that the wave "
            "travels, not where the emitter stands."
        )
        turned = Geometry(Antennas(-emitters.vectors, 0.0), receivers)
        yield redescribed(data, turned), Caveat("reversed_incidence", message)


def wrong_angle_unit(data: ScaledData) -> Iterator[tuple[ScaledData, Caveat]]:
    for given, read, mend in (
        ("radians", "degrees", _as_radians),
        ("degrees", "radians", _as_degrees),
    ):
        ends = [_mended(end, mend) for end in (data.geometry.emitters, data.geometry.receivers)]
        if ends[0] and ends[1] and data.geometry.is_far:
            message = f"The data fit if the angles are in {given}, but they were read as {read}."
            yield redescribed(data, Geometry(ends[0], ends[1])), Caveat("wrong_angle_unit", message)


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
