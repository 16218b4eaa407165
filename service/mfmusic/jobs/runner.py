"""Take queued jobs to the workers, and their outcomes to the store."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from mfmusic.errors import Refusal
from mfmusic.jobs import records
from mfmusic.jobs.database import Database
from mfmusic.jobs.grids import GridFiles
from mfmusic.jobs.patience import RETRY_SECONDS, Patience
from mfmusic.jobs.spreading import run_job
from mfmusic.workers.backend import Backend
from mfmusic_client import Job, Problem

MOST_STARTS = 5

# Each stage's part of the whole, roughly as in a job that is long enough to be watched.
_STAGES = {
    "windows": (0.0, 0.99),  # of a long scan, in place of the next four
    "fit": (0.0, 0.3),
    "indicators": (0.3, 0.4),
    "grids": (0.4, 0.7),
    "backprojection": (0.7, 0.9),
    "saving": (0.9, 0.99),
}

_log = logging.getLogger(__name__)


@dataclass
class _Run:
    alone: bool
    patience: Patience
    stage: str = "starting"
    progress: float = 0.0
    failure: Problem | None = None
    # Only the computation is ever cancelled, so that storing and tidying up run to their end.
    computation: asyncio.Task[bytes] = field(init=False)
    conclusion: asyncio.Task[None] = field(init=False)

    def advance(self, stage: str, share: float) -> None:
        begin, end = _STAGES.get(stage, (0.0, 0.0))
        self.stage = stage
        self.progress = max(self.progress, min(begin + (end - begin) * share, end))


class Runner:
    def __init__(
        self, database: Database, grids: GridFiles, backend: Backend, disk_wait_seconds: float
    ) -> None:
        self._disk_wait_seconds = disk_wait_seconds
        self._database = database
        self._grids = grids
        self._backend = backend
        self._runs: dict[str, _Run] = {}
        self._starting = asyncio.Lock()
        self._changed = asyncio.Event()
        self._draining = False
        self._abandoning = False

    async def recover(self) -> None:
        """Undo what a crash left half done."""
        await self._database.write(records.requeue_running, orderly=False)
        kept = await self._database.read(records.succeeded_ids)
        await asyncio.to_thread(self._grids.keep_only, kept)

    async def dispatch(self) -> None:
        """Start jobs, oldest first, until `drain`."""
        while not self._draining:
            self._changed.clear()
            with suppress(Refusal):  # It is logged, and the jobs wait until the disk recovers.
                while await self._start_next():
                    pass
            # A cluster gains workers, and a disk gains space, without notice.
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), RETRY_SECONDS)

    def wake(self) -> None:
        self._changed.set()

    def drain(self) -> None:
        """Start no more jobs."""
        self._draining = True
        self.wake()

    async def close(self, grace_seconds: float) -> None:
        """After `dispatch` has returned: wait for running jobs, then leave the rest to resume."""
        if self._runs:
            await asyncio.wait(
                [run.conclusion for run in self._runs.values()], timeout=grace_seconds
            )
        self._abandoning = True
        await asyncio.gather(*map(self.stop, list(self._runs)))
        with suppress(Refusal):
            await self._database.write(records.requeue_running, orderly=True)

    async def stop(self, job_id: str) -> None:
        """End the job's computation, if any, and wait until its files are tidied."""
        async with self._starting:
            run = self._runs.get(job_id)
        if run:
            run.patience.stop()
            run.computation.cancel()
            await asyncio.wait([run.conclusion])

    def track_progress(self) -> Callable[[Job], Job]:
        """Call before reading jobs. The function returned adds what is known only in memory."""
        earlier = dict(self._runs)  # A run may end during the read, and progress must not fall.
        return lambda job: _with_progress(job, self._runs.get(job.id) or earlier.get(job.id))

    async def _start_next(self) -> bool:
        async with self._starting:
            if self._draining or len(self._runs) >= self._backend.job_slots:
                return False
            queued = await self._database.read(records.next_queued)
            if queued is None or any(run.alone for run in self._runs.values()):
                return False
            job_id, starts = queued
            if starts >= MOST_STARTS:
                await self._record_failure(job_id, _interrupted_too_often(starts))
                return True
            # The last chance is taken alone, lest a job fail for its neighbour's crashes.
            run = _Run(starts == MOST_STARTS - 1, Patience(self._disk_wait_seconds))
            if run.alone and self._runs:
                return False
            if await self._database.write(records.start, job_id):
                self._runs[job_id] = run
                run.computation = asyncio.create_task(self._compute(job_id, run))
                run.conclusion = asyncio.create_task(self._conclude(job_id, run))
            return True

    async def _compute(self, job_id: str, run: _Run) -> bytes:
        _log.info("job %s started", job_id)
        _, body = await run.patience.awaiting(
            lambda: self._database.read(records.find_with, job_id, "request")
        )
        write = partial(run.patience.blocking, self._grids.write, job_id)
        return await run_job(self._backend, body or b"", run.advance, write)

    async def _conclude(self, job_id: str, run: _Run) -> None:
        failure = None
        try:
            result = await run.computation
            run.advance("saving", 1.0)
            # Not repeated: after a failed fsync, the next may succeed although the data are gone.
            await asyncio.to_thread(self._grids.publish, job_id)
            if await run.patience.awaiting(
                lambda: self._database.write(records.succeed, job_id, result)
            ):
                _log.info("job %s succeeded", job_id)
                self._release(job_id)
                return
        except asyncio.CancelledError:
            _log.info("job %s was stopped", job_id)
        except Refusal as refusal:
            # Workers may be going down with the service, which is no fault of the job.
            if not (self._draining and refusal.problem.status >= 500):
                failure = refusal.problem
        except Exception:
            _log.exception("job %s met a fault", job_id)
            detail = "the job failed; the service's log has the cause. Please report it"
            failure = Refusal(500, "internal_error", detail).problem
        await asyncio.to_thread(self._grids.remove, job_id)
        while failure and not self._abandoning:
            try:
                await self._record_failure(job_id, failure)
                break
            except Refusal:
                run.failure = failure
                await asyncio.sleep(RETRY_SECONDS)
        self._release(job_id)

    async def _record_failure(self, job_id: str, problem: Problem) -> None:
        if await self._database.write(records.finish, job_id, "failed", problem):
            _log.warning("job %s failed: %s", job_id, problem.detail)

    def _release(self, job_id: str) -> None:
        del self._runs[job_id]
        self.wake()


def _with_progress(job: Job, run: _Run | None) -> Job:
    if job.status != "running":
        return job
    if run is None:  # The store says that it runs a moment before we note it.
        return job.model_copy(update={"stage": _Run.stage})
    if run.failure:  # A full disk may have no room even for the news.
        return job.model_copy(update={"status": "failed", "error": run.failure})
    return job.model_copy(update={"stage": run.stage, "progress": run.progress})


def _interrupted_too_often(starts: int) -> Problem:
    detail = (
        f"the service went down {starts} times while it ran this job, perhaps for lack of memory; "
        "submit it again with a smaller grid or region, or give the service more memory"
    )
    return Refusal(500, "job_interrupted", detail).problem
