"""How a long job's time and memory grow with its length, and how two workers share it.

python -m benchmarks.long_scans [BARS]
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.support.decks import Deck, deck
from tests.support.jobs import Jobs, serving_jobs

BARS, SPACING, LONGER = 40, 5.0, 10  # of the short scan; in wavelengths; times
_POLL_SECONDS = 0.1


class Cost(NamedTuple):
    seconds: float  # from the submission to the result
    computing_seconds: float  # of all the service's processes
    worker_bytes: int  # the most that one of them held while the windows were fitted


def scan(bars: int) -> Deck:
    rng = np.random.default_rng(bars)
    along = SPACING * (np.arange(bars) + rng.uniform(0.4, 0.6, bars))
    return deck(SPACING * bars, along, amplitudes=rng.uniform(0.6, 1, bars))


def cost(jobs: Jobs, scene: Deck) -> Cost:
    """Of a job, which must find each bar once."""
    body, workers, held = json.dumps(scene.request()), jobs.workers(), 0

    def computed() -> float:
        return sum(sum(worker.cpu_times()[:2]) for worker in workers)

    start, before = time.perf_counter(), computed()
    job_id = jobs.submit(body)
    while (job := jobs.get(job_id))["status"] in ("queued", "running"):
        if job["stage"] == "windows":
            held = max(held, *(worker.memory_info().rss for worker in workers))
        time.sleep(_POLL_SECONDS)
    seconds = time.perf_counter() - start
    scene.assert_found([body["position"] for body in jobs.result(job_id)["scatterers"]])
    return Cost(seconds, computed() - before, held)


def main(bars: int) -> None:
    short, long, costs = scan(bars), scan(LONGER * bars), []
    print("| bars | traces | workers | time | processor time | a worker's memory |")
    print("|---|---|---|---|---|---|")
    for scene, workers in ((long, 2), (long, 1), (short, 1)):
        with (
            tempfile.TemporaryDirectory() as directory,
            serving_jobs(Path(directory), workers=workers) as jobs,
        ):
            costs.append(taken := cost(jobs, scene))
        print(
            f"| {len(scene.bars)} | {len(scene.places):,} | {workers} | {taken.seconds:.1f} s "
            f"| {taken.computing_seconds:.1f} s | {taken.worker_bytes / 1e6:.0f} MB |",
            flush=True,
        )
    shared, alone, brief = (taken.seconds for taken in costs)
    print(f"\n{LONGER} times as long: {alone / brief:.1f} times the time")
    print(f"two workers: {shared / alone:.2f} of the time of one")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else BARS)
