"""Draw benchmark scenes afresh with the finite model: `fresh_scenes.py FOLDER [FAMILY ...]`.

Each FAMILY.jsonl has a scene a line: `request`, `truth`, `tolerance`, and for diagnosis `bodies`,
as `POST /v1/simulations` takes them. docs/simulation.md describes the families. A scene depends
only on the seed, its family and its number.
"""

import argparse
import json
import zlib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import special_ortho_group

from mfmusic.core import Body, simulate
from mfmusic_client import Measurement

REGION_RADIUS = 5.0
FARTHEST_BODY = 4.5
PAPER_SWEEP = np.arange(1, 33) * np.pi / 10
WAVELENGTH = 0.625  # The shortest, in every family.
EMPTY_NOISE_STD = 0.008
PAPER_BODIES = [
    Body([2, 2, 2], [0.2, 0.2, 0.1], q1=-0.5, q2=0.5),
    Body([-1, -3, -1], [0.1, 0.1, 0.2], q1=1.0),
    Body([-3, 1, 2], [0.1, 0.1, 0.1], q1=2.0, q2=1.0),
]


@dataclass
class Scene:
    bodies: list[Body]
    receivers: np.ndarray  # [J][d]
    backscatter: bool
    wavenumbers: np.ndarray = field(default_factory=PAPER_SWEEP.copy)  # [K]
    noise: float = 0.1  # As a share of the data's Frobenius norm.
    gains: np.ndarray | float = 1.0  # [J][1], applied to signal and noise alike

    @property
    def incident(self):
        return -self.receivers if self.backscatter else np.eye(1, self.receivers.shape[1])


def directions(rng, count, dimension=3):
    vectors = rng.normal(size=(count, dimension))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def positions(rng, count, dimension=3, *, reach=FARTHEST_BODY, apart=2 * WAVELENGTH):
    """Uniform in a ball, no two closer than `apart`."""
    while True:
        radii = reach * rng.uniform(size=(count, 1)) ** (1 / dimension)
        points = radii * directions(rng, count, dimension)
        if np.all(pdist(points) >= apart):
            return points


def body_at(rng, position, semi_axes, q1=None):
    """Turned at random, of either sign unless `q1` is given, and absorbing every other time."""
    if q1 is None:
        q1 = rng.choice([rng.uniform(0.5, 1.2), -rng.uniform(0.5, 0.8)])
    q2 = rng.choice([0.0, rng.uniform(0.2, 1.5)])
    orientation = special_ortho_group.rvs(len(position), random_state=rng)
    return Body(position, semi_axes, q1, q2, orientation)


def random_scene(rng, number, *, counts=(2, 4), channels=12, dimension=3):
    centers = positions(rng, rng.integers(*counts, endpoint=True), dimension)
    bodies = [body_at(rng, center, rng.uniform(0.08, 0.14, dimension)) for center in centers]
    return Scene(bodies, directions(rng, channels, dimension), number % 2 == 1)


def close_pair(rng, number):
    [middle] = positions(rng, 1, reach=4.0)
    [half] = directions(rng, 1) * WAVELENGTH / 4
    bodies = [body_at(rng, middle + side * half, rng.uniform(0.04, 0.06, 3)) for side in (1, -1)]
    return Scene(bodies, directions(rng, 12), number % 2 == 1)


def cancelling(rng, number):
    """Two opposite bodies with the same projection in channels 0 and 1, and a third."""
    scene = Scene([], directions(rng, 12), number % 2 == 1)
    unseen = np.cross(*(scene.incident - scene.receivers)[:2])
    half = 0.75 * unseen / np.linalg.norm(unseen)
    middle, third = positions(rng, 2, reach=3.25, apart=2.25)
    contrasts = ((middle + half, 0.8), (middle - half, -0.8), (third, 1.0))
    return replace(scene, bodies=[Body(center, [0.05] * 3, q1) for center, q1 in contrasts])


def offset_band(rng, number):
    sweep = PAPER_SWEEP[-1] * (np.arange(33) + 100 / 3) / (32 + 100 / 3)
    return replace(random_scene(rng, number), wavenumbers=sweep)


def uneven_sweep(rng, number):
    sweep = np.append(np.sort(rng.uniform(1.0, PAPER_SWEEP[-1], 39)), PAPER_SWEEP[-1])
    return replace(random_scene(rng, number), wavenumbers=sweep)


