"""Turn every failure into an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from mfmusic.errors import Refusal
from mfmusic.workers.child import TaskError
from mfmusic.workers.process import WorkerDied

MEDIA_TYPE = "application/problem+json"

_log = logging.getLogger(__name__)


def install_handlers(app: FastAPI) -> None:
    app.exception_handler(Refusal)(_refused)
    app.exception_handler(HTTPException)(_not_routed)
    app.exception_handler(ClientDisconnect)(_cut_off)
    app.exception_handler(WorkerDied)(_worker_died)
    app.exception_handler(TaskError)(_task_failed)
    app.exception_handler(Exception)(_unforeseen)


def _respond(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    problem = refusal.problem
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


async def _refused(_: Request, refusal: Refusal) -> Response:
    return _respond(refusal)


async def _not_routed(request: Request, error: HTTPException) -> Response:
    status = HTTPStatus(error.status_code)
    allowed = (error.headers or {}).get("Allow", "another method")
    details = {
        HTTPStatus.NOT_FOUND: "there is no such route; /docs lists them all",
        HTTPStatus.METHOD_NOT_ALLOWED: f"this route does not take {request.method}; use {allowed}",
    }
    refusal = Refusal(status.value, status.name.lower(), details.get(status, error.detail))
    return _respond(refusal, error.headers)


async def _cut_off(_: Request, __: ClientDisconnect) -> Response:
    return _respond(Refusal(400, "incomplete_body", "the body was cut off; send it again"))


async def _worker_died(request: Request, error: WorkerDied) -> Response:
    _log.error("%s failed: %s", request.url.path, error)
    detail = (
        "the worker process died, perhaps for lack of memory, and is being replaced; "
        "try again, with a smaller grid or region if it recurs"
    )
    return _respond(Refusal(500, "worker_died", detail))


async def _task_failed(request: Request, error: TaskError) -> Response:
    _log.error("%s failed in its worker:\n%s", request.url.path, error)
    return await _unforeseen(request, error)


async def _unforeseen(_: Request, __: Exception) -> Response:
    # Starlette raises again after this handler, so uvicorn logs the traceback.
    detail = "the service failed; its log has the cause. Please report it with the request"
    return _respond(Refusal(500, "internal_error", detail))
