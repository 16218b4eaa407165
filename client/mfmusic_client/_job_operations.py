"""What a client can do with jobs, as steps that either kind of client can take."""

import io
import math
import os
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, get_args
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from mfmusic_client._arguments import request_about_region
from mfmusic_client._errors import (
    JobCancelledError,
    JobFailedError,
    ServerError,
    ServiceConnectionError,
    UnexpectedReplyError,
    WaitTimeoutError,
    unexpected_reply,
)
from mfmusic_client._exchanges import Exchanges, check, header_value
from mfmusic_client._files import replacing
from mfmusic_client._grid_files import is_whole
from mfmusic_client._packing import unpacked
from mfmusic_client._retries import IDEMPOTENCY_HEADER
from mfmusic_client._steps import Pause, Send, Steps
from mfmusic_client._wire.base import IndicatorName
from mfmusic_client._wire.jobs import GridFormat, Job, JobPage, JobRequest, JobStatus, JobSummary
from mfmusic_client._wire.results import Reconstruction

_FIRST_POLL_SECONDS = 0.05
_LONGEST_POLL_SECONDS = 1.0
_POLL_GROWTH = 1.3


class JobOperations(Exchanges):
    def submit(
        self, measurement: object, *, idempotency_key: str | None, **options: object
    ) -> Steps[Job]:
        request = request_about_region(JobRequest, measurement, **options)
        key = uuid.uuid4().hex if idempotency_key is None else idempotency_key
        headers = {IDEMPOTENCY_HEADER: header_value("idempotency_key", key)}
        try:
            return (yield from self._post_samples("/v1/jobs", request, Job, headers))
        except (ServiceConnectionError, ServerError) as error:
            error.add_note(f"To try again with no second job, pass idempotency_key={key!r}")
            raise

    def job(self, job: JobSummary | str) -> Steps[Job]:
        return self._read(Send("GET", _path(job)), Job)

    def jobs(
        self, *, status: JobStatus | None, limit: int | None, cursor: str | None
    ) -> Steps[JobPage]:
        query = {"status": status, "limit": limit, "cursor": cursor}
        return self._read(Send("GET", "/v1/jobs", query=query), JobPage)

    def job_request(self, job: JobSummary | str) -> Steps[JobRequest]:
        return unpacked((yield from self._read(Send("GET", _path(job, "request")), JobRequest)))

    def wait(
        self,
        job: JobSummary | str,
        *,
        progress: Callable[[Job], object] | None,
        timeout: float | None,
    ) -> Steps[Reconstruction]:
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        poll = Send("GET", _path(job), deadline=None if deadline == math.inf else deadline)
        too_late = f"no result from job {_id(job)} within {timeout} s; wait again, or cancel it"
        interval = _FIRST_POLL_SECONDS
        reported = None
        while True:
            try:
                latest = yield from self._read(poll, Job)
            except (ServiceConnectionError, ServerError) as error:
                if time.monotonic() < deadline:
                    raise
                raise WaitTimeoutError(f"{too_late}. The last attempt ended: {error}") from error
            state = (latest.status, latest.stage, latest.progress)
            if progress is not None and state != reported:
                progress(latest)
            reported = state
            if latest.status not in ("queued", "running"):
                return _result(latest)
            left = deadline - time.monotonic()
            if left <= 0:
                raise WaitTimeoutError(f"{too_late}. It is {latest.status}")
            yield Pause(min(interval, left))
            interval = min(_POLL_GROWTH * interval, _LONGEST_POLL_SECONDS)

    def cancel(self, job: JobSummary | str) -> Steps[Job]:
        return self._read(Send("POST", _path(job, "cancel")), Job)

    def delete(self, job: JobSummary | str) -> Steps[None]:
        outcome = yield from self._retries.send(Send("DELETE", _path(job)))
        # An attempt whose reply was lost may have done the work.
        if not (outcome.was_retried and outcome.response.status_code == 404):
            check(outcome.response)

    def download(
        self,
        job: JobSummary | str,
        indicator: IndicatorName,
        path: str | os.PathLike[str],
        *,
        format: GridFormat | None,
    ) -> Steps[Path]:
        target = Path(path)
        suffix = target.suffix.lower().removeprefix(".")
        chosen = format or (suffix if suffix in get_args(GridFormat) else "npy")
        with replacing(target) as file:
            yield from self._fetch_grid(job, indicator, chosen, file)
        return target

    def job_grid(
        self, job: JobSummary | str, indicator: IndicatorName
    ) -> Steps[NDArray[np.float32]]:
        with io.BytesIO() as file:
            yield from self._fetch_grid(job, indicator, "npy", file)
            file.seek(0)
            try:
                return np.lib.format.read_array(file, allow_pickle=False)
            except ValueError as error:
                raise UnexpectedReplyError(f"the grid is not a NumPy file: {error}") from error

    def _fetch_grid(
        self, job: JobSummary | str, indicator: str, format: str, sink: BinaryIO
    ) -> Steps[None]:
        step = Send("GET", _path(job, "grids", indicator), query={"format": format}, sink=sink)
        response = yield from self._send(step)
        if not is_whole(sink, format):
            kind = "NumPy" if format == "npy" else format.upper()
            raise unexpected_reply(response, f"a whole {kind} file")


def _id(job: JobSummary | str) -> str:
    return job.id if isinstance(job, JobSummary) else job


def _path(job: JobSummary | str, *rest: str) -> str:
    segments = (_id(job), *rest)
    if not all(isinstance(segment, str) and segment for segment in segments):
        raise ValueError("give a job or its id, and for a grid the name of an indicator")
    # Dots too: httpx would take ".." for a step up the path.
    return "/v1/jobs/" + "/".join(quote(text, safe="").replace(".", "%2E") for text in segments)


def _result(job: Job) -> Reconstruction:
    if job.status == "cancelled":
        raise JobCancelledError(f"job {job.id} was cancelled; submit it again for a result")
    if job.error is not None:
        raise JobFailedError(job.error, job)
    if job.result is None:
        raise UnexpectedReplyError(f"job {job.id} has {job.status} with no result and no error")
    return job.result
