"""The life of a worker process. Nothing here may import NumPy before the threads are limited."""

import importlib
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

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

    def recv(self) -> Any: ...


class TaskError(Exception):
    """A task raised something other than a refusal. The message is its traceback."""


def serve_tasks(channel: Channel, preload: Sequence[str]) -> None:
    """Warm up, say so, then answer each (task, arguments) with (result, exception)."""
    # Ctrl-C reaches the whole process group, but the service finishes its requests first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    for module in preload:
        importlib.import_module(module)
    threadpool_limits(1)  # For a BLAS that the parent's main module loaded before the above.
    with suppress(EOFError, ConnectionError):
        channel.send("ready")
        while True:
            channel.send(_attempt(*channel.recv()))


def _attempt(
    task: Callable[..., object], arguments: Sequence[object]
) -> tuple[object, Exception | None]:
    from mfmusic.errors import Refusal

    try:
        return task(*arguments), None
    except Refusal as refusal:
        return None, refusal.with_traceback(None)
    except MemoryError:
        detail = "the request needs more memory than there is; ask for a smaller grid or region"
        return None, Refusal(413, "out_of_memory", detail)
    except Exception:
        return None, TaskError(traceback.format_exc())


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
