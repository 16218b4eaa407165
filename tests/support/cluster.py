"""A real Dask scheduler and workers on loopback, started as a user would start them."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.support.service import free_port

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, directory):
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        self.processes = []
        self._directory = directory

    def start_scheduler(self):
        return self._start("scheduler", "--port", str(self.port))

    def start_worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def kill(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _start(self, *arguments):
        paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
        with (self._directory / f"dask-{len(self.processes)}.log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *_LOOPBACK],
                cwd=self._directory,
                env=os.environ
                | {
                    "PYTHONPATH": os.pathsep.join(filter(None, paths)),
                    "DASK_TEMPORARY_DIRECTORY": str(self._directory),
                },
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        self.processes.append(process)
        return process


@contextmanager
def dask_cluster(directory, workers=0):
    """With no workers, nothing is started yet."""
    cluster = Cluster(directory)
    try:
        if workers:
            cluster.start_scheduler()
        for _ in range(workers):
            cluster.start_worker()
        yield cluster
    finally:
        cluster.kill()
