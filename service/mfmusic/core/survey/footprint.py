"""Whether a probe's beam is so narrow that a body is heard only from nearby."""

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.signals.echoes import Echoes

_FADED = 0.1  # of the amplitude, so a hundredth of the energy
_RING = 0.2  # half its width, as a share of its radius


def fades_within(radius: float, echoes: Echoes, places: Floats, slowest: float) -> bool:
    """Whether the plainest echo is 20 dB down in most traces `radius` away from its peak.

    The `echoes` were recorded at the `places` [J][d]. That echo stands highest over the median of
    all traces at its time, which a plane's does not. At the radius r it arrives before
    sqrt(t^2 + (2 r / slowest)^2). Any other echo by then counts for it, so a doubt says no.
    """
    envelopes, times_s, cell_s = np.abs(echoes.table), echoes.band.times_s, echoes.band.cell_s
    # Where all traces are silent, a whisper would stand out.
    levels = np.median(envelopes, axis=0)
    contrasts = envelopes / (np.maximum(levels, np.median(levels)) + TINY)
    row, column = np.unravel_index(np.argmax(contrasts), contrasts.shape)
    ring = np.abs(np.linalg.norm(places - places[row], axis=1) - radius) < _RING * radius
    latest_s = np.hypot(times_s[column], 2 * (1 + _RING) * radius / slowest)
    during = (times_s >= times_s[column]) & (times_s <= latest_s + cell_s)
    heights = envelopes[np.ix_(ring, during)].max(axis=1)
    return bool(len(heights) and np.median(heights) < _FADED * envelopes[row, column])
