"""Point scatterers between near antennas, in metres at centimetre wavelengths."""

from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core import Channels, Spectra, Traces
from tests.support import direct
from tests.support.scenes import complex_noise, random_directions

SWEEP = 60 + 8.0 * np.arange(32)
BODIES = np.array([[0.06, 0.05, 0.02], [-0.07, -0.02, 0.02]])
SPEED, RATE, CARRIER = 340.0, 96e3, 10e3  # of sound in air


@dataclass(frozen=True)
class NearScene:
    emitters: np.ndarray
    receivers: np.ndarray
    positions: np.ndarray
    wavenumbers: np.ndarray
    noise: float = 0.0

    def but(self, **changes):
        return replace(self, **changes)

    def paths(self, points):
        return direct.paths(self.emitters, self.receivers, points)

    def channels(self):
        return Channels(emitter_positions=self.emitters, receiver_positions=self.receivers)

    def spectra(self):
        waves = np.exp(1j * self.paths(self.positions)[..., None] * self.wavenumbers)
        values = waves.sum(axis=1) + self.noise * complex_noise(
            np.random.default_rng(0), waves[:, 0].shape
        )
        values *= self.wavenumbers**2
        return Spectra.from_arrays(values, self.channels(), wavenumbers=self.wavenumbers)

    def traces(self, samples):
        late = np.arange(samples) / RATE - self.paths(self.positions)[..., None] / SPEED
        values = np.sum(
            np.exp(-((1.5 * CARRIER * late) ** 2)) * np.cos(2 * np.pi * CARRIER * late), 1
        )
        values += self.noise * np.random.default_rng(0).normal(size=values.shape)
        return Traces.from_arrays(values, self.channels(), sample_rate_hz=RATE, wave_speed=SPEED)


def surrounded(dimension, *, channels=12, distance=0.4, noise=0.0, seed=0):
    """Pairs of antennas at random around the bodies."""
    rng = np.random.default_rng(seed)
    ends = (distance * random_directions(rng, channels, dimension) for _ in range(2))
    return NearScene(*ends, BODIES[:, :dimension], SWEEP, noise)


def line_array(dimension, *, elements=5, noise=0.0):
    """Every pair of the elements of a line along x, at y = -0.2."""
    line = np.zeros((elements, dimension))
    line[:, 0], line[:, 1] = np.linspace(-0.2, 0.2, elements), -0.2
    ends = np.repeat(line, elements, axis=0), np.tile(line, (elements, 1))
    return NearScene(*ends, BODIES[:, :dimension], SWEEP, noise)
