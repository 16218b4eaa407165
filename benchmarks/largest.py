"""Time and peak memory of automatic requests at the default limits, each in a fresh process."""

import json
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from mfmusic.settings import Settings
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client import PackedArray
from tests.support.scenes import complex_noise, random_directions

BODIES = 5


def sweep(channels, frequencies, dimension, wavelengths, *, near=False, band=1.0, **fields):
    """Points in a ball so many `wavelengths` across, seen by random pairs of antennas."""
    rng = np.random.default_rng(0)
    one, other = (random_directions(rng, channels, dimension) for _ in range(2))
    k = np.pi * wavelengths * (1 - band * np.arange(frequencies)[::-1] / frequencies)
    values = 0.1 * complex_noise(rng, (channels, frequencies))
    for body in random_directions(rng, BODIES, dimension) * rng.uniform(0.1, 0.9, (BODIES, 1)):
        legs = [np.linalg.norm(2 * end - body, axis=1) for end in (one, other)]
        paths = sum(legs) if near else (one - other) @ body
        values += (k / k[-1]) ** 2 * np.exp(1j * np.outer(paths, k))
    measurement = {
        "wavenumbers": k.tolist(),
        "emitter_positions" if near else "incident_directions": (2 * one).tolist(),
        "receiver_positions" if near else "receiver_directions": (2 * other).tolist(),
        "samples": PackedArray.from_array(values.astype(np.complex64)).model_dump(),
    }
    return {"measurement": measurement, "region": {"radius": 1}} | fields


def capture(elements, samples, **fields):
    """Every pair of an array's elements in water, over the whole depth that the traces reach."""
    rng, speed, rate, carrier = np.random.default_rng(0), 1480.0, 25e6, 3e6
    depth = 0.9 * speed * samples / rate / 2
    line = np.outer(np.arange(elements) - elements / 2, [0.6e-3, 0])
    emitters, receivers = np.repeat(line, elements, axis=0), np.tile(line, (elements, 1))
    values = 30 * rng.normal(size=(elements**2, samples))
    for body in depth * rng.uniform([-0.3, 0.3], [0.3, 0.9], (BODIES, 2)):
        paths = sum(np.linalg.norm(end - body, axis=1) for end in (emitters, receivers))
        cycles = carrier * (np.arange(samples) / rate - paths[:, None] / speed)
        values += 1000 * np.exp(-np.minimum(cycles**2, 30)) * np.cos(2 * np.pi * cycles)
    packed = PackedArray.from_array(values.astype(np.int16)).model_dump()
    measurement = {
        "wave_speed": speed,
        "emitter_positions": emitters.tolist(),
        "receiver_positions": receivers.tolist(),
        "traces": {"values": packed, "sample_rate_hz": rate},
    }
    region = {"lower": [-depth / 2, depth / 10], "upper": [depth / 2, depth]}
    return {"measurement": measurement, "region": region} | fields


def grid(points, *indicators):
    return {"points_per_axis": points, "indicators": indicators}


REQUESTS = {
    "20,000 channels at 100 frequencies, in a ball 8 λ across": partial(sweep, 20_000, 100, 3, 8),
    "100 channels at 20,000 frequencies, in a disc 950 λ across": partial(
        sweep, 100, 20_000, 2, 950
    ),
    "1,000 channels at 2,000 frequencies, in a ball 98 λ across": partial(sweep, 1000, 2000, 3, 98),
    "the same with near antennas, 60 λ across": partial(sweep, 1000, 2000, 3, 60, near=True),
    "20,000 channels in a 3% band, in a disc 1,080 λ across": partial(
        sweep, 20_000, 100, 2, 1080, band=0.03
    ),
    "141 x 141 traces of 1,000 samples": partial(capture, 141, 1000),
    "64 x 64 traces of 4,800 samples, with a 2,800² backprojection": partial(
        capture, 64, 4800, grid=grid(2800, "backprojection")
    ),
    "100 channels at 20,000 frequencies, with I1 and I2 at 201³": partial(
        sweep, 100, 20_000, 3, 8, grid=grid(201, "I1", "I2")
    ),
}


def body_of(name):
    return json.dumps(REQUESTS[name]()).encode()


def measure(body):
    limits, start = Settings().limits, time.perf_counter()
    context = TaskContext(limits, time_limit_seconds=limits.request_time_limit_seconds)
    with threadpool_limits(1):
        reply = reconstruct(body, context)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * 1024 / 1e9, len(json.loads(reply)["scatterers"])


def main():
    print(f"| request | time | peak memory | found of {BODIES} |\n|---|---|---|---|")
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawning, max_tasks_per_child=1) as pool:
        for name in REQUESTS:
            seconds, peak, found = pool.submit(
                measure, pool.submit(body_of, name).result()
            ).result()
            print(f"| {name} | {seconds:.0f} s | {peak:.1f} GB | {found} |", flush=True)


if __name__ == "__main__":
    main()
