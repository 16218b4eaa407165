"""All that the routes can ask about jobs, from the service's start to its end."""

import asyncio
import hashlib
import json
import logging
import time
from contextlib import suppress
from typing import Self

from mfmusic.errors import Refusal
from mfmusic.jobs import disk, exports, records
from mfmusic.jobs.database import Database
from mfmusic.jobs.grids import GridFiles
from mfmusic.jobs.patience import RETRY_SECONDS
from mfmusic.jobs.replies import Stream, job_document
from mfmusic.jobs.runner import Runner
from mfmusic.settings import Settings
from mfmusic.tasks import job as task
from mfmusic.tasks import profiles
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.picture import draw_job
from mfmusic.workers.backend import Backend
from mfmusic_client import Job, JobPage, JobSummary
from mfmusic_client._wire.jobs import GridFormat, JobStatus

# Parsing holds the interpreter's lock, for a few milliseconds at this size. Larger bodies
# are checked by a worker.
_SMALL_BODY_BYTES = 2**19
_SECONDS_A_DAY = 86_400
_LONGEST_SWEEP_PAUSE_SECONDS = 60.0
_EXPIRED_AT_ONCE = 20

_log = logging.getLogger(__name__)


class JobManager:
    """While the store cannot be opened, every call is refused, and it is tried again and again."""

    def __init__(self, settings: Settings, backend: Backend) -> None:
        self._settings = settings
        self._backend = backend
        self._directory = settings.data_dir.expanduser().absolute()
        self._database = Database(self._directory)
        self._grids = GridFiles(self._directory)
        self._runner = Runner(self._database, self._grids, backend, settings.disk_wait_seconds)
        self._unavailable_reason: str | None = "the job store is being opened"
        self._deadline: float | None = None

    async def __aenter__(self) -> Self:
        await self._try_to_open()
        self._dispatching = asyncio.create_task(self._dispatch())
        self._expiring = asyncio.create_task(self._expire())
        return self

    async def __aexit__(self, *exception: object) -> None:
        deadline = self.drain()
        self._expiring.cancel()
        await asyncio.wait([self._dispatching, self._expiring])
        if self._unavailable_reason is None:
            await self._runner.close(max(0.0, deadline - time.monotonic()))
        await self._database.close()

    def drain(self) -> float:
        """Take and start no more jobs. Returns when, in monotonic time, the grace period ends."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._settings.shutdown_grace_seconds
            self._runner.drain()
        return self._deadline

    async def check_ready(self) -> None:
        """Raise the `Refusal` that the state of the store holds for any new job."""
        await self._store.read(records.next_queued)
        await self._require_space(0)

    async def counts(self) -> dict[str, int]:
        """How many stored jobs have each status. Empty while the store is out of order."""
        try:
            return await self._store.read(records.counts)
        except Refusal:
            return {}

    async def submit(self, body: bytes, idempotency_key: str | None) -> str:
        """The id of a job that is safely on the disk."""
        disk.require_storable(len(body))
        most = self._settings.max_queued_jobs
        digest = await asyncio.to_thread(hashlib.sha256, body)
        submission = records.Submission(body, digest.hexdigest(), idempotency_key)
        if job_id := await self._store.read(records.screen, submission, most):
            return job_id
        if self._deadline is not None:
            raise disk.unavailable("the service is shutting down; submit the job when it is back")
        label = await self._check(body)
        await self._require_space(2 * len(body))  # SQLite writes to its log first.
        job_id = await self._store.write(records.add, submission, label, most)
        _log.info("job %s accepted", job_id)
        self._runner.wake()
        return job_id

    async def document(self, job_id: str) -> Stream:
        """The `Job`, as JSON."""
        with_progress = self._runner.track_progress()
        job, result = await self._store.read(records.find_with, job_id, "result")
        job = with_progress(job)
        most = self._settings.max_inline_grid_points
        with disk.refusing_failures():
            return await asyncio.to_thread(job_document, job, result, self._grids, most)

    async def request(self, job_id: str) -> Stream:
        _, body = await self._store.read(records.find_with, job_id, "request")
        return Stream.of_bytes(body or b"")

    async def grid(self, job_id: str, indicator: str, file_format: GridFormat) -> Stream:
        """The indicator as a file. A picture is drawn by a worker."""
        job, result = await self._succeeded(job_id, "grids")
        file = await asyncio.to_thread(self._grids.open, job.id, indicator)
        if file is None:
            detail = f"this job has no grid of {indicator}; ask for one with the request's `grid`"
            raise Refusal(404, "not_found", detail)
        if file_format == "npy":
            return await asyncio.to_thread(Stream.of_file, file)
        if file_format == "vti":
            return await asyncio.to_thread(exports.vtk_image, file, result, indicator)
        with file, disk.refusing_failures():
            _, request = await self._store.read(records.find_with, job_id, "request")
            body = await asyncio.to_thread(
                exports.picture_request, file, request or b"", result, indicator
            )
        return Stream.of_bytes(await self._backend.run(draw_job, body))

    async def profiles(self, job_id: str) -> Stream:
        """The range profiles for the web page. A worker makes those that the job did not keep."""
        job, result = await self._succeeded(job_id, "range profiles")
        if file := await asyncio.to_thread(self._grids.open_profiles, job.id):
            return await asyncio.to_thread(Stream.of_file, file)
        _, request = await self._store.read(records.find_with, job_id, "request")
        body = b"\n".join([result, request or b""])
        return Stream.of_bytes(await self._backend.run(profiles.of_stored_job, body))

    async def positions(self, job_id: str) -> bytes:
        """The scatterers as CSV, for the web page."""
        job, result = await self._succeeded(job_id, "positions")
        return await asyncio.to_thread(exports.positions, job.label or "", result)

    async def page(self, limit: int, cursor: int | None, status: JobStatus | None) -> JobPage:
        with_progress = self._runner.track_progress()
        jobs, following = await self._store.read(records.page, limit, cursor, status)
        return JobPage(
            jobs=[_summary(with_progress(job)) for job in jobs],
            next_cursor=None if following is None else str(following),
        )

    async def cancel(self, job_id: str) -> None:
        if await self._store.write(records.finish, job_id, "cancelled"):
            await self._runner.stop(job_id)

    async def delete(self, job_id: str) -> None:
        job = await self._store.read(records.find, job_id)
        await self._remove([job.id])

    @property
    def _store(self) -> Database:
        if self._unavailable_reason is not None:
            raise disk.unavailable(self._unavailable_reason)
        return self._database

    async def _succeeded(self, job_id: str, wanted: str) -> tuple[Job, bytes]:
        job, result = await self._store.read(records.find_with, job_id, "result")
        if job.status != "succeeded" or result is None:
            detail = (
                f"only a job that has succeeded has {wanted}, and this one's status is {job.status}"
            )
            raise Refusal(409, "no_result", detail)
        return job, result

    async def _try_to_open(self) -> None:
        try:
            await self._database.open()
            await self._runner.recover()
        except Refusal as refusal:
            if str(refusal) != self._unavailable_reason:
                _log.error("jobs are unavailable in %s: %s", self._directory, refusal)
            self._unavailable_reason = str(refusal)
        else:
            _log.info("jobs are kept in %s", self._directory)
            self._unavailable_reason = None

    async def _dispatch(self) -> None:
        while self._unavailable_reason is not None and self._deadline is None:
            await asyncio.sleep(RETRY_SECONDS)
            if self._deadline is None:
                await self._try_to_open()
        await self._runner.dispatch()

    async def _check(self, body: bytes) -> str | None:
        """The label of a valid request."""
        if len(body) <= _SMALL_BODY_BYTES:
            reply = await asyncio.to_thread(task.check, body, TaskContext(self._settings.limits))
        else:
            reply = await self._backend.run(task.check, body)
        label: str | None = json.loads(reply)
        return label

    async def _require_space(self, size: int) -> None:
        with disk.refusing_failures():
            await asyncio.to_thread(disk.require_space, self._directory, size)

    async def _remove(self, job_ids: list[str]) -> None:
        try:
            await self._store.write(records.delete, job_ids)
        except Refusal as refusal:
            if not disk.is_full(refusal):
                raise
            # Even deleting takes some room, which the grids may give.
            await asyncio.to_thread(self._grids.remove, *job_ids)
            await self._store.write(records.delete, job_ids)
        for job_id in job_ids:
            await self._runner.stop(job_id)
        await asyncio.to_thread(self._grids.remove, *job_ids)
        with suppress(Refusal):  # The next deletion frees what this one could not.
            await self._store.shrink()

    async def _expire(self) -> None:
        seconds = self._settings.job_retention_days * _SECONDS_A_DAY
        while seconds:
            with suppress(Refusal):
                while expired := await self._store.read(
                    records.finished_before, time.time() - seconds, _EXPIRED_AT_ONCE
                ):
                    await self._remove(expired)
                    _log.info("jobs expired: %s", " ".join(expired))
            await asyncio.sleep(min(max(seconds, RETRY_SECONDS), _LONGEST_SWEEP_PAUSE_SECONDS))


def _summary(job: Job) -> JobSummary:
    return JobSummary(**job.model_dump(include=set(JobSummary.model_fields)))
