"""Describe in OpenAPI the bodies that FastAPI never sees, because workers parse them."""

import json
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from mfmusic.api.access import is_public
from mfmusic.api.portable_schemas import make_portable
from mfmusic.api.problems import MEDIA_TYPE
from mfmusic_client import Problem

_SCHEMA_REFERENCE = "#/components/schemas/{model}"
_EXAMPLES = {"paper-example-1": "The paper's Example 1: three bodies in 3-D"}
_PROBLEMS = {
    401: "The service has a key, and it was not sent.",
    403: "The service has no key, and the request came from a foreign page or host name.",
    404: "There is no such job, or the job has no such grid.",
    408: "The body came too slowly.",
    409: "The idempotency key came with another body, or the job has no result.",
    413: "The request, or what it asks for, is too large.",
    415: "The body is compressed, and not with gzip.",
    422: "The content is at fault, and `errors` names the fields; or the time limit was reached.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    500: "The service failed.",
    503: "The service cannot take work now. Try again after `Retry-After` seconds.",
    507: "The disk that holds the jobs is full.",
}
_KEY_SCHEME = {"type": "http", "scheme": "bearer", "description": "MFMUSIC_API_KEY, if it is set."}
_RETRY_AFTER = {"description": "The seconds to wait.", "schema": {"type": "integer"}}


def problem_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for keys of `_PROBLEMS`."""
    return {
        status: {
            "description": _PROBLEMS[status],
            "content": {MEDIA_TYPE: {"schema": _reference(Problem)}},
            **({"headers": {"Retry-After": _RETRY_AFTER}} if status in (429, 503) else {}),
        }
        for status in statuses
    }


def documented(
    request: type[BaseModel], reply: type[BaseModel], example: str | None = None
) -> dict[str, Any]:
    """The route options for a JSON request and its reply. `example` is a key of `_EXAMPLES`."""
    body: dict[str, Any] = {"schema": _reference(request)}
    if example is not None:
        body["examples"] = {example: {"$ref": f"#/components/examples/{example}"}}
    return {
        "response_model": reply,
        "responses": problem_responses(408, 413, 415, 422, 429, 500, 503),
        "openapi_extra": {"requestBody": {"required": True, "content": {"application/json": body}}},
    }


def install_components(app: FastAPI) -> None:
    """Make the app's OpenAPI document hold what `documented` refers to."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        components = document["components"]
        if "examples" not in components:  # FastAPI caches the document.
            _declare_access(document)
            # Of a model that is also a reply, FastAPI describes what is written, not all it takes.
            definitions = components["schemas"] | _take_definitions(document["paths"])
            for schema in (*definitions.values(), *_parameter_schemas(document)):
                make_portable(schema, definitions)
            components["schemas"] = dict(sorted(definitions.items()))
            components["examples"] = {name: _example(name) for name in _EXAMPLES}
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _parameter_schemas(document: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        parameter["schema"]
        for operations in document["paths"].values()
        for operation in operations.values()
        for parameter in operation.get("parameters", ())
    ]


def _declare_access(document: dict[str, Any]) -> None:
    """Add what `AccessGuard` asks and answers to every route that it guards."""
    document["components"]["securitySchemes"] = {"key": _KEY_SCHEME}
    for path, operations in document["paths"].items():
        for operation in () if is_public(path) else operations.values():
            operation["security"] = [{"key": []}, {}]  # A service need not have a key.
            added = {str(status): reply for status, reply in problem_responses(401, 403).items()}
            operation["responses"] = dict(sorted((operation["responses"] | added).items()))


def _reference(model: type[BaseModel]) -> dict[str, Any]:
    """A reference that carries its definitions along, until `_take_definitions` moves them."""
    schema = model.model_json_schema(ref_template=_SCHEMA_REFERENCE)
    definitions = schema.pop("$defs", {}) | {model.__name__: schema}
    return {"$ref": _SCHEMA_REFERENCE.format(model=model.__name__), "$defs": definitions}


def _take_definitions(node: object) -> dict[str, Any]:
    if not isinstance(node, dict):
        return {}
    definitions: dict[str, Any] = node.pop("$defs", {})
    for child in node.values():
        definitions |= _take_definitions(child)
    return definitions


def _example(name: str) -> dict[str, Any]:
    body = (files("mfmusic") / "examples" / f"{name}.json").read_bytes()
    return {"summary": _EXAMPLES[name], "value": json.loads(body)}
