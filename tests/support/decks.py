"""A probe's scan along a row of bars, of any length. Lengths are in wavelengths."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from mfmusic.core import Box
from mfmusic_client import PackedArray
from tests.support import probes

STEP, SAMPLES, BEAM = 0.35, 128, 0.5  # the beam's half width at 1/e, in radians


@dataclass(frozen=True)
class Deck:
    bars: np.ndarray  # [M][2]
    places: np.ndarray  # [J][2]
    values: np.ndarray  # [J][N], int16

    @property
    def region(self):
        return Box([0.0, 2.0], [float(self.places[-1, 0]), 6.0])

    def traces(self):
        return probes.traces_of(self.values, self.places, self.places)

    def request(self, **fields):
        traces = {"values": PackedArray.from_array(self.values).model_dump()}
        measurement = {
            "traces": traces | {"sample_rate_hz": probes.RATE},
            "wave_speed": 1.0,
            "receiver_positions": self.places.tolist(),
            "backscatter": True,
        }
        region = {"lower": self.region.lower, "upper": self.region.upper}
        return {"measurement": measurement, "region": region} | fields

    def assert_found(self, positions):
        """Each bar once, within a quarter of a wavelength, and nothing else."""
        near = cdist(np.reshape(positions, (-1, 2)), self.bars) < 0.25
        assert near.sum(axis=0).tolist() == [1] * len(self.bars)
        assert len(near) == len(self.bars)


def deck(length, along, seed=0, *, amplitudes=1.0, speeds=1.0):
    """With bars at the coordinates `along` [M], each under ground of its own speed."""
    rng = np.random.default_rng(seed)
    bars = np.column_stack([along, rng.uniform(3.5, 4.5, len(along))])
    x = np.arange(0, length, STEP)
    places, values = np.column_stack([x, 0 * x]), np.zeros((len(x), SAMPLES))
    for bar, amplitude, speed in zip(
        bars, *np.broadcast_arrays(amplitudes, speeds, along)[:2], strict=True
    ):
        rows = np.flatnonzero(np.abs(x - bar[0]) < 3 * bar[1])
        gains = np.exp(-((np.arctan2(x[rows] - bar[0], bar[1]) / BEAM) ** 2))
        near = places[rows]
        spectra = probes.echoes([bar], near, near, probes.BINS / speed, gains=amplitude * gains)
        values[rows] += probes.in_time(spectra)[:, :SAMPLES]
    values *= 8000 / (np.abs(values).max() or 1)
    return Deck(bars, places, (values + rng.normal(0, 100, values.shape)).astype(np.int16))
