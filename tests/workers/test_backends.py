"""One contract, held by local processes and by a Dask worker."""

import asyncio
import json
import os
import signal
import sys
import threading
import time
from contextlib import AsyncExitStack

import psutil
import pytest

from mfmusic.errors import Refusal
from mfmusic.settings import Settings
from mfmusic.workers import open_backend
from mfmusic.workers.child import TaskError
from mfmusic.workers.dispatch import ATTEMPTS
from mfmusic.workers.pool import WorkerPool
from mfmusic.workers.process import WorkerDied
from tests.support import worker_tasks as tasks
from tests.support.cluster import dask_cluster
from tests.support.service import has_ended, wait_until

pytestmark = pytest.mark.anyio


async def until(condition, what):
    await asyncio.to_thread(wait_until, condition, what)


@pytest.fixture(scope="module", params=["local", "dask"])
async def backend(request, tmp_path_factory):
    async with AsyncExitStack() as stack:
        address = None
        if request.param == "dask":
            address = stack.enter_context(dask_cluster(tmp_path_factory.mktemp("dask"), 1)).address
        settings = Settings(
            workers=1, dask_scheduler=address, max_channels=7, request_time_limit_seconds=2
        )
        backend = await stack.enter_async_context(open_backend(settings))
        await until(lambda: backend.load.workers, "a worker is warm")
        yield backend


def announced(directory):
    return [int(path.stem) for path in directory.glob("*.pid")]


async def start_holding(backend, directory, workload="job"):
    work = asyncio.create_task(backend.run(tasks.hold, bytes(directory), workload=workload))
    await until(lambda: announced(directory), "a worker is busy")
    return work, psutil.Process(announced(directory)[0])


async def test_each_of_32_requests_gets_its_own_result(backend):
    bodies = [b"a" * 5_000_000, *(b"n%d" % number for number in range(31))]
    replies = await asyncio.gather(*(backend.run(tasks.shout, body) for body in bodies))
    assert replies == [body.upper() for body in bodies]


async def test_workers_are_warm_limited_and_put_requests_first(backend):
    job = json.loads(await backend.run(tasks.describe, b"", workload="job"))
    request = json.loads(await backend.run(tasks.describe, b""))
    assert (job["warm"], job["blas_threads"], job["max_channels"]) == (True, 1, 7)
    if sys.platform == "linux":
        assert request["niceness"] == os.nice(0)
        assert job["niceness"] == min(os.nice(0) + 5, 19)


async def test_exceptions_arrive_and_cost_no_worker(backend):
    before = backend.load
    with pytest.raises(Refusal) as refused:
        await backend.run(tasks.refuse, b"")
    assert refused.value.problem.errors[0].field == "region.radius"
    with pytest.raises(Refusal) as refused:
        await backend.run(tasks.exhaust_memory, b"")
    assert (refused.value.problem.status, refused.value.problem.code) == (413, "out_of_memory")
    with pytest.raises(TaskError, match="KeyError: 'an internal name'"):
        await backend.run(tasks.fail, b"")
    assert backend.load == before


async def test_progress_is_thinned_and_chunks_wait_for_a_slow_disk(backend, tmp_path):
    shares, chunks, lead = [], [], []

    def write(name, offset, chunk):
        assert threading.current_thread() is not threading.main_thread()
        time.sleep(0.01)
        lead.append(len(list(tmp_path.glob("*.sent"))) - len(chunks))
        chunks.append((name, offset, chunk))

    await backend.run(
        tasks.stream,
        bytes(tmp_path),
        workload="job",
        progress=lambda _, share: shares.append(share),
        write=write,
    )
    size = tasks.CHUNK_BYTES
    assert chunks == [("file", number * size, bytes([number]) * size) for number in range(20)]
    assert max(lead) <= 5  # Two with the service, two held for it, and one being handed on.
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(shares) < 100


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
async def test_a_long_job_ignores_group_signals_and_lets_requests_by(backend, tmp_path):
    work, process = await start_holding(backend, tmp_path)
    process.send_signal(signal.SIGINT)
    process.terminate()
    assert await backend.run(tasks.shout, b"quick") == b"QUICK"
    (tmp_path / "release").touch()
    assert await work == b"released"
    assert announced(tmp_path) == [process.pid]


async def test_cancelling_kills_the_computation(backend, tmp_path):
    work, process = await start_holding(backend, tmp_path)
    deaths = backend.load.deaths
    work.cancel()
    with pytest.raises(asyncio.CancelledError):
        await work
    assert has_ended(process)
    assert (backend.load.running, backend.load.deaths) == (0, deaths)


async def test_a_task_is_told_the_time_limit_of_its_workload(backend):
    for workload, seconds in {"request": 2, "job": Settings().job_time_limit_seconds}.items():
        assert (
            json.loads(await backend.run(tasks.tell_time_limit, b"", workload=workload)) == seconds
        )


async def test_the_time_limit_kills_the_computation_for_good(backend, tmp_path):
    work, process = await start_holding(backend, tmp_path, "request")
    with pytest.raises(Refusal, match="MFMUSIC_REQUEST_TIME_LIMIT_SECONDS") as refused:
        await work
    assert refused.value.problem.code == "time_limit"
    assert has_ended(process)
    assert announced(tmp_path) == [process.pid]


async def test_a_failed_write_stops_the_task_and_is_raised(backend, tmp_path):
    def write(*_):
        raise OSError("no space left")

    with pytest.raises(OSError, match="no space left"):
        await backend.run(tasks.stream, bytes(tmp_path), workload="job", write=write)
    (pid,) = announced(tmp_path)
    await until(lambda: not psutil.pid_exists(pid), "the process is gone")


async def test_a_fatal_task_is_tried_a_bounded_number_of_times(backend, tmp_path):
    deaths = backend.load.deaths
    with pytest.raises(Refusal) as refused:
        await backend.run(tasks.announce_and_die, bytes(tmp_path))
    assert refused.value.problem.code == "worker_died"
    assert len(announced(tmp_path)) == backend.load.deaths - deaths == ATTEMPTS
    assert await backend.run(tasks.shout, b"next") == b"NEXT"


async def test_a_worker_that_cannot_start_is_an_error_not_a_hang():
    with pytest.raises(WorkerDied):
        await WorkerPool(1, warm_up="no_such_module").start()
