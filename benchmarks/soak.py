"""Kill workers and the service under a load of jobs, on loopback, and check that none is lost.

Usage: python -m benchmarks.soak [--kills N] [--seed N]. The seed fixes the jobs, the order of the
kills and the pauses between them; what a kill interrupts depends on the machine.
"""

import argparse
import base64
import hashlib
import json
import math
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import httpx
import numpy as np
import psutil

from mfmusic_client import Measurement
from mfmusic_client._wire.jobs import JobStatus
from tests.support.jobs import Jobs, comparable, quick_body, serving_jobs, truth
from tests.support.scenes import point_scene
from tests.support.service import has_ended, metric, wait_until, workers_of

WORKERS = 2
BACKLOG = 6  # Unfinished jobs, so that the workers are never idle.
SERVICE_SHARE, FORK_SERVER_SHARE = 0.15, 0.05
LONGEST_PAUSE_SECONDS = 0.3
STATED_ERRORS = ("worker_died", "job_interrupted")


@dataclass
class Case:
    kind: str
    body: bytes
    position: np.ndarray  # [2], of the one scatterer
    tolerance: float  # in the unit of `position`
    undisturbed: object = None


def sweep_case(seed: int, dtype: str | None) -> Case:
    request = json.loads(quick_body(seed, grid={"points_per_axis": 300}))
    measurement = point_scene(truth(seed), receivers=6, noise=0.01, seed=seed).measurement()
    samples = measurement.far_field.to_array()
    if dtype:
        request["measurement"]["far_field"] = packed(samples.astype(dtype))
    else:
        lists = {"real": samples.real.tolist(), "imag": samples.imag.tolist()}
        request["measurement"]["far_field"] = lists
    kind = "packed sweep" if dtype else "sweep as lists"
    return Case(kind, json.dumps(request).encode(), truth(seed)[0], 0.05)


def packed(values: np.ndarray) -> dict:
    data = base64.b64encode(values.tobytes()).decode()
    return {"dtype": values.dtype.str, "shape": values.shape, "data": data}


def traces_case(seed: int, dtype: str) -> Case:
    """A 2 MHz probe moved over a wire in water."""
    rng = np.random.default_rng(seed)
    wire = rng.uniform([-0.004, 0.018], [0.004, 0.022])  # m
    probes = np.column_stack([np.linspace(-0.01, 0.01, 9), np.zeros(9)])
    delays = 2 * np.linalg.norm(probes - wire, axis=1) / 1480
    cycles = 2e6 * (np.arange(800) / 20e6 - delays[:, None])
    signals = 9000 * np.exp(-(cycles**2)) * np.cos(2 * np.pi * cycles)
    measurement = Measurement.from_traces(
        rng.normal(signals, 90).astype(dtype),
        sample_rate_hz=20e6,
        wave_speed=1480,
        receiver_positions=probes,
        backscatter=True,
    )
    request = {
        "measurement": measurement.model_dump(mode="json", exclude_unset=True),
        "region": {"lower": [-0.008, 0.015], "upper": [0.008, 0.025]},
        "scatterer_count": 1,
        "grid": {"points_per_axis": 60, "indicators": ["backprojection"]},
    }
    return Case("traces", json.dumps(request).encode(), wire, 1e-4)


def outcome(jobs: Jobs, job: dict) -> object:
    """A succeeded job's result, with a digest of each grid's file."""
    grids = {
        name: jobs.http.get(f"/v1/jobs/{job['id']}/grids/{name}").raise_for_status().content
        for name, indicator in job["result"]["indicators"].items()
        if indicator and indicator["grid"]
    }
    assert grids
    return comparable(job["result"]), {n: hashlib.sha256(g).digest() for n, g in grids.items()}


