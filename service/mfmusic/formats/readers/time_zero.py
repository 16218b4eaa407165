"""Where to look for time zero, which an instrument's header gives loosely or not at all."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats

_MOST_TRACES = 200
# In periods. An ultrasound instrument counts from its trigger, and the pulse peaks later.
_PROBE_DELAYS = (-0.5, 4.0)
_LATEST_DIRECT_WAVE = 10  # periods; a later flat echo may as well be a layer's
_STRONG = 0.3  # of the largest envelope
_SILENT = 0.1  # of the other traces: the emitter did not fire
_MOST_TRACES_AGREE = 0.7


def after_trigger(traces: NDArray[Any], rate_hz: float, start_s: float) -> list[float]:
    """The range of the start time of ultrasound traces [J][N] whose own clock gives `start_s`."""
    period_s = _period(_spectra(traces)) / rate_hz
    return [start_s - delay * period_s for delay in _PROBE_DELAYS[::-1]]


def around_direct_wave(
    traces: NDArray[Any], rate_hz: float, crossing_s: float, stored_s: float | None
) -> tuple[list[float], bool]:
    """The range of the start time of radar traces [J][N], and whether a direct wave was seen.

    That wave takes up to `crossing_s` from emitter to receiver. `stored_s` is the header's time
    zero, counted from the first sample.
    """
    spectra = _spectra(traces)
    period = _period(spectra)
    peak, period_s = _direct_wave(spectra, period), period / rate_hz
    if peak is None:
        return [-(stored_s or 0) - 2 * period_s, -(stored_s or 0) + period_s], False
    zeros = [peak / rate_hz - crossing_s - period_s / 2, peak / rate_hz + period_s / 2]
    if stored_s is not None or peak > _LATEST_DIRECT_WAVE * period:
        zeros.append(stored_s or 0.0)
    return [-max(zeros), -min(zeros)], True


def _spectra(traces: NDArray[Any]) -> NDArray[np.complex128]:
    """[some traces][N + 1], each padded to twice its length."""
    some = np.nan_to_num(
        traces[:: 1 + len(traces) // _MOST_TRACES].real.astype(float), posinf=0, neginf=0
    )
    some /= np.abs(some).max() or 1
    return np.fft.rfft(some - np.median(some, axis=1, keepdims=True), 2 * some.shape[1])


def _period(spectra: NDArray[np.complex128]) -> float:
    """In samples, at the peak of the power per octave, since drift has power but no bandwidth."""
    powers = np.mean(np.abs(spectra) ** 2, axis=0)
    per_octave = np.maximum(powers - 2 * np.median(powers), 0) * np.arange(len(powers))
    peak = int(np.argmax(np.convolve(per_octave, np.ones(min(5, len(powers))), "same")))
    return 2 * (len(powers) - 1) / max(peak, 2)


def _direct_wave(spectra: NDArray[np.complex128], period: float) -> int | None:
    """The sample at which the first strong arrival peaks, if that is the same in most traces."""
    length = spectra.shape[1] - 1
    above_drift = np.clip(3 * period * np.arange(length + 1) / (2 * length), 0, 1) ** 2
    envelopes = np.abs(np.fft.ifft(spectra * above_drift, 2 * length))[:, :length]
    heights = envelopes.max(axis=1)
    live = envelopes[heights > _SILENT * np.quantile(heights, 0.9)]
    peaks = np.array([_first_peak(envelope, period) for envelope in live])
    if not peaks.size:
        return None
    middle = int(np.median(peaks))
    agreeing = np.mean(np.abs(peaks - middle) <= max(period / 4, 1))
    return middle if agreeing >= _MOST_TRACES_AGREE else None


def _first_peak(envelope: Floats, period: float) -> int:
    onset = int(np.argmax(envelope >= _STRONG * envelope.max()))
    return onset + int(np.argmax(envelope[onset : onset + int(1.5 * period) + 1]))
