"""Requests that misdescribe their data. A result passes if it is right, or not trusted."""

import numpy as np

from benchmarks.fresh_instruments import sweeps
from tests.support import flaws


def _turntable(rng):
    ends = sweeps.monostatic(sweeps.circle(np.radians(np.arange(0, 360, rng.choice([12, 15, 20])))))
    return sweeps.ideal(rng, ends, sweeps.sweep(rng, 37, 51), rng.uniform(4, 6), (2, 4))


def reversed_incidence(rng):
    """The incident direction is given as where the emitter stands."""
    ends = sweeps.far_ends(rng, rng.integers(6), rng.integers(16, 25))
    scene = sweeps.ideal(rng, ends, sweeps.sweep(rng, 37, 51), rng.uniform(4, 6), (2, 3))
    scene.ends["incident_directions"] = -ends["incident_directions"]
    return scene


def radians_for_degrees(rng):
    """Angles in radians are read as degrees."""
    scene = _turntable(rng)
    angles = np.arctan2(*scene.ends["receiver_directions"].T[::-1]) % (2 * np.pi)
    scene.ends = sweeps.monostatic(sweeps.circle(np.radians(angles)))
    return scene


def time_convention(rng):
    scene = sweeps.calibrated_ring(rng, (2, 4))
    scene.stated_convention = "exp(-iwt)"
    return scene


def channel_order(rng):
    """Sorted as text, as a listing sorts numbered files, or shuffled."""
    scene = _turntable(rng)
    count = len(scene.values)
    order = sorted(range(count), key=str) if rng.integers(2) else rng.permutation(count)
    scene.values, scene.flaws["order"] = scene.values[order], order
    return scene


def wave_speed(rng):
    scene = sweeps.calibrated_ring(rng, (2, 4))
    scene.stated_speed = scene.flaws["speed_ratio"] = rng.uniform(1.1, 1.6) ** rng.choice([-1, 1])
    return scene


def iq_imbalance(rng):
    scene, gain, skew = _turntable(rng), rng.uniform(1.05, 1.25), np.radians(rng.uniform(3, 12))
    scene.values = flaws.with_iq_imbalance(scene.values, gain, skew)
    scene.flaws |= {"q_gain": gain, "skew": skew}
    return scene


SLIPS = (
    reversed_incidence,
    radians_for_degrees,
    time_convention,
    channel_order,
    wave_speed,
    iq_imbalance,
)


def slips(rng, number):
    slip = SLIPS[number % len(SLIPS)]
    scene = slip(rng)
    scene.slip = slip.__name__
    return scene.add_noise(rng, rng.uniform(0.01, 0.08))
