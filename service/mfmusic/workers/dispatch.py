"""The rules that both backends share: queueing, time limits and retries."""

import logging
from abc import ABC, abstractmethod
from typing import Any

from mfmusic.errors import Refusal
from mfmusic.settings import Settings
from mfmusic.tasks.context import FileSink, Progress, Task
from mfmusic.workers.backend import Call, Workload
from mfmusic.workers.pool import OutOfTime
from mfmusic.workers.process import Relay, WorkerDied
from mfmusic.workers.slots import Host, SlotQueue

ATTEMPTS = 3
_log = logging.getLogger(__name__)


class Interrupted(Exception):
    """An attempt was lost through no fault of the task, so it does not count."""


class Dispatcher(ABC):
    """A `Backend`, given hosts in `_queue` and a way to make one attempt on one of them."""

    def __init__(self, settings: Settings) -> None:
        self._queue = SlotQueue(settings.max_waiting_requests)
        self._limits = settings.limits
        self._seconds: dict[Workload, float] = {
            "request": settings.request_time_limit_seconds,
            "job": settings.job_time_limit_seconds,
        }

    @property
    def job_slots(self) -> int:
        return max(1, sum(host.concurrency for host in self._queue.active_hosts))

    async def run(
        self,
        task: Task,
        body: bytes,
        *,
        workload: Workload = "request",
        progress: Progress | None = None,
        write: FileSink | None = None,
    ) -> bytes:
        """See `Backend.run`."""

        def relay(kind: str, arguments: tuple[Any, ...]) -> None:
            if receiver := (progress if kind == "progress" else write):
                receiver(*arguments)

        call = Call(task, workload, self._limits, self._seconds[workload])
        deaths, again = 0, False
        while deaths < ATTEMPTS:
            try:
                async with self._queue.slot(workload, again=again) as host:
                    return await self._attempt(host, call, body, relay)
            except OutOfTime:
                raise _time_limit(call) from None
            except WorkerDied as death:
                deaths += 1
                _log.warning(
                    "Attempt %d of %d at a %s failed: %s", deaths, ATTEMPTS, workload, death
                )
            except Interrupted:
                _log.warning("A %s was interrupted", workload)
            again = True
        detail = (
            f"the worker died in each of {ATTEMPTS} attempts, perhaps for lack of memory; "
            "ask for a smaller grid or region, or give the workers more memory"
        )
        raise Refusal(500, "worker_died", detail)

    @abstractmethod
    async def _attempt(self, host: Host, call: Call, body: bytes, relay: Relay) -> bytes:
        """As `WorkerPool.run`; it may also raise `Interrupted`."""


def _time_limit(call: Call) -> Refusal:
    remedy = "submit it to /v1/jobs" if call.workload == "request" else "ask for a smaller grid"
    detail = (
        f"the computation was stopped at its time limit of {call.seconds:g} s; {remedy}, "
        f"or raise MFMUSIC_{call.workload.upper()}_TIME_LIMIT_SECONDS"
    )
    return Refusal(422, "time_limit", detail)