@dataclass
class Soak:
    cases: list[Case]
    rng: random.Random  # Only the submitting thread draws from it.
    accepted: dict[str, Case] = field(default_factory=dict)
    counts: Counter = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)
    _unanswered: Case | None = None

    def submit_until(self, jobs: Jobs, stop: threading.Event) -> None:
        """Keep up the backlog. A submission without an answer is repeated under its key."""
        progress: dict[str, float] = {}
        while not stop.wait(0.02):
            with suppress(httpx.TransportError):
                for job in jobs.page(status="running")["jobs"]:
                    if job["progress"] < progress.get(job["id"], 0):
                        self.faults.append(f"the progress of job {job['id']} fell")
                    progress[job["id"]] = job["progress"]
                for _ in range(BACKLOG - WORKERS - len(jobs.page(status="queued")["jobs"])):
                    self.submit(jobs)

    def submit(self, jobs: Jobs) -> None:
        case = self._unanswered = self._unanswered or self.rng.choice(self.cases)
        self.accepted[jobs.submit(case.body, f"soak-{len(self.accepted)}")] = case
        self._unanswered = None

    def check_jobs(self, jobs: Jobs) -> None:
        self.submit(jobs)  # The last one may be stored and unanswered.
        for job_id, case in self.accepted.items():
            job = jobs.finished(job_id)
            if job["status"] == "succeeded" and outcome(jobs, job) == case.undisturbed:
                self.counts[f"jobs with the undisturbed result: {case.kind}"] += 1
            elif job["status"] == "failed" and job["error"]["code"] in STATED_ERRORS:
                self.counts[f"jobs that failed with `{job['error']['code']}`"] += 1
            else:
                self.faults.append(f"job {job_id} {job['status']}: {job['error'] or 'it differs'}")
            if jobs.http.get(f"/v1/jobs/{job_id}/request").content != case.body:
                self.faults.append(f"the request of job {job_id} has changed")
        stored = sum(
            metric(jobs.http, f'mfmusic_jobs{{status="{status}"}}')
            for status in get_args(JobStatus)
        )
        if stored != len(self.accepted):
            self.faults.append(f"{len(self.accepted)} jobs were accepted and {stored:g} are stored")

    def check_log(self, jobs: Jobs) -> None:
        # A kill may cut the last line short.
        for line in jobs.service.log.read_text().split("\n")[:-1]:
            try:
                message = json.loads(line)["message"]
            except ValueError:
                self.faults.append(f"a log line is not JSON: {line}")
            else:
                self.counts["attempts ended by a worker's death"] += message.startswith("Attempt")


def kill(jobs: Jobs, victim: str, rng: random.Random) -> None:
    """SIGKILL, while a job runs. Returns once the victim and all its children have ended."""
    service = psutil.Process(jobs.service.process.pid)
    wait_until(lambda: metric(jobs.http, "mfmusic_workers") == WORKERS + 1, "workers are warm")
    pause, draw = rng.uniform(0, LONGEST_PAUSE_SECONDS), rng.random()
    time.sleep(pause)
    wait_until(lambda: jobs.page(status="running")["jobs"], "a job runs")
    workers = workers_of(service)
    worker = workers[int(draw * len(workers))]
    process = {"worker": worker, "fork server": worker.parent(), "service": service}[victim]
    family = [process, *(jobs.workers() if victim == "service" else process.children())]
    process.kill()
    wait_until(lambda: all(map(has_ended, family)), f"the {victim}'s processes have ended")


def run(kills: int, seed: int, directory: Path) -> Soak:
    rng = random.Random(seed)
    cases = [sweep_case(seed + n, dtype) for n, dtype in enumerate([None, None, "<c8", "<c16"])]
    cases += [traces_case(seed + n, dtype) for n, dtype in enumerate(["<i2", "<f4"])]
    with serving_jobs(directory / "undisturbed") as jobs:
        for case in cases:
            job = jobs.finished(jobs.submit(case.body))
            assert job["status"] == "succeeded", job["error"]
            (found,) = job["result"]["scatterers"]
            assert np.linalg.norm(found["position"] - case.position) < case.tolerance
            case.undisturbed = outcome(jobs, job)

    victims = ["service"] * math.ceil(SERVICE_SHARE * kills)
    victims += ["fork server"] * round(FORK_SERVER_SHARE * kills) * (sys.platform == "linux")
    victims += ["worker"] * (kills - len(victims))
    rng.shuffle(victims)
    soak, victim = Soak(cases, random.Random(seed)), "service"
    while victim == "service":
        with serving_jobs(directory / "soak", workers=WORKERS) as jobs:
            victim, stop = "", threading.Event()
            with ThreadPoolExecutor(1) as thread:
                submitting = thread.submit(soak.submit_until, jobs, stop)
                try:
                    while victims and victim != "service" and not submitting.done():
                        victim = victims.pop()
                        kill(jobs, victim, rng)
                        soak.counts[f"kills of a {victim}"] += 1
                finally:
                    stop.set()
                submitting.result()
            if victim != "service":
                soak.check_jobs(jobs)
            soak.check_log(jobs)
        print(f"{len(victims)} kills to go", file=sys.stderr)
    return soak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory:
        soak = run(arguments.kills, arguments.seed, Path(directory))
    rows = {"jobs accepted": len(soak.accepted), **soak.counts, "faults": len(soak.faults)}
    print("| measure | count |\n|---|---|")
    for name, count in sorted(rows.items()):
        print(f"| {name} | {count:,} |")
    sys.exit("\n".join(soak.faults) or None)


if __name__ == "__main__":
    main()
