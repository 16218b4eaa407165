"""A real `mfmusic serve` on a free loopback port."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import httpx
import psutil

PATIENCE_SECONDS = 90


@dataclass(frozen=True)
class Service:
    url: str
    process: subprocess.Popen
    log: Path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = 0.01
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(pause)
        pause = min(1.3 * pause, 0.1)  # Asking often takes a core from what is awaited.


def metric(http, series):
    """The value of one series of /metrics, such as `name` or `name{label="value"}`."""
    lines = http.get("/metrics").raise_for_status().text.splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(f"{series} "))


def workers_of(parent):
    """The processes that compute. On Linux they are the children of a fork server."""
    spawned = []
    for child in parent.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            is_fork_server = sys.platform == "linux" and child.ppid() == parent.pid
            if "--multiprocessing-fork" in child.cmdline() and not is_fork_server:
                spawned.append(child)
    return spawned


def has_ended(process):
    try:
        # A process is a zombie as soon as its first thread is, but ends with its last.
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True


@contextmanager
def running_service(*args, env=None, command=(sys.executable, "-m", "mfmusic")):
    """Yield a healthy `Service`. It has one worker unless `args` or `env` say otherwise."""
    hosts = [after for flag, after in pairwise(args) if flag == "--host"]
    hosts += [text for name, text in (env or {}).items() if name == "MFMUSIC_HOST"]
    assert set(hosts) <= {"127.0.0.1", "localhost"}, "a test's service listens on loopback only"
    port = free_port()
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("MFMUSIC_")}
    with tempfile.TemporaryDirectory() as directory:
        log = Path(directory, "service.log")
        defaults = {"MFMUSIC_DATA_DIR": str(Path(directory, "data")), "MFMUSIC_WORKERS": "1"}
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, "serve", "--port", str(port), *args],
                env=inherited | defaults | (env or {}),
                cwd=directory,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        service = Service(f"http://127.0.0.1:{port}", process, log)
        try:
            with httpx.Client(base_url=service.url, trust_env=False) as http:
                wait_until(lambda: _is_healthy(service, http), "the service is healthy")
            yield service
        finally:
            _stop(process)


def _is_healthy(service, http):
    assert service.process.poll() is None, f"the service ended:\n{service.log.read_text()}"
    try:
        return http.get("/healthz").is_success
    except httpx.TransportError:
        return False


def _stop(process):
    process.terminate()
    try:
        process.wait(timeout=30)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
