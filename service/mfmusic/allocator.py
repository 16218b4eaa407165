"""Keep the C library from handing memory back after every large array."""

import ctypes
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_REUSED_BYTES = 32 * 2**20  # glibc allows no more.


def reuse_freed_memory() -> None:
    """Let glibc keep up to 64 MiB for the next request. Elsewhere this does nothing.

    By default each block of a few megabytes is mapped afresh, and the page faults take a third
    of a request for two grids.
    """
    if sys.platform == "linux":
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
            mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BYTES)
