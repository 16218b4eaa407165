"""The service's handle on one worker process."""

import multiprocessing
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import Any

from mfmusic.workers.backend import Call
from mfmusic.workers.start_methods import Spawner

Relay = Callable[[str, tuple[Any, ...]], None]
"""Takes a running task's report: "progress" or "write", and the arguments. It may block."""


class WorkerDied(Exception):
    """The worker ended before it answered."""


class WorkerProcess:
    """Runs one task at a time. Waiting methods block, so the pool calls them from threads."""

    def __init__(self, start_method: Spawner, on_end: Callable[[], None]) -> None:
        self._channel, childs_end = multiprocessing.Pipe()
        self.was_stopped = False
        self._broken = False
        # With our copy of its end closed, the child's death wakes whoever waits on the pipe.
        with childs_end:
            self._process = start_method.start(childs_end)
        threading.Thread(target=self._watch, args=(on_end,), daemon=True).start()

    def __str__(self) -> str:
        if self._process.pid is None:
            return "a worker"
        return f"worker {self._process.pid} (exit code {self._process.exitcode})"

    @property
    def is_usable(self) -> bool:
        # Asked afresh: when several die at once, a retry must not be spent on the next of them.
        return not (self.was_stopped or self._broken or wait([self._process.sentinel], 0))

    def wait_until_warm(self) -> None:
        with self._noticing_death():
            self._channel.recv()

    def call(self, call: Call, body: bytes, relay: Relay) -> bytes:
        with self._noticing_death():
            self._channel.send((call, body))
        while True:
            with self._noticing_death():
                kind, content = self._channel.recv()
                if kind == "result":
                    return self._channel.recv_bytes()
            if kind == "error":
                raise content
            try:
                relay(kind, content)
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        """End the process on purpose, without waiting. A call in progress raises `WorkerDied`."""
        self.was_stopped = True
        self._process.kill()

    def close(self) -> None:
        """End the process and release the pipe. No call may be in progress."""
        self._process.kill()
        self._process.join()
        self._channel.close()

    def _watch(self, on_end: Callable[[], None]) -> None:
        wait([self._process.sentinel])
        on_end()

    @contextmanager
    def _noticing_death(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError) as error:
            self._broken = True
            self._process.kill()
            self._process.join()
            raise WorkerDied(f"{self} ended") from error
