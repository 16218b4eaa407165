"""Workers that are spawned, as on Windows and macOS, and the loss of Linux's fork server."""

import asyncio
import json
import sys
import tempfile
from contextlib import asynccontextmanager

import psutil
import pytest

from mfmusic.limits import Limits
from mfmusic.workers import start_methods
from mfmusic.workers.backend import Call
from mfmusic.workers.pool import OutOfTime, WorkerPool
from mfmusic.workers.process import WorkerDied, WorkerProcess
from tests.support import worker_tasks as tasks
from tests.support.service import has_ended, wait_until

pytestmark = pytest.mark.anyio


@asynccontextmanager
async def one_worker():
    pool = WorkerPool(1)
    await pool.start()
    try:
        yield lambda task, body=b"", seconds=90: pool.run(
            Call(task, "request", Limits(), seconds), body, print
        )
    finally:
        await pool.close()


async def test_a_spawned_worker_is_warm_limited_stopped_and_replaced(monkeypatch, tmp_path):
    monkeypatch.setattr(start_methods, "_CAN_FORK", False)
    async with one_worker() as run:
        facts = json.loads(await run(tasks.describe))
        assert (facts["warm"], facts["blas_threads"]) == (True, 1)
        with pytest.raises(OutOfTime):
            await run(tasks.hold, bytes(tmp_path), seconds=0.1)
        with pytest.raises(WorkerDied, match="exit code 3"):
            await run(tasks.die)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a fork server")
async def test_a_killed_fork_server_takes_its_workers_with_it_and_is_replaced(tmp_path):
    async with one_worker() as run:
        work = asyncio.create_task(run(tasks.hold_the_interpreter, bytes(tmp_path)))
        await asyncio.to_thread(wait_until, lambda: any(tmp_path.iterdir()), "a worker is busy")
        worker = psutil.Process(int(next(tmp_path.iterdir()).stem))
        fork_server = worker.parent()
        assert (fork_server.ppid(), fork_server.num_threads()) == (psutil.Process().pid, 1)
        fork_server.kill()
        with pytest.raises(WorkerDied):
            await work
        wait_until(lambda: has_ended(worker), "the worker has ended")
        assert await run(tasks.shout, b"next") == b"NEXT"
        with pytest.raises(WorkerDied, match="exit code 3"):
            await run(tasks.die)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a fork server")
async def test_a_worker_that_died_idle_costs_no_attempt(monkeypatch, tmp_path):
    monkeypatch.setattr(WorkerProcess, "_watch", lambda *_: None)  # A busy machine delays it.
    async with one_worker() as run:
        (tmp_path / "release").touch()
        await run(tasks.hold, bytes(tmp_path))
        worker = psutil.Process(int(next(tmp_path.glob("*.pid")).stem))
        worker.parent().kill()
        wait_until(lambda: has_ended(worker), "the worker has ended")
        assert await run(tasks.shout, b"next") == b"NEXT"


async def test_workers_need_nothing_of_the_temporary_or_the_current_folder(monkeypatch, tmp_path):
    """What multiprocessing's own fork server does not give."""
    (tmp_path / "threadpoolctl.py").write_text("raise SystemExit('a script of the user')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    async with one_worker() as run:
        assert await run(tasks.shout, b"first") == b"FIRST"
