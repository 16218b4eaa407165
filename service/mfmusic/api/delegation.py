"""Hand a request's bytes to a worker, and the worker's bytes back."""

from collections.abc import Callable

from fastapi import Request, Response

from mfmusic.workers.pool import WorkerPool


async def delegate(request: Request, task: Callable[[bytes], bytes]) -> Response:
    """Answer with what `task` makes of the body. Even parsing would stall the event loop."""
    pool: WorkerPool = request.state.pool
    reply = await pool.run(task, await request.body())
    return Response(reply, media_type="application/json")
