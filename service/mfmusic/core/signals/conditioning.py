"""Signals as instruments give them, to traces of a short pulse or to complex sweeps."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from mfmusic.core.arrays import median
from mfmusic.core.inputs import Spectra, Traces, geometry_of

# Of the pulse's highest power. Where it is weaker, dividing by it would only raise the noise.
_WEAKEST = 0.03
_FEWEST_BEAT_SAMPLES, _EVEN = 16, 0.01  # and the share by which their steps may differ


def conditioned(traces: Traces) -> Traces:
    """Without an I/Q receiver's offset, and with a pulse that was sent compressed."""
    values = traces.values
    if np.iscomplexobj(values):
        # The offset lies within the band, where a mean would take some of the echoes too.
        offsets = median(values.real, 1) + 1j * median(values.imag, 1)
        traces = replace(traces, values=values - offsets[:, None])
    return traces if traces.pulse is None else _compressed(traces)


def is_beat_signal(sweep: Spectra) -> bool:
    """Whether the samples are real parts, as from an FMCW radar with one mixer.

    Magnitudes never change their sign. A far field's paths have both signs, so it cannot be told
    from its mirror image.
    """
    steps = np.diff(np.sort(sweep.wavenumbers))
    return bool(
        len(steps) >= _FEWEST_BEAT_SAMPLES
        and not sweep.values.imag.any()
        and sweep.values.real.min() < 0 < sweep.values.real.max()
        and np.ptp(steps) < _EVEN * steps.mean()
        and not geometry_of(sweep.channels)[0].is_far
    )


def analytic(sweep: Spectra) -> Spectra:
    """cos(k L + phase) becomes exp(i (k L + phase)), since every whole path L is positive."""
    order = np.argsort(sweep.wavenumbers)
    beats, size = sweep.values.real[:, order], fft.next_fast_len(2 * len(order))
    spectra = fft.rfft(beats - beats.mean(axis=1, keepdims=True), size)
    values = 2 * fft.ifft(spectra, size)[:, : len(order)]
    return replace(sweep, values=values[:, np.argsort(order)])


def _compressed(traces: Traces) -> Traces:
    """Each spectrum times W conj(P) / (|P|^2 + floor), for the pulse's P.

    W is |P|^2 smoothed by a quarter of its own width, and squared. That takes out a chirp's
    sharp edges and ripples, whose sidelobes would pass for faint bodies.
    """
    assert traces.pulse is not None
    values, length = traces.values, traces.values.shape[1]
    size = fft.next_fast_len(length + len(traces.pulse))
    spectrum = fft.fft(traces.pulse / np.abs(traces.pulse).max(), size)
    powers = np.abs(spectrum) ** 2 / np.abs(spectrum).max() ** 2
    is_complex = np.iscomplexobj(values)
    width = powers.sum() ** 2 / (powers @ powers) / (1 if is_complex else 2)  # in bins
    window = gaussian_filter1d(powers, width / 4, mode="wrap") ** 2
    spectra = fft.fft(values if is_complex else values - values.mean(axis=1, keepdims=True), size)
    spectra *= window * spectrum.conj() / (np.abs(spectrum).max() ** 2 * (powers + _WEAKEST))
    short = fft.ifft(spectra, overwrite_x=True)[:, :length]
    return replace(traces, values=short if is_complex else short.real.copy(), pulse=None)
