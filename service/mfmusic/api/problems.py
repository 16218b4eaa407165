"""Turn every failure into an RFC 9457 problem document."""

import logging
import math
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from mfmusic.api.methods import allowed_methods
from mfmusic.errors import Refusal
from mfmusic.workers.child import TaskError

MEDIA_TYPE = "application/problem+json"

_log = logging.getLogger(__name__)


def install_handlers(app: FastAPI) -> None:
    app.exception_handler(Refusal)(_refused)
    app.exception_handler(HTTPException)(_not_routed)
    app.exception_handler(ClientDisconnect)(_cut_off)
    app.exception_handler(RequestValidationError)(_malformed)
    app.exception_handler(TaskError)(_task_failed)


def respond(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    problem = refusal.problem
    response = Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)
    if refusal.retry_after is not None:
        response.headers["Retry-After"] = str(math.ceil(refusal.retry_after))
    if problem.status == HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def internal_error() -> Refusal:
    detail = (
        "the service failed; its log has the cause under this reply's X-Request-ID. "
        "Please report it with the request"
    )
    return Refusal(500, "internal_error", detail)


async def _refused(_: Request, refusal: Refusal) -> Response:
    return respond(refusal)


async def _not_routed(request: Request, error: HTTPException) -> Response:
    status = HTTPStatus(error.status_code)
    detail, headers = error.detail, error.headers
    if status is HTTPStatus.NOT_FOUND:
        root_path = request.scope.get("app_root_path", request.scope.get("root_path", ""))
        detail = f"there is no such route; {root_path}/docs lists them all"
    elif status is HTTPStatus.METHOD_NOT_ALLOWED:
        allowed = ", ".join(allowed_methods(request.scope))
        detail = f"this route does not take {request.method}; use {allowed}"
        headers = {"Allow": allowed}
    return respond(Refusal(status.value, status.name.lower(), detail), headers)


async def _cut_off(_: Request, __: ClientDisconnect) -> Response:
    # Nobody reads this reply, but the log and the metrics show its status.
    return respond(Refusal(400, "disconnected", "the client left before the reply"))


async def _malformed(_: Request, error: RequestValidationError) -> Response:
    # FastAPI's own handler echoes the input, and fails on NaN.
    first = error.errors()[0]
    return respond(Refusal.of_field(str(first["loc"][-1]), first["msg"]))


async def _task_failed(_: Request, error: TaskError) -> Response:
    _log.error("the task failed in its worker", extra={"fields": {"traceback": str(error)}})
    return respond(internal_error())
