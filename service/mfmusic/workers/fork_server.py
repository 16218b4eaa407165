"""Linux: warm up once, in a process of one thread, and fork each worker from it.

Workers then share the libraries' memory, and one that is killed is replaced in milliseconds.
It is our own because multiprocessing's can start no worker once the temporary folder has been
swept, and imports from the current folder. Nothing here may import NumPy.
"""

import gc
import multiprocessing
import socket
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from mfmusic.workers import child
from mfmusic.workers.log_relay import logging_faults


class Fork:
    """A handle on a fork server's child. Only its parent can kill it without a race."""

    def __init__(self, control: Connection) -> None:
        self._control = control
        self.sentinel = control.fileno()
        self.pid: int | None = (
            None  # Both are known once it has ended, unless the fork server died.
        )
        self.exitcode: int | None = None

    def kill(self) -> None:
        with suppress(OSError):
            self._control.send_bytes(b"")

    def join(self) -> None:
        with suppress(EOFError, OSError):
            self.pid, self.exitcode = self._control.recv()


def request_fork(requests: socket.socket, channel: Connection) -> Fork:
    """Ask for a worker on `channel`, without waiting. Raises `OSError` if the server is dead."""
    control, servers_end = multiprocessing.Pipe()
    with servers_end:
        socket.send_fds(requests, [b"+"], [channel.fileno(), servers_end.fileno()])
    return Fork(control)


def serve_forks(requests: socket.socket, warm_up: str) -> None:
    """The fork server's life, which ends with the service and takes the workers with it."""
    child.kill_with_parent()
    child.prepare(warm_up)
    gc.freeze()  # A collection would write to every shared page, and so copy it.
    multiprocessing.current_process().daemon = False  # A daemon may have no children.
    workers: dict[Connection, BaseProcess] = {}
    while True:
        ready = wait([requests, *workers, *(worker.sentinel for worker in workers.values())])
        for control in [
            control for control in workers if control in ready or workers[control].sentinel in ready
        ]:
            _end(workers.pop(control), control)
        if requests in ready and not _accept_request(requests, workers):
            break
    for control, worker in workers.items():
        _end(worker, control)


def _accept_request(requests: socket.socket, workers: dict[Connection, BaseProcess]) -> bool:
    """Add a worker. False if the service has gone."""
    _, descriptors, _, _ = socket.recv_fds(requests, 1, 2)
    if not descriptors:
        return False
    channel: Connection = Connection(descriptors[0])
    control: Connection = Connection(descriptors[1])
    worker = multiprocessing.get_context("fork").Process(
        target=_work, args=(channel, [requests, control, *workers]), name=child.NAME
    )
    with channel:
        try:
            worker.start()
        except OSError:  # No memory, say. The pool sees a death and tries again.
            control.close()
        else:
            workers[control] = worker
    return True


def _work(channel: Connection, inherited: Iterable[socket.socket | Connection]) -> None:
    for end in inherited:
        end.close()
    with logging_faults():
        child.die_with_parent()
        child.answer_calls(channel)


def _end(worker: BaseProcess, control: Connection) -> None:
    worker.kill()
    worker.join()
    with control, suppress(OSError):
        control.send((worker.pid, worker.exitcode))
    worker.close()
