"""The families that sweep in frequency. The shortest wavelength is one."""

import numpy as np
from scipy.stats import special_ortho_group

from benchmarks.fresh_instruments.discs import disc_samples
from benchmarks.fresh_instruments.scene import Scene
from benchmarks.fresh_scenes import directions, positions
from mfmusic.core import Body, Channels, simulate
from tests.support import flaws


def sweep(rng, fewest, most):
    return 2 * np.pi * np.linspace(rng.uniform(0.15, 0.4), 1, rng.integers(fewest, most + 1))


def circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def full_turn(rng, count):
    return circle(rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.arange(count) / count)


def monostatic(towards):
    return {"incident_directions": -towards, "receiver_directions": towards}


def pairs_of(antennas, emitters, receivers):
    return {"emitter_positions": antennas[emitters], "receiver_positions": antennas[receivers]}


def contrasts(rng, count):
    return rng.uniform(0.5, 1.2, count) * np.where(rng.uniform(size=count) < 0.25, -0.7, 1)


def samples_of(rng, centers, k, ends, *, radii=(0.13, 0.2), q1=None):
    """Full-wave samples [J][K] of discs, or of ovals in 3-D and in every third scene in 2-D."""
    count, dimension = centers.shape
    radii, q1 = rng.uniform(*radii, count), contrasts(rng, count) if q1 is None else q1
    if count and dimension == 2 and rng.uniform() < 2 / 3:
        return disc_samples(centers, radii, q1, k, Channels(**ends))
    bodies = [
        Body(
            center,
            radius * rng.uniform(0.85, 1.15, dimension),
            contrast,
            orientation=special_ortho_group.rvs(dimension, random_state=rng),
        )
        for center, radius, contrast in zip(centers, radii, q1, strict=True)
    ]
    return simulate(bodies, wavenumbers=k, channels=Channels(**ends)).recording.values


def ideal(rng, ends, k, radius, counts):
    """Between `counts` bodies in a ball, seen by a perfect instrument."""
    dimension = next(iter(ends.values())).shape[1]
    count = rng.integers(*counts, endpoint=True)
    truth = positions(rng, count, dimension, reach=0.88 * radius, apart=1.5)
    return Scene(ends, samples_of(rng, truth, k, ends), {"radius": radius}, truth, k)


def far_ends(rng, number, channels):
    """Backscatter and one incident wave by turns. Every third scene is in 3-D."""
    towards = directions(rng, channels) if number % 3 == 2 else full_turn(rng, channels)
    if number % 2:
        return monostatic(towards)
    incident = np.tile(directions(rng, 1, towards.shape[1]), (channels, 1))
    return {"incident_directions": incident, "receiver_directions": towards}


def with_noise(rng, scene, level=None):
    return scene.add_noise(rng, rng.uniform(0.03, 0.15), level)


def with_response(rng, scene, **options):
    scene.values = scene.values * flaws.response(rng, scene.wavenumbers, **options)
    scene.flaws["response"] = True
    return scene


def with_delay(scene, paths):
    scene.values = scene.values * flaws.delays(scene.wavenumbers, paths)
    scene.flaws["delay"] = paths
    return scene


def turntable(rng, number, empty=False):
    k, radius = sweep(rng, 81, 131), rng.uniform(4, 6.5)
    towards = full_turn(rng, rng.choice([18, 24, 36, 45, 72]))
    ends = monostatic(towards)
    if number % 3 == 1:  # Two horns side by side.
        squint = rng.uniform(0.05, 0.35)
        ends["receiver_directions"] = circle(np.arctan2(*towards.T[::-1]) + squint)
    while True:
        truth = positions(
            rng, 0 if empty else rng.integers(1, 5), 2, reach=0.88 * radius, apart=1.5
        )
        if empty or number % 4:
            break
        if np.all(np.linalg.norm(truth[1:], axis=1) > 1.5):
            truth[0] = 0
            break
    scene = Scene(ends, samples_of(rng, truth, k, ends), {"radius": radius}, truth, k)
    level = flaws.rms(scene.values) or 1.0
    # An echo with the path of the axis could not be told from a body there.
    paths = rng.choice([-1, 1], 3) * rng.uniform(3, 6 * radius, 3)
    levels = 25 ** rng.uniform(size=3)
    scene.values = scene.values + flaws.standing_echoes(rng, k, paths, level * levels)
    scene.flaws |= {"standing_paths": paths, "standing_levels": levels}
    response = flaws.response(rng, k)
    scene.values *= response / flaws.rms(response)
    scene.flaws["response"] = True
    return with_noise(rng, with_delay(scene, rng.uniform(-2, 2)), level)


