"""Linux: warm up once, in a process of one thread, and fork each worker from it.

Workers then share the libraries' memory, and one that is killed is replaced in milliseconds.
The standard fork server would listen on a file in the temporary folder, which may be full or
swept, and would import from the current folder. Nothing here may import NumPy.
"""

import gc
import multiprocessing
import socket
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from mfmusic.workers import child


class Fork:
    """The service's stand-in for a template's child. Only its parent can kill it without a race."""

    def __init__(self, leash: Connection) -> None:
        self._leash = leash
        self.sentinel = leash.fileno()
        self.pid: int | None = None  # Both are known once it has ended, unless the template died.
        self.exitcode: int | None = None

    def kill(self) -> None:
        with suppress(OSError):
            self._leash.send_bytes(b"")

    def join(self) -> None:
        with suppress(EOFError, OSError):
            self.pid, self.exitcode = self._leash.recv()


def order_fork(orders: socket.socket, channel: Connection) -> Fork:
    """Ask for a worker on `channel`, without waiting. Raises `OSError` if the template is dead."""
    leash, templates_end = multiprocessing.Pipe()
    with templates_end:
        socket.send_fds(orders, [b"+"], [channel.fileno(), templates_end.fileno()])
    return Fork(leash)


def serve_forks(orders: socket.socket, warm_up: str) -> None:
    """The template's life, which ends with the service and takes the workers with it."""
    child.kill_with_parent()
    child.prepare(warm_up)
    gc.freeze()  # A collection would write to every shared page, and so copy it.
    multiprocessing.current_process().daemon = False  # A daemon may have no children.
    workers: dict[Connection, BaseProcess] = {}
    while True:
        ready = wait([orders, *workers, *(worker.sentinel for worker in workers.values())])
        for leash in [
            leash for leash in workers if leash in ready or workers[leash].sentinel in ready
        ]:
            _end(workers.pop(leash), leash)
        if orders in ready and not _take_order(orders, workers):
            break
    for leash, worker in workers.items():
        _end(worker, leash)


def _take_order(orders: socket.socket, workers: dict[Connection, BaseProcess]) -> bool:
    """Add a worker. False if the service has gone."""
    _, descriptors, _, _ = socket.recv_fds(orders, 1, 2)
    if not descriptors:
        return False
    channel: Connection = Connection(descriptors[0])
    leash: Connection = Connection(descriptors[1])
    worker = multiprocessing.get_context("fork").Process(
        target=_work, args=(channel, [orders, leash, *workers]), name=child.NAME
    )
    with channel:
        try:
            worker.start()
        except OSError:  # No memory, say. The pool sees a death and tries again.
            leash.close()
        else:
            workers[leash] = worker
    return True


def _work(channel: Connection, inherited: Iterable[socket.socket | Connection]) -> None:
    for end in inherited:
        end.close()
    child.die_with_parent()
    child.answer_calls(channel)


def _end(worker: BaseProcess, leash: Connection) -> None:
    worker.kill()
    worker.join()
    with leash, suppress(OSError):
        leash.send((worker.pid, worker.exitcode))
    worker.close()