def uncalibrated(rng, number):
    gains = 2 ** rng.uniform(-1, 1, (12, 1)) * np.exp(2j * np.pi * rng.uniform(size=(12, 1)))
    return replace(random_scene(rng, number), gains=gains)


def large_body(rng, number):
    """Round or oval bodies, half a wavelength to a whole one across, in 2-D and 3-D by turns."""
    dimension = 2 + number // 2 % 2
    bodies = []
    for center in positions(rng, rng.integers(1, 4), dimension, apart=2.5 * WAVELENGTH):
        shape = np.append(1, rng.uniform(0.5, 1, dimension - 1) ** rng.integers(2))
        semi_axes = shape * rng.uniform(0.5, 1.0) * WAVELENGTH / 2
        q1 = -rng.uniform(0.3, 0.5) if rng.uniform() < 0.3 else rng.uniform(0.3, 2.0)
        bodies.append(body_at(rng, center, semi_axes, q1))
    return Scene(bodies, directions(rng, 16, dimension), number % 2 == 1)


FAMILIES = {
    "large-body": large_body,
    "random-2d": lambda rng, n: random_scene(rng, n, counts=(1, 6), channels=16, dimension=2),
    "close-pair": close_pair,
    "random-3d": lambda rng, n: random_scene(rng, n, counts=(1, 6), channels=16),
    "paper-fixed": lambda rng, n: Scene(PAPER_BODIES, directions(rng, 12), False),
    "paper-backscatter": lambda rng, n: Scene(PAPER_BODIES, directions(rng, 12), True),
    "heavy-noise": lambda rng, n: Scene(PAPER_BODIES, directions(rng, 12), n % 2 == 1, noise=0.5),
    "cancelling": cancelling,
    "offset-band": offset_band,
    "uneven-sweep": uneven_sweep,
    "uncalibrated": uncalibrated,
    "empty": lambda rng, n: Scene([], directions(rng, 12), n % 2 == 1),
}


def generator_of(family, number, seed):
    return np.random.default_rng([seed, zlib.crc32(family.encode()), number])


def draw(family, number, seed):
    """One line of a family's file, as a dictionary."""
    rng = generator_of(family, number, seed)
    scene = FAMILIES[family](rng, number)
    simulation = simulate(
        scene.bodies,
        wavenumbers=scene.wavenumbers,
        receivers=scene.receivers,
        incident=scene.incident,
    )
    values = simulation.far_field.values
    # The noise is uniform, as the paper's is, where `simulate` would make it Gaussian.
    noise = rng.uniform(-1, 1, values.shape) + 1j * rng.uniform(-1, 1, values.shape)
    norm = scene.noise * np.linalg.norm(values) or EMPTY_NOISE_STD * np.sqrt(values.size)
    measurement = Measurement.from_arrays(
        scene.gains * (values + noise * norm / np.linalg.norm(noise)),
        wavenumbers=scene.wavenumbers,
        receiver_directions=scene.receivers,
        incident_directions=None if scene.backscatter else scene.incident,
        backscatter=scene.backscatter,
    )
    return {
        "request": {
            "measurement": measurement.model_dump(exclude_defaults=True),
            "region": {"radius": REGION_RADIUS},
        },
        "truth": [body.position for body in scene.bodies],
        "tolerance": WAVELENGTH / 4,
        "bodies": [asdict(body) for body in scene.bodies],
    }


def main(description, families, draw, count):
    """The command line of a generator of scenes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("families", nargs="*", help=f"by default all: {', '.join(families)}")
    parser.add_argument("--count", type=int, default=count, help=f"scenes a family ({count})")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.families) - set(families):
        parser.error(f"no family {', '.join(sorted(unknown))}; choose from {', '.join(families)}")
    options.folder.mkdir(parents=True, exist_ok=True)
    for family in options.families or families:
        scenes = [draw(family, number, options.seed) for number in range(options.count)]
        lines = [json.dumps(scene, default=np.ndarray.tolist) + "\n" for scene in scenes]
        # Renamed into place, so that a reader never sees half a file.
        partial = options.folder / f"{family}.partial"
        partial.write_text("".join(lines))
        print(partial.replace(partial.with_suffix(".jsonl")), flush=True)


if __name__ == "__main__":
    main(__doc__, FAMILIES, draw, count=30)
