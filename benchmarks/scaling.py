"""How time and memory grow with the job."""

import json
import time
import tracemalloc
from collections.abc import Callable
from importlib.resources import files

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from mfmusic.allocator import reuse_freed_memory
from mfmusic.core import Ball, Box, GridSettings, reconstruct
from mfmusic_client import Client
from tests.support import probes
from tests.support.scenes import (
    POSITIONS,
    RADIUS,
    SWEEP,
    point_scene,
    positions_of,
    random_directions,
    worst_error,
)
from tests.support.service import running_service

CHANNELS, GRID, JOB_GRID = 48, 47, 401


def cost(work: Callable[[], object], truth: np.ndarray) -> tuple[float, float]:
    """Seconds and peak bytes of a reconstruction, which must find the bodies."""
    start = time.process_time()
    assert worst_error(positions_of(work()), truth) < 0.2
    seconds = time.process_time() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def of_a_sweep(points_per_axis: int = GRID, **options: object) -> tuple[float, float]:
    """With both grids."""
    scene = point_scene(**({"receivers": CHANNELS, "noise": 0.1} | options))
    far_field, grid = scene.far_field(), GridSettings(points_per_axis)
    return cost(lambda: reconstruct(far_field, Ball(RADIUS), grid=grid), scene.positions)


def of_traces(elements: int = 12, length: int = 1, area: float = 1) -> tuple[float, float]:
    """Every pair of an array, with `length` times 512 samples, and `area` times the region."""
    points = np.array([[-3.0, 14.0], [4.0, 19.0]])
    pairs = probes.every_pair(probes.line(elements, 8.4 / elements))
    traces = probes.in_time(probes.echoes(points, *pairs, probes.BINS))
    noise = 0.1 * traces.std() * np.random.default_rng(0).normal(size=(len(traces), 512 * length))
    recording = probes.traces_of(np.pad(traces, ((0, 0), (0, 512 * (length - 1)))) + noise, *pairs)
    side = np.sqrt(area)
    box = Box([-6 * side, 12], [6 * side, 12 + 9 * side])
    return cost(lambda: reconstruct(recording, box), points)


def print_growth(name: str, costs: Callable[..., tuple[float, float]], cases: dict) -> None:
    costs()  # pays for imports and tables
    base = costs()
    print(f"| {name} | | {1e3 * base[0]:.0f} ms | {base[1] / 1e6:.0f} MB |")
    for case, (growth, options) in cases.items():
        seconds, peak = np.divide(costs(**options), base)
        print(f"| {case} | {growth:.1f} x | {seconds:.1f} x | {peak:.1f} x |")


def job_peak_bytes(indicator_names: list[str]) -> int:
    """The most memory that all of a service's processes hold together during a 401^3 job."""
    example = json.loads((files("mfmusic") / "examples" / "paper-example-1.json").read_bytes())
    grid = {"points_per_axis": JOB_GRID, "indicators": indicator_names}
    with running_service() as service, Client(service.url) as client:
        parent = psutil.Process(service.process.pid)
        processes = [parent, *parent.children(recursive=True)]
        job, peak = client.submit(example["measurement"], radius=RADIUS, grid=grid), 0
        while (status := client.job(job).status) in ("queued", "running"):
            peak = max(peak, sum(process.memory_info().rss for process in processes))
            time.sleep(0.02)
        assert status == "succeeded"
    return peak


def main() -> None:
    rng = np.random.default_rng(2)
    crowd = random_directions(rng, 20, 3) * rng.uniform(1.5, 4.8, (20, 1))
    print("| job | growth | time | peak memory |\n|---|---|---|---|")
    name = f"{len(POSITIONS)} bodies, {CHANNELS} channels, {len(SWEEP)} frequencies, {GRID}^3"
    sweeps = {
        "480 channels": (10, {"receivers": 10 * CHANNELS}),
        "320 frequencies": (10, {"wavenumbers": np.linspace(SWEEP[0], SWEEP[-1], 320)}),
        "101^3 grid": (10, {"points_per_axis": 101}),
        "20 bodies": (20 / len(POSITIONS), {"positions": crowd}),
    }
    print_growth(name, of_a_sweep, sweeps)
    traces = {
        "780 traces": (10, {"elements": 39}),
        "5,120 samples": (10, {"length": 10}),
        "38 x 28 wavelengths": (10, {"area": 10}),
    }
    print_growth("2 bodies, 78 traces of 512 samples, 12 x 9 wavelengths", of_traces, traces)
    print()
    for names in (["I1"], ["I1", "I2"]):
        print(f"401^3 job, {' and '.join(names)}: {job_peak_bytes(names) / 1e6:.0f} MB")


if __name__ == "__main__":
    reuse_freed_memory()
    with threadpool_limits(1):
        main()
