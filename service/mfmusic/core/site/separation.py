"""Whether a scan that is given as backscatter was made with two antennas that stand apart."""

from dataclasses import replace

import numpy as np

from mfmusic.core.diagnostics import Caveat
from mfmusic.core.inputs import Channels, Traces
from mfmusic.core.results import Scatterer
from mfmusic.core.site.finding import Site, described_site


def with_antennas_apart(site: Site, bodies: list[Scatterer]) -> tuple[Site, Caveat] | None:
    """The site in which a late first arrival is the direct wave between them; and what to say.

    None unless that arrival comes before the echoes of the `bodies`, and that would move one of
    them by more than its uncertainty: from the range r by about separation^2 / 8 r.
    """
    if not (unknowns := site.unknowns) or unknowns.has_delay or unknowns.layers:
        return None
    record, exact = unknowns.record, site.recording
    if not isinstance(exact, Traces) or not record.geometry.is_backscatter or not record.array:
        return None
    first, band = record.first_arrival, record.band
    if len(record.array.axes) > 1 or not first or not band.window_s[0] < band.cell_s < first.time_s:
        return None
    separation = first.time_s * exact.wave_speed
    points = np.array([body.position for body in bodies])
    paths = (record.geometry.origin_paths + record.geometry.paths(points)).min(axis=1)
    stds = [np.max(body.position_std if body.position_std is not None else 0) for body in bodies]
    if separation > paths.min() or np.all(separation**2 / (4 * paths) < stds):
        return None
    emitters, receivers = record.array.apart(separation)
    channels = Channels(
        emitter_positions=emitters, receiver_positions=receivers, extra_path=record.extra_paths
    )
    message = (
        f"The data fit far better if the emitter and the receiver are about {separation:.3g} "
        "apart, as the direct wave's time says. Give their positions, or the antenna separation."
    )
    other = described_site(replace(exact, channels=channels), site.region)
    return other, Caveat("antennas_apart", message)
