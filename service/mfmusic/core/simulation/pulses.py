"""Traces in time: the echoes of a Gaussian pulse, summed from their spectra.

    trace(t) = 2 Re integral over f > 0 of P(f) u(f) exp(-2 pi i f t) df

P is the spectrum of the pulse, and u the sample of a sweep. A sum over frequencies 1 / T apart
repeats after T. So T need only outlast a channel's echoes, however long or late the record is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import fft

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.core.diagnostics import InputError
from mfmusic.core.simulation.bodies import LARGEST, SMALLEST, require_range
from mfmusic.core.size_limits import SizeLimits

_REACH = 4.5  # In standard deviations, of time or of frequency. A Gaussian is 4e-5 there.
_DIED_AWAY = 1e-3  # Of the highest echo. What is left at a period's end returns at its start.
_UNDERFLOW = 1e-300  # Below it numbers lose their digits, and that would pass for ringing.
_QUIET_SHARE = 8  # The last eighth of a period shows whether the echoes have died away.
# Of the memory limit, for one sample of the spectra or of a period: many arrays are that large.
_SPECTRAL_BYTES, _PERIODIC_BYTES = 512, 100
_BLOCK_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Pulse:
    """A cosine under a Gaussian with a peak of one at time zero, and how it is recorded."""

    center_hz: float
    bandwidth_hz: float  # the full width of the spectrum at half its height, -6 dB
    sample_rate_hz: float
    length: int  # N, the samples of a trace
    start_time_s: float = 0.0  # of the first sample


def require_recordable(pulse: Pulse, channels: int, most: int) -> None:
    """Refuse a pulse that is malformed, or that a record of `most` samples could not hold."""
    for name in ("center_hz", "bandwidth_hz", "sample_rate_hz"):
        require_range(f"pulse.{name}", name, getattr(pulse, name), SMALLEST)
    require_range("pulse.start_time_s", "start_time_s", pulse.start_time_s, -LARGEST)
    if not isinstance(pulse.length, Integral) or not 0 < pulse.length <= most // channels:
        raise InputError(
            "pulse.length",
            f"give a whole number from 1 to {most // channels:,}, since {channels:,} "
            f"traces may have {most:,} samples in all",
        )
    if pulse.bandwidth_hz > 2 * pulse.center_hz:
        raise InputError(
            "pulse.bandwidth_hz", "the band would reach below 0 Hz; give at most twice center_hz"
        )
    least = 2 * (pulse.center_hz + pulse.bandwidth_hz)
    if pulse.sample_rate_hz < least:
        raise InputError(
            "pulse.sample_rate_hz",
            f"the pulse would alias; give at least 2 (center_hz + bandwidth_hz) = {least:.6g}",
        )


def highest_hz(pulse: Pulse) -> float:
    """The pulse holds nothing above this frequency."""
    return pulse.center_hz + _REACH * _deviation_hz(pulse)


def echo_traces(
    pulse: Pulse, sweep: Callable[[Floats], Complexes], arrivals_s: Floats, limits: SizeLimits
) -> Floats:
    """[J][N]. `sweep` gives samples [J][K] at frequencies [K] in hertz, in exp(-iwt).

    `arrivals_s` [J][2] are the time of the first echo, and a guess at that of the last. The
    period doubles until the echoes have died away within it.
    """
    rate, half_duration = pulse.sample_rate_hz, _REACH / (math.tau * _deviation_hz(pulse))
    spans = (arrivals_s + half_duration * np.array([-1, 1]) - pulse.start_time_s) * rate
    if not np.any(spans[:, 0] < pulse.length):
        raise _missed(pulse, arrivals_s)
    firsts = np.floor(spans[:, 0])  # [J], the sample at which each channel's period begins
    needed = (float(np.ptp(spans, axis=1).max()) + _QUIET_SHARE) / (1 - 1 / _QUIET_SHARE)
    period = fft.next_fast_len(math.ceil(min(needed, 2 * limits.memory_bytes / _PERIODIC_BYTES)))

    def spectra_at(bins: Integers) -> Complexes:
        hertz = bins.astype(np.float64) * (rate / period)
        delays = np.outer(pulse.start_time_s + firsts / rate, hertz)
        return np.asarray(sweep(hertz) * _spectrum(pulse, hertz) * np.exp(-1j * math.tau * delays))

    bins = _bins(pulse, period, len(firsts), limits)
    spectra = spectra_at(bins)
    while _is_ringing(echoes := _one_period(spectra, bins, period)):
        period *= 2
        try:
            between = np.setdiff1d(_bins(pulse, period, len(firsts), limits), 2 * bins)
            spectra = np.hstack([spectra, spectra_at(between)])
        except InputError:
            raise InputError(
                "bodies",
                "they ring for too long to follow in time; give them some absorption q2 or less "
                'contrast, or use model "point"',
            ) from None
        bins = np.concatenate([2 * bins, between])

    if not np.any((firsts < pulse.length) & (firsts + period > 0)):
        raise _missed(pulse, arrivals_s)
    traces = np.zeros((len(firsts), pulse.length))
    for trace, echo, first in zip(traces, echoes, map(int, firsts), strict=True):
        begin, end = max(first, 0), min(first + period, pulse.length)
        if begin < end:
            trace[begin:end] = echo[begin - first : end - first] * (rate / period)
    return traces


def _deviation_hz(pulse: Pulse) -> float:
    return pulse.bandwidth_hz / math.sqrt(8 * math.log(2))


def _spectrum(pulse: Pulse, hertz: Floats) -> Floats:
    """[K], P: a Gaussian about the centre frequency, and the tail of that about its negative."""
    deviation = _deviation_hz(pulse)
    offsets = (hertz + pulse.center_hz * np.array([[-1], [1]])) / deviation
    return np.asarray(np.exp(-(offsets**2) / 2).sum(axis=0) / (2 * deviation * math.sqrt(math.tau)))


def _bins(pulse: Pulse, period: int, channels: int, limits: SizeLimits) -> Integers:
    """[K]: the pulse's frequencies, in cycles a period of so many samples."""
    step = pulse.sample_rate_hz / period
    first = max(1, math.ceil((2 * pulse.center_hz - highest_hz(pulse)) / step))
    last = math.floor(highest_hz(pulse) / step)
    if (
        channels * max(period * _PERIODIC_BYTES, (last - first) * _SPECTRAL_BYTES)
        > limits.memory_bytes
    ):
        raise InputError(
            "pulse",
            "the echoes last too many samples; check wave_speed and the unit of length, or use a "
            "wider band, a lower sample rate, closer bodies or fewer channels a request",
        )
    return np.arange(first, last + 1)


