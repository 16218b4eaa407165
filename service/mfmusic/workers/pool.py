"""A pool of warm worker processes for asyncio.

Unlike `ProcessPoolExecutor`, it survives the death of a worker and can stop running work.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self, TypeVarTuple

from mfmusic.workers.process import Result, WorkerDied, WorkerProcess

Arguments = TypeVarTuple("Arguments")

_RESTART_PAUSE_SECONDS = 1.0
_log = logging.getLogger(__name__)


class WorkerPool:
    """`size` processes, which have imported the modules in `preload` once the pool is entered."""

    def __init__(self, size: int, preload: Sequence[str] = ()) -> None:
        self._size = size
        self._preload = tuple(preload)
        self._workers: set[WorkerProcess] = set()
        self._idle: asyncio.Queue[WorkerProcess] = asyncio.Queue()
        self._replacements: set[asyncio.Task[None]] = set()
        self._threads = ThreadPoolExecutor(size, thread_name_prefix="mfmusic-pool")
        self._closed = False

    async def __aenter__(self) -> Self:
        try:
            await asyncio.gather(*(self._add_worker() for _ in range(self._size)))
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._closed = True
        for replacement in self._replacements:
            replacement.cancel()
        for worker in self._workers:
            worker.kill()
        await asyncio.to_thread(self._threads.shutdown)
        for worker in self._workers:
            worker.close()

    async def run(self, task: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Call a module-level function in the next free worker. Cancelling stops the work.

        Raises the task's `Refusal`, `TaskError` for its other exceptions, or `WorkerDied`.
        """
        worker = await self._idle.get()
        while not worker.is_usable:
            self._release(worker)
            worker = await self._idle.get()
        call: asyncio.Future[Result] = self._in_thread(worker.call, task, arguments)
        call.add_done_callback(lambda _: self._release(worker))
        try:
            # Shielded, because the worker is not free until its thread has left the pipe.
            return await asyncio.shield(call)
        except asyncio.CancelledError:
            if not call.done():
                worker.kill()
                with suppress(Exception):
                    await asyncio.shield(call)
            raise

    def _release(self, worker: WorkerProcess) -> None:
        if worker.is_usable:
            self._idle.put_nowait(worker)
        elif not self._closed:
            replacement = asyncio.create_task(self._replace(worker))
            self._replacements.add(replacement)
            replacement.add_done_callback(self._replacements.discard)

    async def _replace(self, worker: WorkerProcess) -> None:
        await self._discard(worker)
        while True:
            try:
                return await self._add_worker()
            except (WorkerDied, OSError):
                _log.exception("A worker could not start; trying again")
                await asyncio.sleep(_RESTART_PAUSE_SECONDS)

    async def _add_worker(self) -> None:
        worker = WorkerProcess(self._preload)
        self._workers.add(worker)
        try:
            await self._in_thread(worker.wait_until_warm)
        except WorkerDied:
            await self._discard(worker)
            raise
        self._idle.put_nowait(worker)

    async def _discard(self, worker: WorkerProcess) -> None:
        if not self._closed:
            await self._in_thread(worker.close)
            self._workers.discard(worker)

    def _in_thread(self, function: Callable[..., Result], *args: Any) -> asyncio.Future[Result]:
        return asyncio.get_running_loop().run_in_executor(self._threads, function, *args)
