import asyncio
import os
import signal
import sys

import psutil
import pytest

from mfmusic.errors import Refusal
from mfmusic.workers.child import TaskError
from mfmusic.workers.pool import WorkerPool
from mfmusic.workers.process import WorkerDied
from tests.support import worker_tasks
from tests.support.service import has_ended, wait_until

pytestmark = pytest.mark.anyio


@pytest.fixture(scope="module")
async def pool():
    async with WorkerPool(2, preload=["numpy", "wave"]) as pool:
        yield pool


async def start_holding(pool, directory, count):
    """Keep `count` workers busy. Returns their tasks and process ids."""
    tasks = [asyncio.create_task(pool.run(worker_tasks.hold, directory)) for _ in range(count)]
    await asyncio.to_thread(
        wait_until, lambda: len(list(directory.glob("*.pid"))) == count, "the workers are busy"
    )
    return tasks, {int(path.stem) for path in directory.glob("*.pid")}


async def worker_ids(pool, directory):
    """The ids of both workers, shown to run at the same time."""
    directory.mkdir()
    tasks, ids = await start_holding(pool, directory, 2)
    (directory / "release").touch()
    assert set(await asyncio.gather(*tasks)) == ids
    return ids


async def test_each_of_many_tasks_gets_its_own_result(pool):
    results = await asyncio.gather(*(pool.run(pow, number, 2) for number in range(200)))
    assert results == [number**2 for number in range(200)]


async def test_messages_may_be_larger_than_the_pipe(pool):
    assert await pool.run(bytes.upper, b"a" * 5_000_000) == b"A" * 5_000_000


async def test_workers_are_warm_and_have_one_blas_thread(pool):
    assert await pool.run(worker_tasks.is_imported, "wave")
    assert await pool.run(worker_tasks.blas_threads) <= {1}  # Accelerate reports nothing.
    assert await pool.run(os.getenv, "OPENBLAS_NUM_THREADS") == "1"


async def test_exceptions_arrive_and_cost_no_worker(pool, tmp_path):
    before = await worker_ids(pool, tmp_path / "before")
    with pytest.raises(Refusal) as refused:
        await pool.run(worker_tasks.refuse)
    assert refused.value.problem.errors[0].field == "region.radius"
    with pytest.raises(TaskError, match="KeyError: 'an internal name'"):
        await pool.run(worker_tasks.fail)
    assert await worker_ids(pool, tmp_path / "after") == before


async def test_a_death_fails_only_its_own_task_and_the_worker_is_replaced(pool, tmp_path):
    [bystander], ids = await start_holding(pool, tmp_path, 1)
    with pytest.raises(WorkerDied, match="exit code 3"):
        await pool.run(worker_tasks.die)
    assert await pool.run(os.getpid) not in ids
    (tmp_path / "release").touch()
    assert {await bystander} == ids


async def test_a_death_while_idle_fails_no_task(pool, tmp_path):
    victim, survivor = await worker_ids(pool, tmp_path / "before")
    process = psutil.Process(victim)
    process.kill()
    wait_until(lambda: has_ended(process), "the worker has ended")
    after = await worker_ids(pool, tmp_path / "after")
    assert survivor in after
    assert victim not in after


async def test_cancelling_stops_the_work(pool, tmp_path):
    [task], [busy] = await start_holding(pool, tmp_path, 1)
    process = psutil.Process(busy)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert has_ended(process)
    assert busy not in await worker_ids(pool, tmp_path / "after")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
async def test_workers_ignore_ctrl_c(pool, tmp_path):
    [task], [busy] = await start_holding(pool, tmp_path, 1)
    os.kill(busy, signal.SIGINT)
    (tmp_path / "release").touch()
    assert await task == busy


async def test_leaving_the_pool_ends_a_busy_worker(tmp_path):
    async with WorkerPool(1) as pool:
        [task], [busy] = await start_holding(pool, tmp_path, 1)
    with pytest.raises(WorkerDied):
        await task
    assert not psutil.pid_exists(busy)


async def test_a_worker_that_cannot_start_is_an_error_not_a_hang():
    with pytest.raises(WorkerDied):
        await WorkerPool(2, preload=["no_such_module"]).__aenter__()
