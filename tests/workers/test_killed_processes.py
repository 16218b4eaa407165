"""SIGKILL, of each kind of process, under a real service.

Local workers are killed in tests/jobs/test_restarts.py.
"""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from tests.support.cluster import dask_cluster
from tests.support.scenes import point_scene
from tests.support.service import has_ended, running_service, wait_until

JOB_COUNT = 50


@pytest.fixture(scope="module")
def bodies():
    """Five scenes, so that a mix-up of results would show."""
    scenes = [point_scene([[0.2 * n, -0.3]], receivers=6, noise=0.01, seed=n) for n in range(5)]
    return [
        {
            "measurement": scene.measurement().model_dump(mode="json", exclude_unset=True),
            "region": {"radius": 1.5},
            "method": "music",
        }
        for scene in scenes
    ]


@pytest.fixture(scope="module")
def undisturbed(http, bodies):
    return [findings(http.post("/v1/reconstructions", json=body).json()) for body in bodies]


def findings(result):
    assert result["scatterers"]
    return result["scatterers"], result["indicators"]


@contextmanager
def serving(**env):
    with (
        running_service(env=env) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=90) as http,
    ):
        yield http


def submit(http, bodies, count=JOB_COUNT):
    replies = [http.post("/v1/jobs", json=bodies[n % len(bodies)]) for n in range(count)]
    assert {reply.status_code for reply in replies} == {202}
    return [reply.headers["Location"] for reply in replies]


def statuses(http, jobs):
    return [http.get(job).json()["status"] for job in jobs]


def assert_all_finish(http, jobs, undisturbed):
    for number, job in enumerate(jobs):
        wait_until(lambda job=job: statuses(http, [job])[0] not in ("queued", "running"), "it ends")
        record = http.get(job).json()
        assert record["status"] == "succeeded", record
        assert findings(record["result"]) == undisturbed[number % len(undisturbed)]


def submit_and_kill(http, bodies, victims):
    """The victims are frozen first, so that they are sure to die with a job in hand."""
    for victim in victims:
        victim.suspend()
    jobs = submit(http, bodies)
    wait_until(lambda: "running" in statuses(http, jobs[:5]), "a job is stuck")
    for victim in victims:
        victim.kill()
    return jobs


def test_jobs_survive_a_killed_dask_worker_and_a_killed_scheduler(bodies, undisturbed, tmp_path):
    with (
        dask_cluster(tmp_path) as cluster,
        serving(MFMUSIC_DASK_SCHEDULER=cluster.address) as http,
    ):
        assert http.get("/readyz").status_code == 503
        scheduler = cluster.start_scheduler()
        victim, _ = [psutil.Process(cluster.start_worker().pid) for _ in range(2)]
        wait_until(lambda: "\nmfmusic_workers 2.0" in http.get("/metrics").text, "both are warm")
        children = victim.children(recursive=True)
        jobs = submit_and_kill(http, bodies, [victim])
        assert_all_finish(http, jobs, undisturbed)
        wait_until(lambda: all(map(has_ended, children)), "its processes have ended")

        scheduler.kill()
        wait_until(lambda: http.get("/readyz").status_code == 503, "the service is not ready")
        refused = http.post("/v1/reconstructions", json=bodies[0])
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        jobs = submit(http, bodies, 2)
        cluster.start_scheduler()
        cluster.start_worker()
        assert_all_finish(http, jobs, undisturbed)
        assert http.get("/readyz").status_code == 200


_BUSY_SERVICE = """
import asyncio, sys
from mfmusic.settings import Settings
from mfmusic.workers import open_backend
from tests.support.worker_tasks import hold_the_interpreter

async def main():
    async with open_backend(Settings(workers=1)) as backend:
        await backend.run(hold_the_interpreter, sys.argv[1].encode())

asyncio.run(main())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker ends after the call")
def test_no_worker_outlives_a_killed_service_even_inside_a_library_call(tmp_path):
    command = [sys.executable, "-c", _BUSY_SERVICE, tmp_path]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as service:
        try:
            wait_until(lambda: list(tmp_path.glob("*.pid")), "a worker is busy")
            children = psutil.Process(service.pid).children(recursive=True)
        finally:
            service.kill()
    assert len(children) >= 2
    wait_until(lambda: all(map(has_ended, children)), "all have ended")
