"""Tasks with known behaviour, in a module that spawned workers can import."""

import os
import sys
import time

from threadpoolctl import threadpool_info

from mfmusic.errors import Refusal


def die(_=None):
    os._exit(3)


def fail(_=None):
    raise KeyError("an internal name")


def exhaust_memory(_=None):
    raise MemoryError


def refuse(_=None):
    raise Refusal.of_field("region.radius", "too wide")


def is_imported(module):
    return module in sys.modules


def blas_threads():
    return {library["num_threads"] for library in threadpool_info()}


def hold(directory):
    """Announce this process in `directory`, and stay busy until a file `release` is there."""
    (directory / f"{os.getpid()}.pid").touch()
    deadline = time.monotonic() + 90
    while not (directory / "release").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return os.getpid()
