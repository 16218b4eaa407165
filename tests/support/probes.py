"""Point scatterers before near antennas, from the formula alone. Lengths are in wavelengths."""

import numpy as np

from mfmusic.core import Channels, Spectra, Traces
from tests.support import flaws

SWEEP = 2 * np.pi * np.linspace(0.25, 1, 41)
RATE, LENGTH = 6.0, 512  # samples a period, and a trace
BINS = 2 * np.pi * np.fft.rfftfreq(LENGTH, 1 / RATE)[1:]


def circle(count, radius=1.0):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def line(count, pitch):
    return np.column_stack([pitch * (np.arange(count) - (count - 1) / 2), np.zeros(count)])


def every_pair(antennas):
    emitters, receivers = np.triu_indices(len(antennas))
    return antennas[emitters], antennas[receivers]


def echoes(points, emitters, receivers, k, *, amplitudes=1.0, gains=1.0):
    """[J][K], with the spreading of point sources and a flat spectrum. `gains` is [M][J]."""
    points = np.asarray(points, dtype=float)
    out, back = (np.linalg.norm(points[:, None] - end, axis=2) for end in (emitters, receivers))
    sizes = np.c_[amplitudes] * gains / (out * back) ** ((points.shape[1] - 1) / 2)
    return np.sum(sizes[..., None] * flaws.delays(k, out + back), axis=0)


def noisy(values, share, seed=0, level=None):
    noise = flaws.white_noise(np.random.default_rng(seed), values.shape)
    return values + share * (level or flaws.rms(values)) * noise


def sweep_of(values, emitters, receivers, k=SWEEP, **options):
    channels = Channels(emitter_positions=emitters, receiver_positions=receivers, **options)
    return Spectra.from_arrays(values, channels, wavenumbers=k)


def in_time(spectra, seed=0):
    """[J][N]: a ringing pulse of one period a unit of length, for `spectra` at `BINS`."""
    pulse = flaws.ringing_pulse(np.random.default_rng(seed), BINS, 2 * np.pi)
    return np.fft.irfft(np.pad(spectra * pulse, ((0, 0), (1, 0))).conj(), LENGTH)


def traces_of(values, emitters, receivers, **options):
    channels = Channels(emitter_positions=emitters, receiver_positions=receivers)
    return Traces.from_arrays(values, channels, sample_rate_hz=RATE, wave_speed=1.0, **options)
