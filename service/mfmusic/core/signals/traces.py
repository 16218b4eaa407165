"""From traces in time to spectra: gate them to the region's paths, and keep the pulse's band."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfmusic.core.arrays import Complexes, Floats, Integers, distinct_rows, waves
from mfmusic.core.diagnostics import InputError
from mfmusic.core.inputs import Traces
from mfmusic.core.signals.band import occupied_band, smoothed

_FEWEST_SAMPLES = 16
_FEWEST_BINS = 8
_ENOUGH_TRACES = 256  # for a mean spectrum to a sixteenth
_ROUNDING = 1e-12
# In reciprocal bandwidths. A pulse that fills its band lasts about four, so an echo from the
# region's edge is whole within the margin, and the taper beyond is too slow to widen the band.
_MARGIN, _TAPER = 3.0, 3.0
_BLOCK_SAMPLES = 1 << 15  # which stay in the processor's cache


@dataclass(frozen=True)
class Gated:
    """Spectra in exp(-iwt), whose phases refer to time zero."""

    frequencies_hz: Floats  # [K], evenly spaced
    values: Complexes  # [J][K]
    pulse: Floats  # [K], the smoothed RMS spectrum, with a largest value of one
    gates_s: Floats  # [J][2]: an echo outside is not in the spectra
    clipped_samples: int  # within the gates


def to_spectra(traces: Traces, arrivals_s: Floats, less: NDArray[Any] | None = None) -> Gated:
    """`arrivals_s` [J][2] are the first and the last time at which an echo is wanted.

    The signals `less` [J][N] are taken out first.
    """
    rate, length = traces.sample_rate_hz, traces.values.shape[1]
    require_length(traces)
    wanted = (arrivals_s - traces.start_time_s) * rate
    if not np.any((wanted[:, 1] > 0) & (wanted[:, 0] < length - 1)):
        raise InputError(
            "region",
            f"its echoes would arrive from {arrivals_s.min():.4g} s to {arrivals_s.max():.4g} s, "
            f"but the traces run from {traces.start_time_s:.4g} s to "
            f"{traces.start_time_s + length / rate:.4g} s. Check start_time_s, sample_rate_hz, "
            "wave_speed, extra_path and the unit of length",
        )
    wanted = np.clip(wanted, 0, length - 1)
    clipped = _clipped(traces.values.real, wanted)
    low, high = band_of(traces, wanted)
    if less is not None:
        # Beyond their own band those signals stay, and may be as strong as all that is left.
        traces = replace(traces, values=traces.values - less)
        lowest, highest = band_of(traces, wanted)
        if min(high, highest) - max(low, lowest) > min(high - low, highest - lowest) / 2:
            low, high = max(low, lowest), min(high, highest)
    cell = 1 / (high - low)
    gates = np.clip(wanted + np.array([-1, 1]) * (_MARGIN + _TAPER) * cell, 0, length - 1)
    # Where the record cuts the margin short, the taper shortens too, to spare the echoes.
    tapers = np.clip(np.abs(gates - wanted) / 2, cell, _TAPER * cell)
    size = fft.next_fast_len(int(max(np.ptp(gates, axis=1).max() + 2, _FEWEST_BINS * cell)), True)
    first = max(int(np.floor(zone_of(traces)[0] * size)) + 1, int(np.ceil(low * size)))
    bins = np.arange(first, int(np.floor(high * size)) + 1)
    values = transform(traces.values, gates, tapers, size, bins).conj()
    frequencies = bins * rate / size
    values *= waves(2 * np.pi * (traces.start_time_s + np.floor(gates[:, 0]) / rate), frequencies)
    powers = _mean_powers(values)
    pulse = np.sqrt(smoothed(powers, len(powers)))
    return Gated(
        frequencies + (traces.demodulation_hz or 0.0),
        values,
        pulse / pulse.max(),
        traces.start_time_s + (gates + tapers * [0.5, -0.5]) / rate,
        clipped,
    )


def require_length(traces: Traces) -> None:
    if traces.values.shape[1] < _FEWEST_SAMPLES:
        raise InputError("traces.values", f"give at least {_FEWEST_SAMPLES} samples a trace")


def zone_of(traces: Traces) -> tuple[float, float]:
    """The frequencies that the samples stand for, in cycles a sample from `demodulation_hz`."""
    rate = traces.sample_rate_hz
    if traces.demodulation_hz:
        return max(-0.5, -traces.demodulation_hz / rate), 0.5
    low, high = (edge / rate for edge in traces.band_hz or (0.0, 0.0))
    start = float(np.floor(2 * low + _ROUNDING)) / 2
    if start and high > (start + 0.5) * (1 + _ROUNDING):
        raise InputError(
            "band_hz",
            f"it crosses {(start + 0.5) * rate:.6g} Hz, a multiple of half the sample rate, where "
            "frequencies fold onto each other; with band-pass sampling keep within one such zone",
        )
    return start, start + 0.5


def band_of(traces: Traces, wanted: Floats) -> tuple[float, float]:
    """As `zone_of`, for the samples `wanted` [J][2]. If they are noise, the record may tell."""
    some = np.sort(np.random.default_rng(0).permutation(len(wanted))[:_ENOUGH_TRACES])
    wanted, channels, length = wanted[some], len(some), traces.values.shape[1]
    rate, offset, (least, most) = (
        traces.sample_rate_hz,
        traces.demodulation_hz or 0.0,
        zone_of(traces),
    )
    if traces.band_hz is not None:
        low, high = (min(max((edge - offset) / rate, least), most) for edge in traces.band_hz)
        if (high - low) * length < 2:
            raise InputError(
                "band_hz",
                f"traces of this length and rate hold frequencies up to "
                f"{offset + most * rate:.4g} Hz, {rate / length:.3g} Hz "
                "apart, and the band has fewer than two of them",
            )
        return low, high
    # A region may be much shorter than a pulse.
    spare = np.maximum(np.ptp(wanted, axis=1, keepdims=True) / 8, 2 * _FEWEST_SAMPLES)
    around = np.clip(wanted + spare * [-1, 1], 0, length - 1)
    for gates in (around, np.tile([0.0, length - 1], (channels, 1))):
        spans = np.ptp(gates, axis=1, keepdims=True)
        size = fft.next_fast_len(int(spans.max()) + 2, True)
        tapers = np.tile(spans / 8, 2)
        bins = np.arange(int(np.ceil(least * size)), size // 2 + 1)
        spectra = transform(traces.values[some], gates, tapers, size, bins)
        if band := occupied_band(_mean_powers(spectra), channels):
            return (bins[band[0]] - 0.5) / size, min((bins[band[1]] + 0.5) / size, 0.5)
    # Instruments sample at four or more times their highest frequency, or I/Q a little faster
    # than their band is wide.
    return (0.8 * least, 0.8 * most) if offset else (1 / 16, 1 / 4)


def _mean_powers(spectra: Complexes) -> Floats:
    """[K], in a unit in which they cannot overflow."""
    magnitudes = np.abs(spectra)
    magnitudes /= magnitudes.max() or 1.0
    return np.asarray(np.square(magnitudes, out=magnitudes).mean(axis=0))


def transform(
    values: NDArray[Any], gates: Floats, tapers: Floats, size: int, bins: Integers
) -> Complexes:
    """[J][bins] of each trace from its gate's first sample on; a real one without its offset.

    A sampled signal's spectrum repeats, so a bin may be negative or beyond `size`.
    """
    spectra = np.empty((len(values), len(bins)), dtype=np.complex128)
    is_complex, bins = np.iscomplexobj(values), bins % size
    mirrored = (bins > size // 2) & (not is_complex)
    bins = np.where(mirrored, size - bins, bins)
    shapes, which = distinct_rows(np.c_[gates, tapers])
    step = max(1, _BLOCK_SAMPLES // size)
    for number, (first, last, rise, fall) in enumerate(shapes):
        index = np.arange(int(first), int(last) + 1)
        ramp = np.minimum((index + 1 - first) / rise, (last + 1 - index) / fall).clip(0, 1)
        window = np.sin(np.pi / 2 * ramp) ** 2
        members = np.flatnonzero(which == number)
        for start in range(0, len(members), step):
            rows = members[start : start + step]
            gated = values[rows, index[0] : index[-1] + 1]
            if is_complex:
                spectra[rows] = fft.fft(gated * window, size)[:, bins]
                continue
            offsets, firsts = gated @ (window / window.sum())[:, None], gated[:, :1]
            # A flat trace must leave zeros, or its mean's rounding would pass for a signal.
            gated -= np.where(abs(offsets - firsts) <= _ROUNDING * abs(firsts), firsts, offsets)
            padded = np.zeros((len(rows), size))
            np.multiply(gated, window, out=padded[:, : len(index)])
            spectra[rows] = fft.rfft(padded, overwrite_x=True)[:, bins]
    spectra[:, mirrored] = spectra[:, mirrored].conj()
    return spectra


def _clipped(values: Floats, wanted: Floats) -> int:
    """How many wanted samples lie on a rail: a level that the record holds and never passes."""
    count = 0
    for extremes, inward in ((values.max(axis=1), -1), (values.min(axis=1), 1)):
        rail = extremes[np.argmin(inward * extremes)]
        reaching = np.flatnonzero(extremes == rail)
        rows, columns = np.divmod(np.flatnonzero(values[reaching] == rail), values.shape[1])
        rows = reaching[rows]
        # The levels of a converter that does not clip get rarer towards the extreme.
        below = int(np.count_nonzero(values[rows[:64]] == rail + inward))
        held = np.count_nonzero((np.diff(columns) == 1) & (np.diff(rows) == 0))
        if rail and held > max(2, below):
            count += int(np.sum((columns >= wanted[rows, 0]) & (columns <= wanted[rows, 1])))
    return count
