"""Traces from below a surface, among walls and in grain, from travel times alone.

The unit of time is the pulse's period, and the bodies lie in a medium of speed one.
"""

import numpy as np

from mfmusic.core import Box, Channels, Traces
from tests.support import probes

RATE, LENGTH, START = 5.0, 512, -4.0
HERTZ = np.fft.rfftfreq(LENGTH, 1 / RATE)
PULSE = np.exp(-(((HERTZ - 1) / 0.4) ** 2))

_X = probes.line(60, 0.4)
SCAN = np.add(_X, [-0.3, 0]), np.add(_X, [0.3, 0])
ARRAY = probes.every_pair(probes.line(12, 1.0))
POINTS = np.array([[-4.0, 8.0], [3.0, 11.0]])
BOX = Box([-9, 4], [9, 16])


def leg_times(antennas, points, surface=None):
    """[M][J]. `surface` is the speed at the antennas, and its plane's depth and slope."""
    if surface is None:
        return np.linalg.norm(points[:, None] - antennas, axis=2)
    speed, depth, slope = surface
    ends, starts = np.broadcast_arrays(points[:, None], antennas)

    def times(across):
        crossing = np.concatenate([across, depth + across @ np.c_[np.atleast_1d(slope)]], axis=2)
        before, beyond = (np.linalg.norm(crossing - end, axis=2) for end in (starts, ends))
        return before / speed + beyond

    # Fermat's principle, by a pattern search for the place at which the ray crosses.
    across, ways = starts[..., :-1].copy(), np.eye(points.shape[1] - 1)
    for step in np.repeat(4 * 0.5 ** np.arange(12), 3):
        for way in [*ways, *-ways]:
            across += step * way * (times(across + step * way) < times(across))[..., None]
    return times(across)


def point_echoes(points, antennas, surface=None, strengths=1.0):
    """[J][F], with NumPy's sign of phase. A body at a time of 10 has the amplitude 1."""
    out, back = (leg_times(end, np.asarray(points, dtype=float), surface) for end in antennas)
    sizes = np.c_[strengths] * 10 / np.sqrt(out * back)
    return np.array([s @ at(t) for s, t in zip(sizes.T, (out + back).T, strict=True)])


def plane_echo(antennas, depth, slope=0.0, speed=1.0):
    """From the emitters' mirror images."""
    emitters, receivers = antennas
    normal = np.append(-np.atleast_1d(slope), 1.0)
    images = emitters + 2 * np.outer(depth - emitters @ normal, normal) / (normal @ normal)
    return at(np.linalg.norm(images - receivers, axis=1) / speed)


def direct_wave(antennas, speed=1.0):
    return at(np.linalg.norm(antennas[0] - antennas[1], axis=1) / speed)


def grain(antennas, level, seed=0):
    """Two points a square wavelength, whose RMS strength is `level`."""
    rng = np.random.default_rng(seed)
    points = rng.uniform([-14, 2], [14, 20], (1000, 2))
    return point_echoes(points, antennas, strengths=rng.normal(0, level, len(points)))


def at(times):
    return np.exp(-2j * np.pi * np.outer(times, HERTZ))


def signals(spectra, pulse=PULSE, start=START, noise=0.02):
    """[J][N]"""
    values = np.fft.irfft(spectra * pulse * at([-start]), LENGTH) / np.fft.irfft(PULSE).max()
    return (values + np.random.default_rng(0).normal(0, noise, values.shape))[:, :400]


def traces(values, antennas, **options):
    """With the true speed and time zero, unless the `options` say otherwise."""
    known = {"sample_rate_hz": RATE}
    known |= {} if "wave_speed_range" in options else {"wave_speed": 1.0}
    known |= {} if "start_time_range_s" in options else {"start_time_s": START}
    return Traces.from_arrays(values, channels(antennas), **known | options)


def channels(antennas):
    return Channels(emitter_positions=antennas[0], receiver_positions=antennas[1])
