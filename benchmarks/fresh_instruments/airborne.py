"""An X-band radar that flies past a patch of ground, with its phases referred to the centre."""

import numpy as np
from scipy.spatial.distance import pdist

from benchmarks.fresh_instruments.scene import LIGHT, Scene
from benchmarks.fresh_instruments.sweeps import circle
from mfmusic.core import Body, Channels, simulate
from mfmusic.core.inputs import geometry_of
from tests.support import flaws

CLUTTER_REACH = 1.25  # times the region: the beam lights more ground than is searched
GRAINS_A_CELL = 3
BINS_A_CELL = 32  # Rounding a grain's path to these changes its phase by 0.05 rad at most.


def airborne(rng, number):
    """A few reflectors, the weakest 20 to 35 dB above the clutter in a resolution cell."""
    hertz = rng.uniform(9.3e9, 10.2e9)
    metre, band = hertz / LIGHT, rng.uniform(0.04, 0.065)
    distance, half = rng.uniform(7e3, 12e3) * metre, rng.uniform(5, 10, 2) * metre
    elevation, aperture = np.radians([rng.uniform(25, 50), rng.uniform(2, 4)])
    cells = 1 / (2 * np.cos(elevation) * np.array([band, aperture]))  # in range, and across
    steps = np.ceil(2.2 * CLUTTER_REACH * np.hypot(*half) / cells).astype(int)  # Nothing aliases.
    k = 2 * np.pi * np.linspace(1 - band, 1, steps[0])
    track = circle(rng.uniform(0, 2 * np.pi) + np.linspace(0, aperture, steps[1]))
    antennas = distance * np.c_[track * np.cos(elevation), np.full(len(track), np.sin(elevation))]
    antennas += np.cumsum(rng.normal(0, 0.02 * metre, antennas.shape), axis=0)  # known drift
    ends = {
        "receiver_positions": antennas,
        "backscatter": True,
        "extra_path": -2 * np.linalg.norm(antennas, axis=1),
    }
    count = rng.integers(2, 7)
    while True:
        truth = np.c_[rng.uniform(-0.9, 0.9, (count, 2)) * half, np.zeros(count)]
        if pdist(truth).min() > 4 * cells.max():
            break
    strengths = np.append(1, 6 ** rng.uniform(size=count - 1))
    bodies = [Body(at, 1.0, q1) for at, q1 in zip(truth, strengths, strict=True)]
    channels = Channels(**ends)
    values = simulate(bodies, wavenumbers=k, channels=channels, model="point").recording.values
    weakest = flaws.rms(values) / np.linalg.norm(strengths)

    lit_cells = np.prod(2 * CLUTTER_REACH * half / cells)
    grains = rng.uniform(-1, 1, (int(GRAINS_A_CELL * lit_cells), 3)) * [*CLUTTER_REACH * half, 0]
    clutter = _clutter(rng, geometry_of(channels)[0].paths(grains), k)
    decibels = rng.uniform(20, 35)
    values += clutter * weakest * 10 ** (-decibels / 20) * np.sqrt(lit_cells) / flaws.rms(clutter)
    region = {"lower": [*-half, 0], "upper": [*half, 0]}
    scene = Scene(ends, values, region, truth, k, tolerance=cells.max() / 2, medium=(LIGHT, hertz))
    scene.flaws |= {"weakest_over_clutter_db": decibels, "strengths": strengths}
    return scene.add_noise(rng, rng.uniform(0.05, 0.3))


def _clutter(rng, paths, k):
    """[J][K] of grains of random amplitude with the paths [G][J], summed in fine range bins."""
    step = 2 * np.pi / np.ptp(k) / BINS_A_CELL
    bins = np.round((paths - paths.min()) / step).astype(int)
    echoes = flaws.white_noise(rng, (len(paths), 1)) * np.exp(1j * k.mean() * paths)
    profiles = np.zeros((paths.shape[1], bins.max() + 1), dtype=complex)
    np.add.at(profiles, (np.arange(paths.shape[1]), bins), echoes)
    centres = paths.min() + step * np.arange(profiles.shape[1])
    return profiles @ flaws.delays(k - k.mean(), centres) * k**2
