"""Whatever a worker writes is a JSON line of the service's log."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

_NOISY_SERVICE = """
import asyncio, contextlib, sys
from mfmusic.api.logs import configure_logging
from mfmusic.limits import Limits
from mfmusic.workers import start_methods
from mfmusic.workers.backend import Call
from mfmusic.workers.pool import WorkerPool
from mfmusic.workers.process import WorkerDied
from tests.support.worker_tasks import write_everywhere

async def main():
    pool = WorkerPool(1, sys.argv[2])
    with contextlib.suppress(WorkerDied):
        await pool.start()
        await pool.run(Call(write_everywhere, "job", Limits(), 90), b"", print)
    await pool.close()

configure_logging("info")
start_methods._CAN_FORK &= sys.argv[1] == "fork"
asyncio.run(main())
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="nothing is relayed there")


def log_of(start_method, preload):
    command = [sys.executable, "-c", _NOISY_SERVICE, start_method, preload]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True)
    assert ended.stdout == b""
    return [json.loads(line) for line in ended.stderr.splitlines()]


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_prints_warnings_records_and_tracebacks_are_json(start_method):
    log = log_of(start_method, "mfmusic.workers.preload")
    messages = [entry["message"] for entry in log]
    assert {"printed 100%s é", "from C \\xff", "no line end"} <= set(messages)
    (warned,) = [entry for entry in log if entry["logger"] == "py.warnings"]
    assert "RuntimeWarning: warned" in warned["message"]
    logged, fatal = [entry for entry in log if "traceback" in entry]
    assert (logged["logger"], logged["level"], logged["message"]) == ("library", "error", "logged")
    assert "KeyError: 'an internal name'" in logged["traceback"]
    assert "not '_thread.lock'" in fatal["traceback"]


def test_a_failed_start_is_one_record():
    (entry,) = log_of("fork", "no_such_module")
    assert "No module named 'no_such_module'" in entry["traceback"]
