"""What the service needs of the place where tasks run."""

from dataclasses import dataclass
from typing import Literal, Protocol, Self

from mfmusic.limits import Limits
from mfmusic.tasks.context import FileSink, Progress, Task

Workload = Literal["request", "job"]


@dataclass(frozen=True)
class Call:
    """All that a worker needs besides the body."""

    task: Task
    workload: Workload
    limits: Limits
    seconds: float  # the time limit


@dataclass(frozen=True)
class Load:
    """A snapshot for `/readyz` and `/metrics`."""

    workers: int  # alive, warm and not paused
    running: int
    waiting: int
    deaths: int  # since the start


class Backend(Protocol):
    """Local processes or a Dask cluster. Enter it before use."""

    async def __aenter__(self) -> Self: ...

    async def __aexit__(self, *exception: object) -> None: ...

    @property
    def load(self) -> Load: ...

    @property
    def job_slots(self) -> int:
        """How many jobs can run at once now. At least one."""
        ...

    async def run(
        self,
        task: Task,
        body: bytes,
        *,
        workload: Workload = "request",
        progress: Progress | None = None,
        write: FileSink | None = None,
    ) -> bytes:
        """Run a task under its workload's time limit. Cancelling stops the computation.

        The task is told that limit, which leaves out the queue, so that it can answer in time.
        Jobs never take the last worker from requests. If a worker dies, the task is tried again
        a bounded number of times. `progress` and `write` are called off the event loop, in order,
        and never after this returns; what `write` raises stops the task and is raised here.

        Raises the task's `Refusal`; or one for a full queue (requests only), a time limit or
        repeated deaths; or `TaskError` for a fault in the task.
        """
        ...
