"""Job bodies, and a service's job routes over plain HTTP."""

import json
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import numpy as np
import psutil

from tests.support.scenes import RADIUS, point_scene
from tests.support.service import Service, running_service, wait_until


def truth(seed):
    return np.random.default_rng(seed).uniform(-3, 3, (1, 2))


def body_of(scene, **fields):
    measurement = scene.measurement().model_dump(mode="json", exclude_none=True)
    request = {"measurement": measurement, "region": {"radius": RADIUS}, "method": "music"}
    return json.dumps(request | {"scatterer_count": 1, "music": {"rank": 1}} | fields).encode()


def quick_body(seed=0, **fields):
    return body_of(point_scene(truth(seed), receivers=6, noise=0.01, seed=seed), **fields)


def long_body(channels=600, points=8000):
    """Minutes of work, unless it is made smaller."""
    scene = point_scene(truth(0), receivers=channels, noise=0.01)
    return body_of(scene, grid={"points_per_axis": points, "indicators": ["I2"]})


def comparable(result):
    return {name: value for name, value in result.items() if name != "compute_seconds"}


@dataclass
class Jobs:
    service: Service
    http: httpx.Client

    def post(self, body, key=None):
        headers = {"Idempotency-Key": key} if key else {}
        return self.http.post("/v1/jobs", content=body, headers=headers)

    def submit(self, body, key=None):
        reply = self.post(body, key)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def get(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def page(self, **query):
        return self.http.get("/v1/jobs", params=query).raise_for_status().json()

    def finished(self, job_id):
        wait_until(lambda: self.get(job_id)["status"] not in ("queued", "running"), "it finishes")
        return self.get(job_id)

    def result(self, job_id):
        job = self.finished(job_id)
        assert job["status"] == "succeeded", job["error"]
        return comparable(job["result"])

    def computing(self, body):
        """Submit a job, and wait until it works on its grids."""
        job_id = self.submit(body)
        wait_until(lambda: self.get(job_id)["stage"] == "grids", "the job computes")
        return job_id

    def workers(self):
        return psutil.Process(self.service.process.pid).children(recursive=True)


@contextmanager
def serving_jobs(directory, **settings):
    env = {f"MFMUSIC_{name.upper()}": str(value) for name, value in settings.items()}
    with (
        running_service(env=env | {"MFMUSIC_DATA_DIR": str(directory)}) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=120) as http,
    ):
        yield Jobs(service, http)
