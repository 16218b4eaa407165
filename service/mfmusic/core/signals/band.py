"""The band that a pulse occupies, from the mean power spectrum of its echoes."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from mfmusic.core.arrays import TINY, Floats

# Below a hundredth of the peak power, a real pulse adds more model error than resolution.
_DEPTH = 0.01
_SMOOTHING = 0.06  # of the peak frequency: evens out the beats between two echoes
# With so few periods in the gate a signal is drift, if another rises so many times above a dip.
_DRIFT_PERIODS, _OWN_PEAK = 3, 4.0


def occupied_band(powers: Floats, averaged: int) -> tuple[int, int] | None:
    """The first and last bin of the band, or None if the spectrum is that of white noise.

    `powers` [F] are from 0 Hz to half the sample rate, each the mean of `averaged` traces.
    """
    # A median of five ignores the line of an interferer.
    even = median_filter(powers, 5, mode="mirror")
    floor = float(np.quantile(even, 0.25))
    above = np.maximum(even - floor * (1 + 4 / np.sqrt(averaged)), 0)
    if not above[1:].any():
        return None
    # By power per octave, since drift is strong but has no bandwidth.
    octaves = gaussian_filter1d(above, 1.0) * np.arange(len(above))
    peak = int(np.argmax(octaves))
    if peak <= _DRIFT_PERIODS:
        dips = np.minimum.accumulate(octaves[peak:] + floor * np.arange(peak, len(above)))
        peak += int(np.argmax((octaves[peak:] - _OWN_PEAK * dips).clip(0)))
    smooth = smoothed(even, peak) - floor
    least = max(_DEPTH * smooth[peak], min(floor / np.sqrt(averaged), smooth[peak] / 4))
    weak = np.flatnonzero(smooth < least)
    first = weak[weak < peak].max(initial=0) + 1
    # Drift may keep the spectrum from falling at all. It then ends at its dip.
    first = max(first, 1 + int(np.argmin(smooth[1 : max(peak, 2)])) if first == 1 else 0)
    return int(first), int(weak[weak > peak].min(initial=len(powers)) - 1)


def smoothed(powers: Floats, peak: float) -> Floats:
    """A spectrum without the ripple of echoes that beat. `peak` is in bins."""
    width = max(_SMOOTHING * peak, 1.0)
    return np.asarray(gaussian_filter1d(powers, width, mode="nearest") + TINY)
