"""Scenes of point scatterers with known truth, from the paper's asymptotic formula."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from mfmusic.core import FarField
from mfmusic_client import Measurement

RADIUS = 5.0
SWEEP = np.pi / 10 * np.arange(1, 33)
POSITIONS = np.array([[2.0, 2.0, 2.0], [-1.0, -3.0, -1.0], [-3.0, 1.0, 2.0]])


@dataclass(frozen=True)
class Scene:
    wavenumbers: np.ndarray
    incident: np.ndarray
    receivers: np.ndarray
    values: np.ndarray
    positions: np.ndarray

    @property
    def transfers(self):
        return self.incident - self.receivers

    def but(self, **changes):
        return replace(self, **changes)

    def far_field(self, **options):
        return FarField.from_arrays(
            self.values,
            wavenumbers=self.wavenumbers,
            receivers=self.receivers,
            incident=self.incident,
            **options,
        )

    def measurement(self, **options):
        return Measurement.from_arrays(
            self.values,
            wavenumbers=self.wavenumbers,
            receiver_directions=self.receivers,
            incident_directions=self.incident,
            **options,
        )


def random_directions(rng, count, dimension):
    directions = rng.normal(size=(count, dimension))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def complex_noise(rng, shape):
    """Of unit variance."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def point_scene(
    positions=POSITIONS,
    *,
    q1=1.0,
    q2=0.0,
    setup="fixed",
    receivers=12,
    wavenumbers=SWEEP,
    noise=0.0,
    seed=0,
):
    """`receivers` is a count or the directions. `noise` is a share of the signal's RMS."""
    rng = np.random.default_rng(seed)
    positions = np.asarray(positions, dtype=float)
    dimension = positions.shape[1]
    if np.isscalar(receivers):
        receivers = random_directions(rng, receivers, dimension)
    incident = {
        "fixed": np.tile(np.eye(dimension)[0], (len(receivers), 1)),
        "backscatter": -receivers,
        "pairs": random_directions(rng, len(receivers), dimension),
    }[setup]
    k = wavenumbers[:, None]
    phases = np.exp(1j * k * ((incident - receivers) @ positions.T)[:, None, :])
    values = np.sum(k * (k * np.asarray(q1) + 1j * np.asarray(q2)) * phases, axis=2)
    values += noise * np.sqrt(np.mean(np.abs(values) ** 2)) * complex_noise(rng, values.shape)
    return Scene(wavenumbers, incident, receivers, values, positions)


def worst_error(found, truth):
    """The largest distance between matched positions; infinite if the counts differ."""
    if len(found) != len(truth):
        return np.inf
    distances = cdist(found, truth)
    return distances[linear_sum_assignment(distances)].max()


def positions_of(result):
    return np.array([scatterer.position for scatterer in result.scatterers])


def codes_of(result):
    return {caveat.code for caveat in result.caveats}
