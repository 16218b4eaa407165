"""The two ways in which a worker process comes to be.

Linux kills a process when the *thread* that made it ends: start workers on the event loop.
"""

import multiprocessing
import socket
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from multiprocessing.util import Finalize

from mfmusic.workers import child
from mfmusic.workers.fork_server import Fork, request_fork, serve_forks
from mfmusic.workers.log_relay import LogRelay

# Windows has no fork, and the system libraries of macOS do not survive one.
_CAN_FORK = sys.platform == "linux"


class Spawner:
    """Each worker is a new interpreter, and warms up by itself."""

    def __init__(self, warm_up: str) -> None:
        self._warm_up = warm_up
        self._log_relay = LogRelay()

    def start(self, channel: Connection) -> BaseProcess | Fork:
        return self._spawn(child.serve_tasks, channel)

    def close(self) -> None:
        """Call once the workers have ended."""
        self._log_relay.close()

    def _spawn(self, main: Callable[..., None], end: Connection | socket.socket) -> BaseProcess:
        # A fork of the service itself would copy its threads' locks and its sockets.
        process = multiprocessing.get_context("spawn").Process(
            target=child.run_logged,
            args=(self._log_relay.writer, main, end, self._warm_up),
            name=child.NAME,
            daemon=True,
        )
        process.start()
        # At exit, multiprocessing would send SIGTERM, which workers ignore, and wait for ever.
        # The callback holds no reference, so that a process that has ended can be collected.
        Finalize(process, _kill, args=(weakref.ref(process),), exitpriority=0)
        return process


class Forker(Spawner):
    """Each worker is a fork of a warm fork server, which is spawned whenever there is none."""

    _fork_server: tuple[BaseProcess, socket.socket] | None = None

    def start(self, channel: Connection) -> Fork:
        if self._fork_server:
            with suppress(ConnectionError):
                return request_fork(self._fork_server[1], channel)
            self._stop_fork_server()
        requests, servers_end = socket.socketpair()
        with servers_end:
            self._fork_server = self._spawn(serve_forks, servers_end), requests
        return request_fork(requests, channel)

    def close(self) -> None:
        self._stop_fork_server()
        super().close()

    def _stop_fork_server(self) -> None:
        if self._fork_server:
            (process, requests), self._fork_server = self._fork_server, None
            requests.close()
            process.kill()
            process.join()


def choose_start_method(warm_up: str) -> Spawner:
    return Forker(warm_up) if _CAN_FORK else Spawner(warm_up)


def _kill(reference: "weakref.ref[BaseProcess]") -> None:
    if process := reference():
        process.kill()
