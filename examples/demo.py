"""Start the service, send it Example 1, print found beside true positions, and draw."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from mfmusic_client import Client, Measurement

TRUE_POSITIONS = np.array([[2.0, 2.0, 2.0], [-1.0, -3.0, -1.0], [-3.0, 1.0, 2.0]])
PICTURE = Path("example-1.png")
HOST = "127.0.0.1"
PATIENCE_SECONDS = 60

# On Windows terminate() would kill the service before it could stop its workers.
if sys.platform == "win32":
    PROCESS_FLAGS, STOP_SIGNAL = subprocess.CREATE_NEW_PROCESS_GROUP, signal.CTRL_BREAK_EVENT
else:
    PROCESS_FLAGS, STOP_SIGNAL = 0, signal.SIGTERM


def main() -> None:
    example = json.loads((files("mfmusic") / "examples" / "paper-example-1.json").read_bytes())
    measurement = Measurement.model_validate(example["measurement"])
    with TemporaryDirectory() as data_dir, local_service(data_dir) as url, Client(url) as client:
        grid = {"points_per_axis": 101, "indicators": ["I1"]}
        radius = example["region"]["radius"]
        job = client.submit(measurement, radius=radius, grid=grid, label="The paper's Example 1")
        result = client.wait(job)
        client.download(job, "I1", PICTURE)

    channels, wavenumbers = measurement.shape
    print(f"\nExample 1: {channels} receivers, {wavenumbers} wavenumbers, 10% noise")
    print(f"{'found':^24}   {'nearest true':^24}   distance")
    for found in result.positions:
        distances = np.linalg.norm(TRUE_POSITIONS - found, axis=1)
        true = TRUE_POSITIONS[distances.argmin()]
        print(f"{format_point(found)}   {format_point(true)}   {distances.min():8.3f}")
    for warning in result.warnings:
        print(f"Warning: {warning.message}")
    print(f"Picture: {PICTURE.resolve()}")


def format_point(point: NDArray[np.float64]) -> str:
    return "(" + ", ".join(f"{coordinate:6.3f}" for coordinate in point) + ")"


@contextmanager
def local_service(data_dir: str) -> Iterator[str]:
    """Run `mfmusic serve` on a free port, and give its URL."""
    os.environ["no_proxy"] = HOST  # a laboratory's proxy cannot reach this machine's loopback
    os.environ["MFMUSIC_DATA_DIR"] = data_dir  # apart from the jobs of a real service
    os.environ["MFMUSIC_LOG_LEVEL"] = "warning"  # a line a request would bury the result
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--host", HOST, "--port", str(port), "--workers", "1"]
    service = subprocess.Popen(
        [sys.executable, "-m", "mfmusic", "serve", *options], creationflags=PROCESS_FLAGS
    )
    try:
        wait_until_listening(service, port)
        yield f"http://{HOST}:{port}"
    finally:
        service.send_signal(STOP_SIGNAL)
        try:
            service.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            service.kill()


def wait_until_listening(service: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while service.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                return
        time.sleep(0.1)
    sys.exit("The service did not start; its messages are above.")


if __name__ == "__main__":
    main()
