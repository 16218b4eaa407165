"""Run a decoder in a process of its own, with a cap on its memory.

A few damaged bytes can make a compiled library abort, ask for all the memory there is, or never
return. That must not take a worker or the command line with it.
"""

import os
import subprocess
import sys

from mfmusic.limits import Limits

# The largest file within the default limits takes a few seconds, and under a gigabyte.
_PATIENCE_SECONDS = 40
_BYTES_A_BYTE, _SPARE_BYTES = 8, 2**29
STARTED = b"started\n"
# The timer also ends a child whose parent has been killed. Windows has no `resource`.
_LAUNCHER = """
import contextlib, faulthandler, runpy, sys
faulthandler.dump_traceback_later(float(sys.argv[2]), exit=True)
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[3]),) * 2)
runpy.run_path(sys.argv[1], run_name="__main__")
"""


def run_apart(script: str, message: bytes, limits: Limits) -> tuple[int, bytes]:
    """The exit status of a script, and what it wrote after `STARTED`, which follows its imports."""
    seconds = _PATIENCE_SECONDS * max(1, limits.max_body_bytes / Limits().max_body_bytes)
    most_bytes = _SPARE_BYTES + _BYTES_A_BYTE * limits.max_body_bytes
    child = subprocess.run(
        # -P: a module in the current folder, beside the user's data, is not imported.
        [sys.executable, "-P", "-c", _LAUNCHER, script, str(seconds), str(most_bytes)],
        input=message,
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Each thread reserves memory.
    )
    _, started, reply = child.stdout.partition(STARTED)
    if not started:
        raise RuntimeError(f"a reader did not start: {child.stderr.decode(errors='replace')}")
    return child.returncode, reply
