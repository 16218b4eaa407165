"""Run a job: as one task, or with the windows of a long scan spread over the workers."""

import asyncio
from collections import deque

from mfmusic.tasks import job, windows
from mfmusic.tasks.context import FileSink, Progress
from mfmusic.workers.backend import Backend
from mfmusic.workers.waiting import wait_despite_cancellation

_RECOUNT_SECONDS = 1.0  # A cluster gains workers without notice.


async def run_job(backend: Backend, body: bytes, progress: Progress, write: FileSink) -> bytes:
    """The result, as JSON. It raises what `Backend.run` does, and cancelling stops every task."""
    pieces: list[bytes] = []

    def take(name: str, offset: int, chunk: bytes) -> None:
        if name == windows.PIECE:
            pieces[offset:] = [chunk]  # A second attempt starts afresh.
        else:
            write(name, offset, chunk)

    reply = await backend.run(job.run, body, workload="job", progress=progress, write=take)
    if (cut := windows.Split.of(reply)) is None:
        return reply
    waiting = deque(enumerate(pieces))
    pieces.clear()
    replies = await _fitted(backend, waiting, cut.allowed, progress)
    request = windows.joining_request(body, cut, replies)
    return await backend.run(
        windows.joined, request, workload="job", progress=progress, write=write
    )


async def _fitted(
    backend: Backend, waiting: deque[tuple[int, bytes]], allowed: float, progress: Progress
) -> list[bytes | None]:
    """Each window's reply. Once they have computed for `allowed` seconds, no further one begins.

    No more are under way than there are workers, so the tasks of other jobs get their turns.
    """
    replies: list[bytes | None] = [None] * len(waiting)
    running: dict[asyncio.Task[bytes], int] = {}
    done = 0
    try:
        while True:
            progress("windows", done / len(replies))
            while waiting and len(running) < backend.job_slots and (allowed > 0 or not done):
                number, piece = waiting.popleft()
                body = windows.window_request(piece, allowed)
                work = backend.run(windows.window, body, workload="job")
                running[asyncio.create_task(work)] = number
            if not running:
                return replies
            ended, _ = await asyncio.wait(
                running, timeout=_RECOUNT_SECONDS, return_when=asyncio.FIRST_COMPLETED
            )
            for task in ended:
                replies[running.pop(task)] = reply = task.result()
                allowed -= windows.seconds_of(reply)
                done += 1
    finally:
        for task in running:
            task.cancel()
        for task in running:
            await wait_despite_cancellation(task)
