"""Hand a request's bytes to a worker, and the worker's bytes back."""

import asyncio
import io
from collections.abc import Awaitable
from typing import TypeVar

from fastapi import Request, Response
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from mfmusic.tasks.admission import admit
from mfmusic.tasks.context import Task
from mfmusic.tasks.parsing import parse
from mfmusic.workers.backend import Backend

Result = TypeVar("Result")

# Parsing this much takes about a millisecond. More would stall the event loop.
_SCREENED_BYTES = 128 * 2**10


async def read_body(request: Request, *, after: bytes = b"") -> bytes:
    """The whole body, within the size, pace and memory that `BodyGuard` allows."""
    with io.BytesIO() as body:  # Unlike joining chunks, it never holds the body twice.
        body.write(after)
        async for chunk in request.stream():
            body.write(chunk)
        return body.getvalue()


async def delegate(request: Request, task: Task, model: type[BaseModel]) -> Response:
    """Answer with what `task` makes of the body, which is a `model`."""
    body = await read_body(request)
    if len(body) <= _SCREENED_BYTES:
        # The task checks again. Here, a refusal need not wait for a worker.
        limits = request.state.settings.limits
        admit(parse(model, body, limits), limits)
    backend: Backend = request.state.backend
    reply = await while_connected(request, backend.run(task, body))
    return Response(reply, media_type="application/json")


async def while_connected(request: Request, work: Awaitable[Result]) -> Result:
    """Await `work`, but cancel it if the client leaves. The body must have been read."""
    working = asyncio.ensure_future(work)
    leaving = asyncio.ensure_future(request.receive())  # Only a disconnect can follow the body.
    try:
        await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        leaving.cancel()
        # A refusal's traceback holds this frame: the cycle would keep the body in memory.
        del working
