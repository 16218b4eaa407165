"""What a site leaves to the next frame, and that frame's site from it."""

from dataclasses import replace

import numpy as np

from mfmusic.core.geometry.regions import Region
from mfmusic.core.inputs import Recording, Traces
from mfmusic.core.learnt import Learnt, LearntModel, OutdatedError
from mfmusic.core.site.finding import Site, described_site
from mfmusic.core.site.flat_echoes import MOST_ECHOES, FlatEcho


def learnt_at(site: Site, model: LearntModel) -> Learnt:
    """Of the `site` on whose data the `model` was fitted."""
    planes = [
        [echo.time_s, echo.speed, echo.amplitude, echo.scatter_s, *echo.gradient.tolist()]
        for echo in (site.unknowns.record.flat_echoes if site.unknowns else ())
    ]
    band, data = site.band_hz, site.data
    if not band and isinstance(site.given, Traces) and not site.given.band_hz and data.wave_speed:
        hertz = data.wavenumbers / data.radius * data.wave_speed / (2 * np.pi)
        spare = (hertz[1] - hertz[0]) / 2
        band = float(hertz[0] - spare), float(hertz[-1] + spare)
    return Learnt(site.x.tolist(), planes, band, model)


def resumed_site(recording: Recording, region: Region | None, learnt: Learnt) -> Site:
    """With the medium, the planes and the band as they were. A wrong size raises a ValueError."""
    planes = [
        FlatEcho(time_s, np.array(gradient), speed, amplitude, scatter_s)
        for time_s, speed, amplitude, scatter_s, *gradient in learnt.planes[:MOST_ECHOES]
    ]
    site = described_site(recording, region, planes)
    x = np.reshape(learnt.x, site.x.shape)
    if unknowns := site.unknowns:
        x, record = x.clip(*unknowns.bounds.T) if len(x) else x, unknowns.record
        slowest, fastest = record.speeds
        for plane in planes:
            is_recorded = 0 < plane.time_s < 2 * record.band.window_s[1]
            if not (record.array and is_recorded and slowest / 2 < plane.speed < 2 * fastest):
                raise OutdatedError
    return replace(site, x=x, band_hz=learnt.band_hz, learnt=learnt.model)
