"""What runs inside a Dask worker.

Dask cannot stop a running task, so each of ours only drives a process of a `WorkerPool`, which
can be killed. The service collects the task's reports; when it stops asking, the task is killed.
"""

import asyncio
import logging
import multiprocessing
import queue
from contextlib import suppress
from typing import Any

import distributed

from mfmusic.errors import Refusal
from mfmusic.workers.backend import Call
from mfmusic.workers.child import TaskError
from mfmusic.workers.pool import OutOfTime, WorkerPool
from mfmusic.workers.process import WorkerDied
from mfmusic.workers.slots import processes_for
from mfmusic_client import __version__

Report = tuple[str, tuple[Any, ...]]

_EXTENSION = "mfmusic"
_LEASE_SECONDS = 30.0
_POLL_SECONDS = 1.0
_MOST_HELD_REPORTS = 2


class _TaskChannel:
    """Between one task and the service. Either may arrive first."""

    def __init__(self) -> None:
        self.lease: asyncio.TimerHandle | None = None
        self.work: asyncio.Task[bytes] | None = None
        self.stopped = False
        self._loop = asyncio.get_running_loop()
        self._reports: queue.Queue[Report] = queue.Queue(_MOST_HELD_REPORTS)
        self._news = asyncio.Event()

    async def run(self, pool: WorkerPool, call: Call, body: bytes) -> bytes:
        self.work = asyncio.create_task(pool.run(call, body, self._relay))
        self.work.add_done_callback(lambda _: self._news.set())
        if self.stopped:
            self.work.cancel()
        return await self.work

    async def collect(self) -> tuple[list[Report], bool]:
        if self._reports.empty() and not self._has_ended():
            self._news.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _POLL_SECONDS)
        ended = self._has_ended()
        return [self._reports.get_nowait() for _ in range(self._reports.qsize())], ended

    async def stop(self) -> None:
        self.stopped = True
        if self.work:
            self.work.cancel()
            await asyncio.wait([self.work])

    def _has_ended(self) -> bool:
        return self.work is not None and self.work.done()

    def _relay(self, kind: str, arguments: tuple[Any, ...]) -> None:
        while not self.stopped:
            with suppress(queue.Full):
                self._reports.put((kind, arguments), timeout=0.1)
                self._loop.call_soon_threadsafe(self._news.set)
                return


class _PoolExtension:
    """A Dask worker's pool and its tasks. As an extension, it is closed with the worker."""

    def __init__(self, concurrency: int) -> None:
        # A nanny makes its worker a daemon, which may have no children lest they be orphaned.
        # Ours end with their parent.
        multiprocessing.current_process().daemon = False
        logging.getLogger("distributed.worker").addFilter(_is_not_a_poll)
        self.pool = WorkerPool(processes_for(concurrency))
        self.started = asyncio.create_task(self.pool.start())
        self.channels: dict[str, _TaskChannel] = {}
        self._expiries: set[asyncio.Task[None]] = set()

    def channel(self, key: str) -> _TaskChannel:
        """Find or make it, and renew its lease."""
        channel = self.channels.setdefault(key, _TaskChannel())
        if channel.lease:
            channel.lease.cancel()
        channel.lease = asyncio.get_running_loop().call_later(_LEASE_SECONDS, self._expire, key)
        return channel

    def forget(self, key: str) -> None:
        if (channel := self.channels.pop(key, None)) and channel.lease:
            channel.lease.cancel()

    async def close(self) -> None:
        await asyncio.gather(*(channel.stop() for channel in self.channels.values()))
        await self.pool.close()

    def _expire(self, key: str) -> None:
        expiry = asyncio.create_task(self.channels.pop(key).stop())
        self._expiries.add(expiry)
        expiry.add_done_callback(self._expiries.discard)


def _is_not_a_poll(record: logging.LogRecord) -> bool:
    """Dask would log every call of `collect`, several a second."""
    return record.args != (collect.__name__,)


async def prepare(version: str, dask_worker: Any) -> None:
    """Return once this worker's processes are warm."""
    if version != __version__:
        raise RuntimeError(f"it has mfmusic {__version__}; install {version}, as the service has")
    if _EXTENSION not in dask_worker.extensions:
        dask_worker.extensions[_EXTENSION] = _PoolExtension(dask_worker.state.nthreads)
    try:
        await asyncio.shield(dask_worker.extensions[_EXTENSION].started)
    except Exception:
        dask_worker.extensions.pop(_EXTENSION, None)
        raise


def compute(key: str, call: Call, body: bytes) -> bytes | Exception:
    """The Dask task. It returns its failure, which is the service's to log or to try again."""
    worker: Any = distributed.get_worker()
    extension: _PoolExtension = worker.extensions[_EXTENSION]
    # The service shares out the processes. A job that held Dask's thread would block requests.
    distributed.secede()  # type: ignore[no-untyped-call]

    async def attempt() -> bytes | Exception:
        try:
            return await extension.channel(key).run(extension.pool, call, body)
        except (Refusal, TaskError, OutOfTime, WorkerDied) as error:
            return error.with_traceback(None)
        except asyncio.CancelledError:
            return WorkerDied(f"{worker.address} closed, or lost touch with the service")

    return asyncio.run_coroutine_threadsafe(attempt(), worker.loop.asyncio_loop).result()


async def collect(key: str, dask_worker: Any) -> tuple[list[Report], bool]:
    """The task's next reports, after a short wait for some, and whether they are its last."""
    extension: _PoolExtension = dask_worker.extensions[_EXTENSION]
    reports, ended = await extension.channel(key).collect()
    if ended:
        extension.forget(key)
    return reports, ended


async def has_started(key: str, dask_worker: Any) -> bool:
    """False while Dask holds the task back, as a paused worker does."""
    return dask_worker.extensions[_EXTENSION].channel(key).work is not None


async def stop(key: str, dask_worker: Any) -> None:
    """Kill the task's process, or keep the task from starting."""
    await dask_worker.extensions[_EXTENSION].channel(key).stop()
