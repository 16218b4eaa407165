"""How time and memory grow with the job. `benchmarks.speed` runs this too."""

import json
import time
import tracemalloc
from importlib.resources import files

import numpy as np
import psutil

from mfmusic.core import Ball, GridSettings, reconstruct
from mfmusic_client import Client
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


def cost(points_per_axis: int = GRID, **options: object) -> tuple[float, float]:
    """Seconds and peak bytes of method "auto" with both grids, which must find the bodies."""
    scene = point_scene(**({"receivers": CHANNELS, "noise": 0.1} | options))

    def work() -> float:
        start = time.perf_counter()
        result = reconstruct(scene.far_field(), Ball(RADIUS), grid=GridSettings(points_per_axis))
        assert worst_error(positions_of(result), scene.positions) < 0.1
        return time.perf_counter() - start

    seconds = min(work(), work())
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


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
    base = cost()
    print("| job | growth | time | peak memory |\n|---|---|---|---|")
    name = f"{len(POSITIONS)} bodies, {CHANNELS} channels, {len(SWEEP)} frequencies, {GRID}^3"
    print(f"| {name} | | {1e3 * base[0]:.0f} ms | {base[1] / 1e6:.0f} MB |")
    for name, growth, options in (
        ("480 channels", 10, {"receivers": 10 * CHANNELS}),
        ("320 frequencies", 10, {"wavenumbers": np.linspace(SWEEP[0], SWEEP[-1], 320)}),
        ("101^3 grid", 10, {"points_per_axis": 101}),
        ("20 bodies", 20 / len(POSITIONS), {"positions": crowd}),
    ):
        seconds, peak = np.divide(cost(**options), base)
        print(f"| {name} | {growth:.1f} x | {seconds:.1f} x | {peak:.1f} x |")
    print()
    for names in (["I1"], ["I1", "I2"]):
        allowed = 2 * len(names) * 4 * JOB_GRID**3 / 1e6 + 300
        peak = job_peak_bytes(names) / 1e6
        print(f"401^3 job, {' and '.join(names)}: {peak:.0f} MB, against {allowed:.0f} MB allowed")
