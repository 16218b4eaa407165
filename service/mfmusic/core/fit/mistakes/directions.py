"""Directions that are reversed, or whose angles are in the wrong unit."""

from collections.abc import Iterator

from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.mistakes.redescription import redescribed
from mfmusic.core.geometry.misreadings import with_angles_in, with_reversed_incidence
from mfmusic.core.scaled import ScaledData


def reversed_incidence(data: ScaledData) -> Iterator[tuple[ScaledData, Caveat]]:
    if turned := with_reversed_incidence(data.geometry):
        message = (
            "The data fit if the incident directions are reversed. Give the way that the wave "
            "travels, not where the emitter stands."
        )
        yield redescribed(data, turned), Caveat("reversed_incidence", message)


def wrong_angle_unit(data: ScaledData) -> Iterator[tuple[ScaledData, Caveat]]:
    for given, read, meant in (
        ("radians", "degrees", with_angles_in("radians", data.geometry)),
        ("degrees", "radians", with_angles_in("degrees", data.geometry)),
    ):
        if meant:
            message = f"The data fit if the angles are in {given}, but they were read as {read}."
            yield redescribed(data, meant), Caveat("wrong_angle_unit", message)
