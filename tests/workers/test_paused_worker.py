"""A real Dask worker that its own memory monitor has paused."""

import asyncio
import time
from functools import partial

import distributed
import pytest

from mfmusic.settings import Settings
from mfmusic.workers import open_backend
from tests.support import worker_tasks as tasks
from tests.support.cluster import dask_cluster
from tests.support.jobs import quick_body, serving_jobs, truth
from tests.support.service import metric, wait_until


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with (
        dask_cluster(tmp_path_factory.mktemp("dask"), 1) as cluster,
        distributed.Client(cluster.address, set_as_default=False, timeout=90) as client,
    ):
        client.wait_for_workers(1)
        yield client


def set_paused(dask, paused):
    def limit_memory(dask_worker):
        dask_worker.memory_manager.memory_limit = 2**20 if paused else 2**40

    dask.run(limit_memory)
    running = partial(dask.sync, dask.scheduler.ncores_running)
    wait_until(lambda: bool(running()) != paused, "the scheduler knows")


def test_a_stored_job_waits_and_the_service_is_not_ready(dask, tmp_path):
    with serving_jobs(tmp_path, dask_scheduler=dask.scheduler.address) as jobs:
        wait_until(lambda: jobs.http.get("/readyz").is_success, "the worker is warm")
        set_paused(dask, True)
        wait_until(lambda: jobs.http.get("/readyz").status_code == 503, "it is not ready")
        job_id = jobs.submit(quick_body())
        refused = jobs.http.post("/v1/reconstructions", content=quick_body())
        assert (refused.status_code, refused.json()["code"]) == (503, "no_workers")
        time.sleep(1)
        assert jobs.get(job_id)["finished_at"] is None
        set_paused(dask, False)
        (found,) = jobs.result(job_id)["scatterers"]
        assert found["position"] == pytest.approx(truth(0)[0], abs=0.05)
        assert metric(jobs.http, "mfmusic_worker_deaths_total") == 0
        assert jobs.http.get("/readyz").is_success


@pytest.mark.anyio
@pytest.mark.parametrize("step", ["scatter", "submit"])
async def test_a_pause_just_before_a_step_costs_no_attempt(dask, step, monkeypatch, caplog):
    async with open_backend(Settings(dask_scheduler=dask.scheduler.address)) as backend:
        await asyncio.to_thread(wait_until, lambda: backend.load.workers, "the worker is warm")
        original = getattr(backend._client, step)

        def pause_first(*args, **kwargs):
            monkeypatch.undo()
            set_paused(dask, True)
            return original(*args, **kwargs)

        monkeypatch.setattr(backend._client, step, pause_first)
        work = asyncio.create_task(backend.run(tasks.shout, b"late", workload="job"))
        await asyncio.to_thread(wait_until, lambda: "A job" in caplog.text, "it is set aside")
        await asyncio.to_thread(set_paused, dask, False)
        assert await work == b"LATE"
        assert "Attempt" not in caplog.text
