"""Bodies as points: the paper's leading term, with each antenna's own wave."""

from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.simulation.bodies import Ellipsoid
from mfmusic.core.simulation.ray_tubes import tracing_seconds
from mfmusic.core.simulation.waves import antenna_waves, distinct_antennas
from mfmusic.core.size_limits import DEFAULT_LIMITS, SizeLimits

_TERM_SECONDS = 1.5e-7  # On one core.


def point_samples(
    bodies: Sequence[Ellipsoid],
    wavenumbers: Floats,
    geometry: Geometry,
    limits: SizeLimits = DEFAULT_LIMITS,
) -> Complexes:
    """k sum of volume (k q1 + i q2) emitted(z) received(z), as [J][K]."""
    seconds = len(wavenumbers) * len(geometry) * _TERM_SECONDS + tracing_seconds(geometry)
    if len(bodies) * seconds > limits.seconds:
        raise InputError(
            "bodies", "this would take too much time; use fewer bodies or channels a request"
        )
    ends = [
        (distinct_antennas(end), end.distinct[1]) for end in (geometry.emitters, geometry.receivers)
    ]
    values = np.zeros((len(geometry), len(wavenumbers)), dtype=np.complex128)
    for body in bodies:
        emitted, received = (
            antenna_waves(antennas, body.center, wavenumbers[:, None]).T[numbers]
            for antennas, numbers in ends
        )
        emitted *= body.volume * wavenumbers * (wavenumbers * body.q1 + 1j * body.q2)
        values += emitted * received
    return values
