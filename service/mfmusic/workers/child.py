"""The life of a worker process. Nothing here may import NumPy before the threads are limited."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, Protocol

from threadpoolctl import threadpool_limits

from mfmusic.allocator import reuse_freed_memory
from mfmusic.workers.log_relay import redirected_output

if TYPE_CHECKING:
    from mfmusic.tasks.context import TaskContext
    from mfmusic.workers.backend import Call

NAME = "mfmusic-worker"
_PROGRESS_INTERVAL_SECONDS = 0.2
_JOB_NICENESS = 5  # On a contested core, a request gets three times a job's share.
_PR_SET_PDEATHSIG = 1
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Channel(Protocol):
    """One end of a `multiprocessing.Pipe`, whose class differs between systems."""

    def send(self, message: Any, /) -> None: ...

    def send_bytes(self, content: bytes, /) -> None: ...

    def recv(self) -> Any: ...


class TaskError(Exception):
    """A task raised something other than a refusal. The message is its traceback."""


def run_logged(log: Connection, main: Callable[..., None], *arguments: object) -> None:
    """The entry point of every spawned process."""
    with redirected_output(log):
        main(*arguments)


def serve_tasks(channel: Channel, warm_up: str) -> None:
    """The life of a worker that is spawned, not forked."""
    die_with_parent()
    prepare(warm_up)
    answer_calls(channel)


def prepare(warm_up: str) -> None:
    """All that a fork inherits. It starts no thread."""
    # These reach the whole process group, but the service finishes its requests first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    reuse_freed_memory()
    import_module(warm_up).warm_up()
    threadpool_limits(1)  # For a BLAS that the parent's main module loaded before the above.


def answer_calls(channel: Channel) -> None:
    """Say that it is warm. Then answer each call with its reports, and a result or an error."""
    # A priority once lowered cannot be raised again, so jobs have a thread of their own.
    job_thread = ThreadPoolExecutor(1, initializer=_lower_thread_priority)

    def answer(call: "Call", body: bytes) -> bytes | Exception:
        if call.workload == "job":
            return job_thread.submit(_attempt, call, body, channel).result()
        return _attempt(call, body, channel)

    with suppress(EOFError, ConnectionError):
        channel.send("ready")
        while True:
            _send(channel, answer(*channel.recv()))


def _send(channel: Channel, outcome: bytes | Exception) -> None:
    if isinstance(outcome, Exception):
        channel.send(("error", outcome))
    else:
        # A result may be megabytes of grids, which pickling would copy twice more.
        channel.send(("result", None))
        channel.send_bytes(outcome)


def _attempt(call: "Call", body: bytes, channel: Channel) -> bytes | Exception:
    from mfmusic.errors import Refusal
    from mfmusic.tasks.context import TaskContext

    context = TaskContext(
        call.limits,
        progress=_throttled(lambda *report: channel.send(("progress", report))),
        # Sending blocks until the service has taken the chunk before, so none pile up.
        write=lambda name, offset, chunk: channel.send(("write", (name, offset, bytes(chunk)))),
        time_limit_seconds=call.seconds,
    )
    try:
        return call.task(body, context)
    except Refusal as refusal:
        return refusal.with_traceback(None)
    except MemoryError:
        detail = "the request needs more memory than there is; ask for a smaller grid or region"
        return Refusal(413, "out_of_memory", detail)
    except Exception:
        return TaskError(traceback.format_exc())


def _throttled(report: Callable[[str, float], None]) -> Callable[[str, float], None]:
    """Pass on the start and the end of each stage, and a few reports a second between."""
    last: tuple[str, float] | None = None
    due = 0.0

    def progress(stage: str, share: float) -> None:
        nonlocal last, due
        now = time.monotonic()
        if last is None or stage != last[0] or share >= 1 > last[1] or now >= due:
            last, due = (stage, share), now + _PROGRESS_INTERVAL_SECONDS
            report(stage, float(share))

    return progress


def _lower_thread_priority() -> None:
    if sys.platform == "linux":  # Elsewhere this would lower the whole process.
        with suppress(OSError):
            os.nice(_JOB_NICENESS)


def kill_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def die_with_parent() -> None:
    # The watcher needs the interpreter's lock, which a long library call may hold.
    kill_with_parent()
    threading.Thread(target=_watch_parent, daemon=True).start()


def _watch_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def run_pickled(task: bytes, body: bytes, context: "TaskContext") -> bytes:
    """Lets a task pass through processes that need not load SciPy to look at it."""
    reply: bytes = pickle.loads(task)(body, context)
    return reply
