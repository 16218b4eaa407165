"""The route that reads a laboratory's files."""

from typing import Any

from fastapi import APIRouter, Request, Response

from mfmusic.api.delegation import read_body, while_connected
from mfmusic.api.schemas import problem_responses
from mfmusic.tasks import upload
from mfmusic.tasks.context import Task
from mfmusic.workers.backend import Backend
from mfmusic_client import MeasurementUpload, ReadOptions

router = APIRouter(prefix="/v1", tags=["measurements"])


def _without_null(branches: list[dict[str, Any]]) -> dict[str, Any]:
    others = [branch for branch in branches if branch.get("type") != "null"]
    return others[0] if len(others) == 1 else {"anyOf": others}


def _described_request() -> dict[str, Any]:
    """FastAPI would parse a declared form on the event loop, and spool its files to disk."""
    options = {
        name: {"description": schema["description"], **_without_null(schema["anyOf"])}
        for name, schema in ReadOptions.model_json_schema()["properties"].items()
    }
    options["mapping"] = {
        "description": options["mapping"]["description"],
        "type": "array",
        "items": {"type": "string"},
    }
    file = {"type": "string", "format": "binary"}
    files = {
        "type": "array",
        "items": file,
        "description": "One file, a zip, or a sweep index with its files. Any field name will do.",
    }
    form = {"type": "object", "properties": {"files": files}, "required": ["files"]}
    return {
        "parameters": [
            {"name": name, "in": "query", "description": schema["description"], "schema": schema}
            for name, schema in options.items()
        ],
        "requestBody": {
            "required": True,
            "content": {
                "multipart/form-data": {"schema": form},
                "application/octet-stream": {"schema": file},
            },
        },
    }


@router.post(
    "/measurements",
    response_model=MeasurementUpload,
    responses=problem_responses(408, 413, 415, 422, 429, 500, 503),
    openapi_extra=_described_request(),
)
async def upload_measurement(request: Request) -> Response:
    """Read files as a `measurement`. Nothing is stored.

    Request JSON, a table, an Institut Fresnel file, NPZ, MAT, a sweep index with its Touchstone
    files, or a zip of one of these: the content shows which. Send a form, or one file as the
    body. Options are query parameters or fields of the form.
    """
    return await delegate_upload(request, upload.read_upload)


async def delegate_upload(request: Request, task: Task) -> Response:
    content_type = request.headers.get("content-type", "")
    preamble = upload.preamble(content_type, request.query_params.multi_items())
    backend: Backend = request.state.backend
    message = await read_body(request, after=preamble)
    reply = await while_connected(request, backend.run(task, message))
    return Response(reply, media_type="application/json")