def sector(rng, number):
    width = np.radians(rng.uniform(18, 70))
    angles = rng.uniform(0, 2 * np.pi) + np.linspace(0, width, rng.integers(16, 33))
    scene = ideal(rng, monostatic(circle(angles)), sweep(rng, 37, 61), rng.uniform(4, 6), (1, 3))
    # A delay looks like a shift in range here, and so does a chirp, so both stay small.
    if number % 2:
        scene = with_response(rng, scene, most_chirp=1.5)
    scene = with_delay(scene, rng.uniform(-0.3, 0.3))
    scene.tolerance = 0.5
    return scene.add_noise(rng, rng.uniform(0.005, 0.02))


def channel_delays(rng, number):
    ends = far_ends(rng, number, rng.integers(20, 33))
    scene = ideal(rng, ends, sweep(rng, 37, 51), rng.uniform(4, 6), (1, 5))
    transfers = ends["incident_directions"] - ends["receiver_directions"]
    paths = rng.normal(size=len(transfers))
    # What looks like a shift of the whole scene could not be told from one.
    paths -= transfers @ np.linalg.lstsq(transfers, paths)[0]
    return with_noise(rng, with_delay(scene, paths * rng.uniform(0.08, 0.3) / flaws.rms(paths)))


def faulty_channels(rng, number):
    ends = far_ends(rng, number, rng.integers(18, 33))
    scene = with_noise(rng, ideal(rng, ends, sweep(rng, 37, 51), rng.uniform(4, 6), (1, 5)))
    scene.values, faults = flaws.with_faulty_channels(rng, scene.values, rng.uniform(0.005, 0.02))
    scene.flaws |= faults
    return scene


def outside(rng, number):
    ends, k = far_ends(rng, number, rng.integers(18, 29)), sweep(rng, 61, 71)
    dimension, radius = ends["receiver_directions"].shape[1], rng.uniform(3, 4.5)
    truth = positions(rng, number % 4, dimension, reach=0.85 * radius, apart=1.5)
    count = rng.integers(1, 4)
    while True:
        others = directions(rng, count, dimension) * radius * rng.uniform(1.3, 3.8, (count, 1))
        if np.all(np.linalg.norm(others - np.roll(others, 1, 0), axis=1) > 1) or count == 1:
            break
    q1 = np.append(contrasts(rng, len(truth)), rng.uniform(1.5, 3, count))
    values = samples_of(rng, np.vstack([truth, others]), k, ends, q1=q1)
    scene = Scene(ends, values, {"radius": radius}, truth, k, flaws={"outsiders": others})
    return scene.add_noise(rng, rng.uniform(0.02, 0.08))


def metal(rng, number):
    towards, k, radius = full_turn(rng, rng.integers(30, 49)), sweep(rng, 33, 45), rng.uniform(5, 7)
    ends = monostatic(towards)
    if number % 3 == 2:
        ends["receiver_directions"] = np.roll(towards, rng.integers(1, 6), axis=0)
    truth = positions(rng, rng.integers(1, 4), 2, reach=radius - 1.3, apart=3.2)
    radii, kinds = rng.uniform(0.25, 1.1, len(truth)), rng.choice(["soft", "hard"], len(truth))
    values = disc_samples(truth, radii, kinds, k, Channels(**ends))
    described = {"radii": radii, "surfaces": kinds}
    return with_noise(rng, Scene(ends, values, {"radius": radius}, truth, k, flaws=described))


def calibrated_ring(rng, counts):
    count, radius = rng.integers(7, 13), rng.uniform(3.8, 5.5)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count
    antennas = circle(angles) * radius * rng.uniform(1.25, 2.6)
    ends = pairs_of(antennas, *np.triu_indices(count, rng.integers(2)))
    return ideal(rng, ends, sweep(rng, 45, 61), radius, counts)


def ring(rng, number):
    return with_noise(rng, with_response(rng, calibrated_ring(rng, (1, 6))))


def dome(rng, number):
    count, radius = rng.integers(12, 19), rng.uniform(3.5, 4.5)
    heights = (np.arange(count) + 0.5) / count
    around = circle(np.arange(count) * np.pi * (3 - np.sqrt(5))) * np.sqrt(1 - heights**2)[:, None]
    antennas = np.column_stack([around, heights]) * radius * rng.uniform(1.4, 2.1)
    pairs = rng.permutation(np.transpose(np.triu_indices(count)))[: rng.integers(34, 56)]
    scene = ideal(rng, pairs_of(antennas, *pairs.T), sweep(rng, 41, 53), radius, (1, 4))
    return with_noise(rng, with_response(rng, scene))


def few_antennas(rng, number):
    dimension, radius = 2 + (number % 3 == 2), rng.uniform(4, 5.5)
    count = 3 * dimension + rng.integers(2)
    towards = directions(rng, count) if dimension == 3 else full_turn(rng, count)
    antennas = (towards + rng.normal(0, 0.08, towards.shape)) * radius * rng.uniform(1.7, 3)
    emitters = np.arange(count) if number % 2 else np.zeros(count, dtype=int)
    ends = pairs_of(antennas, emitters, np.arange(count))
    return with_noise(rng, ideal(rng, ends, sweep(rng, 65, 85), radius, (1, 4)))
