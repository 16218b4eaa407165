"""False alarms, and position error against the Cramer-Rao bound.

Usage: python -m benchmarks.statistics
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from mfmusic.core import Ball, reconstruct
from mfmusic.core.bounds import position_bound
from mfmusic.core.geometry.paths import Geometry
from tests.support.scenes import POSITIONS, RADIUS, SWEEP, complex_noise, point_scene, positions_of

_SETUPS = ("fixed", "backscatter", "pairs")


@dataclass(frozen=True)
class Efficiency:
    miscounted: int
    error_over_bound: float
    within_two_std: float


def false_alarm_rate(trials: int) -> float:
    """Noise alone in varied set-ups. In every fifth its level differs by channel and frequency."""
    alarms = 0
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        scene = point_scene(
            POSITIONS[:, : 2 + seed % 2],
            setup=_SETUPS[seed % 3],
            receivers=int(rng.integers(6, 20)),
            wavenumbers=SWEEP[: rng.integers(8, 33)],
            seed=seed,
        )
        noise = complex_noise(rng, scene.values.shape)
        if seed % 5 == 0:
            noise *= rng.uniform(0.3, 3, (len(noise), 1)) * scene.wavenumbers ** rng.uniform(0, 2)
        alarms += bool(reconstruct(scene.but(values=noise).far_field(), Ball(RADIUS)).scatterers)
    return alarms / trials


def efficiency(trials: int) -> Efficiency:
    """Three points in white noise of 3% to 50%, with new directions each time."""
    ratios, covered, miscounted = [], [], 0
    for seed in range(trials):
        truth, amplitudes = POSITIONS[:, : 2 + seed % 2], np.array([1.0, -0.7, 1.4])
        options = {"q1": amplitudes, "setup": _SETUPS[seed % 3], "seed": seed}
        level = (0.03, 0.1, 0.2, 0.3, 0.5)[seed % 5]
        noise_std = level * np.sqrt(np.mean(np.abs(point_scene(truth, **options).values) ** 2))
        scene = point_scene(truth, noise=level, **options)
        result = reconstruct(scene.far_field(), Ball(RADIUS))
        if len(result.scatterers) != len(truth):
            miscounted += 1
            continue
        order = cdist(truth, positions_of(result)).argmin(axis=1)
        errors = np.abs(positions_of(result)[order] - truth)
        far_field = scene.far_field()
        geometry = Geometry.of_directions(far_field.incident, far_field.receivers)
        bound = position_bound(SWEEP, geometry, truth, amplitudes, noise_std, 2.0)
        ratios.extend((errors / bound).ravel())
        covered.extend((errors <= [2 * result.scatterers[m].position_std for m in order]).ravel())
    return Efficiency(
        miscounted, float(np.sqrt(np.mean(np.square(ratios)))), float(np.mean(covered))
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        print(f"false alarms in 1,000 measurements: {false_alarm_rate(1000):.1%}")
        print(f"in 300 scenes: {efficiency(300)}")
