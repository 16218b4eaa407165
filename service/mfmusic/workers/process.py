"""The service's handle on one worker process."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar, cast

from mfmusic.workers.child import serve_tasks

Result = TypeVar("Result")

# A fork would copy the service's threads' locks and its sockets; and Windows has none.
_CONTEXT = multiprocessing.get_context("spawn")


class WorkerDied(Exception):
    """The process ended before it answered."""


class WorkerProcess:
    """Runs one task at a time. Waiting methods block, so the pool calls them from threads."""

    def __init__(self, preload: Sequence[str]) -> None:
        self._channel, childs_end = _CONTEXT.Pipe()
        self._process = _CONTEXT.Process(
            target=serve_tasks, args=(childs_end, preload), name="mfmusic-worker", daemon=True
        )
        self._killed = False
        # With our copy of its end closed, the child's death wakes whoever waits on the pipe.
        with childs_end:
            self._process.start()

    @property
    def is_usable(self) -> bool:
        return not self._killed and self._process.is_alive()

    def wait_until_warm(self) -> None:
        with self._noticing_death():
            self._channel.recv()

    def call(self, task: Callable[..., Result], arguments: Sequence[object]) -> Result:
        with self._noticing_death():
            self._channel.send((task, arguments))
            result, error = self._channel.recv()
        if error is not None:
            raise error
        return cast(Result, result)

    def kill(self) -> None:
        """End the process without waiting. A call in progress raises `WorkerDied`."""
        self._killed = True
        self._process.kill()

    def close(self) -> None:
        """End the process and release the pipe. No call may be in progress."""
        self.kill()
        self._process.join()
        self._channel.close()

    @contextmanager
    def _noticing_death(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError) as error:
            self.kill()
            self._process.join()
            raise WorkerDied(
                f"worker {self._process.pid} ended with exit code {self._process.exitcode}"
            ) from error
