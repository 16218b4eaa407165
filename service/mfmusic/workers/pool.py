"""A pool of warm worker processes for asyncio.

It is our own because `ProcessPoolExecutor` breaks when a worker dies, and Pebble's cancel returns
while the computation still runs.
"""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from mfmusic.workers.backend import Call
from mfmusic.workers.process import Relay, WorkerDied, WorkerProcess
from mfmusic.workers.start_methods import choose_start_method
from mfmusic.workers.waiting import wait_despite_cancellation

Result = TypeVar("Result")

_WARM_UP = "mfmusic.workers.preload"
_RESTART_PAUSE_SECONDS = 1.0
_REPLACEMENT_TIMEOUT_SECONDS = 60.0
_log = logging.getLogger(__name__)


class OutOfTime(Exception):
    """The call reached its time limit, and its process was killed."""


class WorkerPool:
    """`size` processes, each of which has run `warm_up()` of the module so named."""

    def __init__(self, size: int, warm_up: str = _WARM_UP) -> None:
        self.deaths = 0
        self._size = size
        self._start_method = choose_start_method(warm_up)
        self._workers: set[WorkerProcess] = set()
        self._warm: set[WorkerProcess] = set()
        self._idle: list[WorkerProcess] = []
        self._freed = asyncio.Event()
        self._replacements: set[asyncio.Task[None]] = set()
        self._threads = ThreadPoolExecutor(size, thread_name_prefix="mfmusic-pool")
        self._closed = False

    @property
    def warm_count(self) -> int:
        return sum(worker.is_usable for worker in self._warm)

    async def start(self) -> None:
        """Return once every process is warm."""
        try:
            await asyncio.gather(*(self._add_worker() for _ in range(self._size)))
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        """Kill every process, busy or not."""
        self._closed = True
        self._freed.set()
        for replacement in self._replacements:
            replacement.cancel()
        for worker in self._workers:
            worker.stop()
        await asyncio.to_thread(self._threads.shutdown)
        for worker in self._workers:
            worker.close()
        self._start_method.close()

    async def run(self, call: Call, body: bytes, relay: Relay) -> bytes:
        """Make the call in a free worker. Cancelling stops the work.

        Raises the task's `Refusal`, `TaskError`, `OutOfTime`, `WorkerDied` or what `relay` raises.
        """
        worker = await self._take()
        answer = self._in_thread(worker.call, call, body, relay)
        try:
            await asyncio.wait([answer], timeout=call.seconds)
            if not answer.done():
                raise OutOfTime
            return answer.result()
        finally:
            if not answer.done():
                worker.stop()
            await wait_despite_cancellation(
                answer
            )  # The worker is not free until its thread has left the pipe.
            self._release(worker)
            del answer  # An error that it holds would keep this frame, and so the body, alive.

    async def _take(self) -> WorkerProcess:
        with suppress(TimeoutError):
            async with asyncio.timeout(_REPLACEMENT_TIMEOUT_SECONDS):
                while not self._closed:
                    self._replace_dead()
                    if self._idle:
                        return self._idle.pop()
                    self._freed.clear()
                    await self._freed.wait()
        raise WorkerDied("no worker process is running")

    def _release(self, worker: WorkerProcess) -> None:
        self._idle.append(worker)
        self._replace_dead()
        self._freed.set()

    def _replace_dead(self) -> None:
        for worker in [worker for worker in self._idle if not worker.is_usable]:
            self._idle.remove(worker)
            self._warm.discard(worker)
            if self._closed:
                continue
            self.deaths += not worker.was_stopped
            replacement = asyncio.create_task(self._replace(worker))
            self._replacements.add(replacement)
            replacement.add_done_callback(self._replacements.discard)

    async def _replace(self, worker: WorkerProcess) -> None:
        await self._discard(worker)
        if not worker.was_stopped:
            _log.warning("Replacing %s, which died", worker)
        while True:
            try:
                return await self._add_worker()
            except (WorkerDied, OSError):
                _log.exception("A worker could not start; trying again")
                await asyncio.sleep(_RESTART_PAUSE_SECONDS)

    async def _add_worker(self) -> None:
        loop = asyncio.get_running_loop()

        def on_end() -> None:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._replace_dead)

        worker = WorkerProcess(self._start_method, on_end)
        self._workers.add(worker)
        try:
            await self._in_thread(worker.wait_until_warm)
        except WorkerDied:
            await self._discard(worker)
            raise
        self._warm.add(worker)
        self._release(worker)

    async def _discard(self, worker: WorkerProcess) -> None:
        if not self._closed:
            await self._in_thread(worker.close)
            self._workers.discard(worker)

    def _in_thread(self, function: Callable[..., Result], *args: Any) -> asyncio.Future[Result]:
        return asyncio.get_running_loop().run_in_executor(self._threads, function, *args)
