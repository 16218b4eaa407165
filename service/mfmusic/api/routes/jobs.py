"""Routes that store a reconstruction, follow it, and fetch what it made."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BeforeValidator

from mfmusic.api.delegation import read_body
from mfmusic.api.schemas import documented, problem_responses
from mfmusic.jobs.manager import JobManager
from mfmusic.jobs.replies import Stream
from mfmusic_client import Job, JobPage, JobRequest
from mfmusic_client._wire.base import IndicatorName
from mfmusic_client._wire.jobs import GridFormat, JobStatus

_JSON = "application/json"
_GRID_TYPES = {
    "npy": "application/octet-stream",
    "png": "image/png",
    "vti": "application/octet-stream",
}

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=problem_responses(422, 503, 507))


async def _manager(request: Request) -> JobManager:
    manager: JobManager = request.state.jobs
    return manager


Manager = Annotated[JobManager, Depends(_manager)]
JobId = Annotated[str, Path(alias="id")]


def _unquoted(key: str | None) -> str | None:
    """The header's specification writes the key as a string of RFC 8941; many send it bare."""
    quoted = re.fullmatch(r'"((?:[^"\\]|\\["\\])*)"', key or "")
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


_SUBMISSION = documented(JobRequest, Job, "paper-example-1")
_SUBMISSION["responses"] |= problem_responses(409)
_SUBMISSION["responses"][202] = {
    "headers": {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
}
_FILE = {"schema": {"type": "string", "format": "binary"}}


@router.post("", status_code=202, **_SUBMISSION)
async def submit_job(
    request: Request,
    manager: Manager,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            max_length=255,
            description="The same key with the same body gives the same job.",
        ),
        BeforeValidator(_unquoted),
    ] = None,
) -> Response:
    """Store a reconstruction, to be run in the background. It survives a restart."""
    job_id = await manager.submit(await read_body(request), key or None)
    response = _streamed(await manager.document(job_id), _JSON, status=202)
    response.headers["Location"] = f"{request.state.settings.root_path}{router.prefix}/{job_id}"
    return response


@router.get("")
async def list_jobs(
    manager: Manager,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,18}$", description="A page's `next_cursor`.")
    ] = None,
    status: JobStatus | None = None,
) -> JobPage:
    """List jobs, newest first and without their results."""
    return await manager.page(limit, int(cursor) if cursor else None, status)


@router.get("/{id}", response_model=Job, responses=problem_responses(404))
async def get_job(manager: Manager, job_id: JobId) -> Response:
    """Get a job's status and progress and, once it has finished, its result or error."""
    return _streamed(await manager.document(job_id), _JSON)


@router.post("/{id}/cancel", response_model=Job, responses=problem_responses(404))
async def cancel_job(manager: Manager, job_id: JobId) -> Response:
    """Stop a job and keep its request. A finished job stays as it is."""
    await manager.cancel(job_id)
    return _streamed(await manager.document(job_id), _JSON)


@router.delete("/{id}", status_code=204, responses=problem_responses(404))
async def delete_job(manager: Manager, job_id: JobId) -> None:
    """Stop a job if it is running, and remove it with its request, result and grids."""
    await manager.delete(job_id)


@router.get("/{id}/request", response_model=JobRequest, responses=problem_responses(404))
async def get_job_request(manager: Manager, job_id: JobId) -> Response:
    """Get the body that was submitted, byte for byte."""
    return _streamed(await manager.request(job_id), _JSON)


@router.get(
    "/{id}/grids/{indicator}",
    response_class=Response,
    responses={
        200: {"content": dict.fromkeys(_GRID_TYPES.values(), _FILE)},
        **problem_responses(404, 409, 429),
    },
)
async def get_job_grid(
    manager: Manager, job_id: JobId, indicator: IndicatorName, format: GridFormat = "npy"
) -> Response:
    """Download a grid as NumPy's float32 with index [x][y][z], as a picture, or as a VTK image."""
    response = _streamed(await manager.grid(job_id, indicator, format), _GRID_TYPES[format])
    name = f"{job_id}-{indicator}.{format}"  # The id is one that the service made.
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def _streamed(stream: Stream, media_type: str, status: int = 200) -> Response:
    return StreamingResponse(
        stream.chunks, status, {"Content-Length": str(stream.size)}, media_type
    )