def _one_period(spectra: Complexes, bins: Integers, period: int) -> Floats:
    """[J][period]. Bins above half the sample rate alias, as they do in a converter."""
    echoes = np.empty((len(spectra), period))
    step = max(1, _BLOCK_SAMPLES // period)
    for start in range(0, len(spectra), step):
        block = spectra[start : start + step]
        # The band is narrower than the sample rate, so no two bins fold onto one.
        padded = np.zeros((len(block), period), dtype=np.complex128)
        padded[:, bins % period] = block
        echoes[start : start + step] = 2 * fft.fft(padded, axis=1).real
    return echoes


def _is_ringing(echoes: Floats) -> bool:
    tail = echoes[:, -(echoes.shape[1] // _QUIET_SHARE) :]
    return bool(np.ptp(tail) > max(_DIED_AWAY * np.ptp(echoes), _UNDERFLOW))


def _missed(pulse: Pulse, arrivals_s: Floats) -> InputError:
    end = pulse.start_time_s + pulse.length / pulse.sample_rate_hz
    return InputError(
        "pulse.start_time_s",
        f"the echoes arrive from {arrivals_s.min():.4g} s to about {arrivals_s.max():.4g} s, but "
        f"the traces run from {pulse.start_time_s:.4g} s to {end:.4g} s; check start_time_s, "
        "length, wave_speed and extra_path",
    )
