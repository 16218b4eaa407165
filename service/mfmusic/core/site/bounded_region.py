"""The region that the antennas and the time window or the sweep bound, where none is given."""

import numpy as np

from mfmusic.core.arrays import Floats, median
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.flat_array import room_between
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Ball, Box, Region
from mfmusic.core.inputs import Traces
from mfmusic.core.site.unknowns import Unknowns

_CLEAR_OF_ANTENNAS = 0.8  # of the room between them: beside one, few channels see a body


def region_of_far_sweep(geometry: Geometry, wavenumbers: Floats) -> Ball:
    """The paper's: the largest ball about the origin in which no channel aliases."""
    steps = np.diff(np.unique(wavenumbers))
    longest = float(np.linalg.norm(geometry.transfers, axis=1).max())
    if not len(steps) or not longest:
        raise _unbounded()
    return Ball(float(np.pi / (median(steps) * longest)))


def bounded_region(unknowns: Unknowns, x: Floats) -> Region:
    """Before a flat array, as deep as its record reaches; else the room between the antennas."""
    record, media = unknowns.record, unknowns.media(x)
    geometry, band, speed = record.geometry, record.band, float(media.speeds[0])
    first, last = (
        np.array(band.window_s) + unknowns.delay_s(x) - record.extra_paths.mean() / record.speed
    )
    if (array := record.array) is not None:
        # An echo must be whole, and with layers the bodies are sought beyond the first plane.
        first = max(first + band.cell_s, record.direct_end_s)
        if not array.has_plane_waves:
            first = np.sqrt(max(first**2 - (array.separations.min() / speed) ** 2, 0))
        ends = (
            media.plane_of_echo(array.center, array.normal / speed, t)[0]
            for t in (first, last - band.cell_s)
        )
        near, far = (float((end - array.center) @ array.normal) for end in ends)
        if (layers := media.layers(speed)) is not None:
            near = max(near, -float(layers.heights(array.center)[0]))
        if near >= far:
            raise _unbounded()
        corners = array.corners((near, far))
        lower, upper = corners.min(axis=0), corners.max(axis=0)
        thin = upper - lower < 1e-9 * (upper - lower).max()
        return Box(lower, np.where(thin, lower, upper))
    if geometry.is_far:
        if not isinstance(record.recording, Traces):
            return region_of_far_sweep(
                geometry, record.recording.wavenumbers * record.speed / speed
            )
        longest = np.linalg.norm(geometry.transfers, axis=1).max()
        if min(-first, last) > 0 and longest:
            return Ball(float(min(-first, last) * speed / longest))
    elif not geometry.layers and (room := room_between(geometry)):
        unaliased = (last - first) * speed / 4
        return Ball(float(min(_CLEAR_OF_ANTENNAS * room[1], unaliased)), room[0])
    raise _unbounded()


def _unbounded() -> InputError:
    return InputError(
        "region",
        "give one, since these antennas and their record bound none. Check start_time_s too, if "
        "the traces end before an echo could arrive",
    )
