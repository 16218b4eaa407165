"""Tasks with known behaviour, in a module that spawned workers can import."""

import ctypes
import json
import logging
import os
import sys
import threading
import time
import warnings
from pathlib import Path

from threadpoolctl import threadpool_info

from mfmusic.errors import Refusal

CHUNK_BYTES = 2**20


def die(*_):
    os._exit(3)


def fail(*_):
    raise KeyError("an internal name")


def exhaust_memory(*_):
    raise MemoryError


def refuse(*_):
    raise Refusal.of_field("region.radius", "too wide")


def shout(body, _):
    return body.upper()


def describe(_, context):
    facts = {
        "warm": "mfmusic.tasks.reconstruction" in sys.modules,
        "blas_threads": max((library["num_threads"] for library in threadpool_info()), default=1),
        "max_channels": context.limits.max_channels,
        "niceness": os.nice(0) if sys.platform == "linux" else None,
    }
    return json.dumps(facts).encode()


def _announce(body):
    directory = Path(body.decode())
    (directory / f"{os.getpid()}.pid").touch()
    return directory


def hold(body, _):
    """Announce this process in the directory `body`, and stay until a file `release` is there."""
    directory = _announce(body)
    deadline = time.monotonic() + 90
    while not (directory / "release").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return b"released"


def announce_and_die(body, _):
    _announce(body)
    die()


def hold_the_interpreter(body, _):
    """Like a long library call that lets no other thread run."""
    _announce(body)
    ctypes.PyDLL(None).sleep(120)


def stream(body, context):
    """Report far too often, then write 20 chunks, noting in the directory how many have left."""
    directory = _announce(body)
    for step in range(10_001):
        context.progress("counting", step / 10_000)
    for number in range(20):
        context.write("file", number * CHUNK_BYTES, bytes([number]) * CHUNK_BYTES)
        (directory / f"{number}.sent").touch()
    return b"streamed"


def tell_time_limit(_, context):
    return json.dumps(context.time_limit_seconds).encode()


def write_everywhere(*_):
    """Each way in which a library reaches the terminal."""
    print("printed 100%s é")
    os.write(1, b"from C \xff\n")
    os.write(2, b"no line end")
    warnings.warn("warned", RuntimeWarning, stacklevel=1)
    try:
        fail()
    except KeyError:
        logging.getLogger("library").exception("logged")
    return threading.Lock()  # It cannot be sent, which ends the worker with a traceback.
