"""Keep what a job has computed while the store is locked, full or out of order."""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from mfmusic.errors import Refusal
from mfmusic.jobs import disk

RETRY_SECONDS = 1.0

Value = TypeVar("Value")


class Patience:
    """Repeats one job's refused reads and writes, until it is stopped or `seconds` have passed.

    The time is bounded because a grid may never fit, and its job would hold a worker for ever.
    A lock does not count against it: the job's failure could not be recorded either.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._give_up_at = math.inf
        self._stopped = threading.Event()

    def stop(self) -> None:
        self._stopped.set()

    def blocking(self, action: Callable[..., None], *args: object) -> None:
        """For a thread other than the event loop's."""
        while True:
            try:
                action(*args)
            except Refusal as refusal:
                if not self._may_repeat(refusal) or self._stopped.wait(RETRY_SECONDS):
                    raise
            else:
                self._give_up_at = math.inf
                return

    async def awaiting(self, action: Callable[[], Awaitable[Value]]) -> Value:
        """Raises `CancelledError` once it is stopped."""
        while True:
            try:
                value = await action()
            except Refusal as refusal:
                if not self._may_repeat(refusal):
                    raise
            else:
                self._give_up_at = math.inf
                return value
            await asyncio.sleep(RETRY_SECONDS)
            if self._stopped.is_set():
                raise asyncio.CancelledError

    def _may_repeat(self, refusal: Refusal) -> bool:
        if disk.is_locked(refusal):
            return True
        self._give_up_at = min(self._give_up_at, time.monotonic() + self._seconds)
        return refusal.problem.status >= 500 and time.monotonic() < self._give_up_at
