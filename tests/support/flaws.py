"""What a real instrument does to ideal samples, for tests and for benchmark scenes.

Samples are [J][K] in exp(-iwt) at wavenumbers `k` [K]. Delays are lengths of path.
"""

import numpy as np


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def white_noise(rng, shape):
    """Complex, with a variance of one."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def delays(k, paths):
    """The factor [K] of one delay, or [J][K] of a delay for each channel."""
    return np.exp(1j * np.multiply.outer(paths, k))


def response(rng, k, most_chirp=3.0):
    """[K]: a pass band with an internal echo and a chirp, in radians at the band's edges."""
    x = (2 * k - k.min() - k.max()) / np.ptp(k)  # -1 to 1 over the band
    x = x - rng.uniform(-0.2, 0.2)
    band = np.exp(-((x / rng.uniform(0.6, 1.3)) ** 2) / 2)
    chirp = np.exp(1j * (rng.uniform(-1, 1) * most_chirp * x**2 + rng.uniform(0, 2 * np.pi)))
    lag = rng.uniform(1.5, 5) * 2 * np.pi / np.ptp(k)  # in range cells
    return band * chirp * (1 + rng.uniform(0.1, 0.35) * _phase(rng) * delays(k, lag))


def standing_echoes(rng, k, paths, levels):
    """[K]: echoes that every channel shares, each with a sloping spectrum and an RMS of `level`."""
    spectra = [(k / k.max()) ** rng.uniform(-0.5, 1.5) * delays(k, path) for path in paths]
    return sum(
        level * _phase(rng) * spectrum / rms(spectrum)
        for level, spectrum in zip(levels, spectra, strict=True)
    )


def beam(antennas, points, axis, half_width):
    """[M][J]: the one-way gain of antennas [J][d] that look along `axis`, at points [M][d].

    It is a Gaussian that falls to one half at `half_width`, in radians.
    """
    towards = np.asarray(points)[:, None] - antennas
    cosines = towards @ axis / np.linalg.norm(towards, axis=-1)
    return 0.5 ** ((np.arccos(cosines.clip(-1, 1)) / half_width) ** 2)


def layer(k, emitters, receivers, depth):
    """The echo, of magnitude about one, of the plane where the last coordinate is `depth`."""
    images = np.column_stack([emitters[:, :-1], 2 * depth - emitters[:, -1]])
    paths = np.linalg.norm(images - receivers, axis=1)
    return delays(k, paths) * np.sqrt(paths.min() / paths)[:, None]


def direct_coupling(k, emitters, receivers, lag=0.0):
    """The wave straight from emitter to receiver, `lag` late, of magnitude up to one."""
    paths = np.linalg.norm(emitters - receivers, axis=1)
    return delays(k, paths + lag) / np.sqrt(1 + paths * k.mean() / (8 * np.pi))[:, None]


def with_faulty_channels(rng, values, spikes=0.01):
    """Two channels swapped, one inverted, one loud noise, and a share of wild samples.

    Returns the samples, and which channels have which fault.
    """
    first, second, inverted, loud = rng.choice(len(values), 4, replace=False).tolist()
    level, faulty = rms(values), values.copy()
    faulty[[first, second]] = values[[second, first]]
    faulty[inverted] *= -1
    faulty[loud] = rng.uniform(2, 10) * level * white_noise(rng, values.shape[1])
    wild = rng.uniform(size=values.shape) < spikes
    faulty[wild] += rng.uniform(5, 20) * level * white_noise(rng, wild.sum())
    return faulty, {"swapped": [first, second], "inverted": inverted, "loud": loud}


def with_iq_imbalance(values, gain, skew):
    """Q has `gain` times the gain of I, and is `skew` radians off the right angle."""
    return values.real + 1j * gain * (values.imag * np.cos(skew) + values.real * np.sin(skew))


def ringing_pulse(rng, k, center):
    """[K]: the spectrum of a pulse about the wavenumber `center`, with a weaker repeat."""
    deviation = center * rng.uniform(0.5, 0.9) / np.sqrt(np.log(256))
    repeat = rng.uniform(0.1, 0.3) * _phase(rng) * delays(k, rng.uniform(2, 5) * 2 * np.pi / center)
    return np.exp(-(((k - center) / deviation) ** 2) / 2) * _phase(rng) * (1 + repeat)


def digitised(traces, full_scale, offset=0.0):
    """As a 16-bit converter gives them, clipped at `full_scale`. `offset` is a share of that."""
    return np.round((traces / full_scale + offset) * 32767).clip(-32768, 32767).astype("<i2")


def _phase(rng):
    return np.exp(2j * np.pi * rng.uniform())
