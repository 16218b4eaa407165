"""Progress in each stage, and at the moments when the store and the runner's memory disagree."""

import asyncio

import pytest

from mfmusic.jobs import records
from mfmusic.jobs.database import Database
from mfmusic.jobs.manager import JobManager
from mfmusic.jobs.patience import Patience
from mfmusic.jobs.runner import _Run
from mfmusic.settings import Settings
from mfmusic_client import Job
from tests.support.jobs import quick_body

pytestmark = pytest.mark.anyio


def test_progress_rises_in_every_stage():
    run = _Run(alone=False, patience=Patience(0))
    for stage in ("fit", "indicators", "grids", "backprojection", "saving"):
        run.advance(stage, 0.0)
        before = run.progress
        run.advance(stage, 1.0)
        assert run.progress > before, stage


class Gate:
    def __init__(self):
        self.reached, self.opened = asyncio.Event(), asyncio.Event()

    async def wait(self):
        self.reached.set()
        await self.opened.wait()


class HalfwayBackend(Gate):
    job_slots = 1

    async def run(self, task, body, *, workload, progress, write):
        progress("fit", 1.0)
        await self.wait()


def hold_after(monkeypatch, method, *queries):
    """Keep the answer of the next such query from its caller until the gate is opened."""
    gate, original = Gate(), getattr(Database, method)

    async def held(database, query, *args, **kwargs):
        answer = await original(database, query, *args, **kwargs)
        if query in queries and not gate.reached.is_set():
            await gate.wait()
        return answer

    monkeypatch.setattr(Database, method, held)
    return gate


async def from_document(manager, job_id):
    job = Job.model_validate_json(b"".join((await manager.document(job_id)).chunks))
    return job.status, job.stage, job.progress


async def from_list(manager, _):
    (job,) = (await manager.page(1, None, None)).jobs
    return job.status, job.stage, job.progress


@pytest.mark.parametrize("state", [from_document, from_list])
async def test_progress_never_falls_as_a_run_starts_or_ends(state, monkeypatch, tmp_path):
    backend, start = HalfwayBackend(), hold_after(monkeypatch, "write", records.start)
    async with asyncio.timeout(60), JobManager(Settings(data_dir=tmp_path), backend) as manager:
        job_id = await manager.submit(quick_body(), None)
        await start.reached.wait()
        seen = [await state(manager, job_id)]
        start.opened.set()
        await backend.reached.wait()
        seen.append(await state(manager, job_id))

        read = hold_after(monkeypatch, "read", records.find_with, records.page)
        overtaken = asyncio.create_task(state(manager, job_id))
        await read.reached.wait()
        await manager.cancel(job_id)
        read.opened.set()
        seen.append(await overtaken)
    assert seen == [("running", "starting", 0), ("running", "fit", 0.3), ("running", "fit", 0.3)]
