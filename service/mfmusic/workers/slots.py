"""The queue for worker slots: which task runs next, and on which host."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from mfmusic.errors import Refusal
from mfmusic.workers.backend import Workload

_RETRY_AFTER_FULL_SECONDS = 1
_RETRY_AFTER_OUTAGE_SECONDS = 5


def processes_for(concurrency: int) -> int:
    """One more than either workload may use, so that neither can shut the other out."""
    return concurrency + 1


def no_workers() -> Refusal:
    detail = (
        "no worker can be reached, or all are paused at their memory limit; "
        "try again, or submit a job, which waits for one"
    )
    return Refusal(503, "no_workers", detail, retry_after=_RETRY_AFTER_OUTAGE_SECONDS)


@dataclass(eq=False)
class Host:
    """A pool of processes, of which each workload may use `concurrency`."""

    name: str
    concurrency: int
    running: Counter[Workload] = field(default_factory=Counter)
    lost: asyncio.Event = field(default_factory=asyncio.Event)
    paused: bool = False  # It finishes what it has begun, and takes nothing new.

    def has_room(self, workload: Workload) -> bool:
        return self.running[workload] < self.concurrency and self.running.total() < processes_for(
            self.concurrency
        )


class SlotQueue:
    """First come, first served, except that a full workload does not hold up the other."""

    def __init__(self, max_waiting_requests: int) -> None:
        self.hosts: dict[str, Host] = {}
        self._max_waiting_requests = max_waiting_requests
        self._waiters: list[tuple[Workload, asyncio.Future[Host | None]]] = []

    @property
    def active_hosts(self) -> list[Host]:
        return [host for host in self.hosts.values() if not host.paused]

    @property
    def waiting(self) -> int:
        return len(self._waiters)

    @property
    def running(self) -> int:
        return sum(host.running.total() for host in self.hosts.values())

    def add(self, host: Host) -> None:
        self.hosts[host.name] = host
        self._grant()

    def set_paused(self, host: Host, paused: bool) -> None:
        host.paused = paused
        self._grant()

    def remove(self, name: str) -> None:
        self.hosts.pop(name).lost.set()
        self._grant()

    @asynccontextmanager
    async def slot(self, workload: Workload, *, again: bool = False) -> AsyncIterator[Host]:
        """Wait for room on a host. Work that is tried `again` has queued already, so goes first."""
        granted: asyncio.Future[Host | None] = asyncio.get_running_loop().create_future()
        self._waiters.insert(0 if again else len(self._waiters), (workload, granted))
        try:
            self._grant()
            if workload == "request" and not again and not granted.done():
                self._refuse_if_full()
            host = await asyncio.shield(granted)
            if host is None:
                raise no_workers()
            yield host
        finally:
            if not granted.done():
                self._waiters.remove((workload, granted))
            elif held := granted.result():
                held.running[workload] -= 1
                self._grant()

    def _refuse_if_full(self) -> None:
        if sum(workload == "request" for workload, _ in self._waiters) > self._max_waiting_requests:
            detail = (
                f"all workers are busy and {self._max_waiting_requests} requests are waiting "
                "(MFMUSIC_MAX_WAITING_REQUESTS); try again shortly, or submit a job"
            )
            raise Refusal(429, "queue_full", detail, retry_after=_RETRY_AFTER_FULL_SECONDS)

    def _grant(self) -> None:
        for workload, granted in self._waiters:
            if roomy := [host for host in self.active_hosts if host.has_room(workload)]:
                host = min(roomy, key=lambda host: host.running.total() / host.concurrency)
                host.running[workload] += 1
                granted.set_result(host)
            elif workload == "request" and not self.active_hosts:
                granted.set_result(None)
        self._waiters = [entry for entry in self._waiters if not entry[1].done()]
