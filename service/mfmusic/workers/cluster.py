"""The backend on a Dask cluster. `dask_extension` is its other half."""

import asyncio
import logging
import pickle
import uuid
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import distributed

from mfmusic.settings import Settings
from mfmusic.workers import dask_extension
from mfmusic.workers.backend import Call, Load
from mfmusic.workers.child import run_pickled
from mfmusic.workers.dispatch import Dispatcher, Interrupted
from mfmusic.workers.process import Relay, WorkerDied
from mfmusic.workers.slots import Host
from mfmusic.workers.waiting import wait_despite_cancellation
from mfmusic_client import __version__

_POLL_SECONDS = 0.5
_CONNECT_SECONDS = 5.0
_REPLY_TIMEOUT_SECONDS = 30.0
_START_SECONDS = 5.0
_PREPARE_RETRY_SECONDS = 10.0
_NO_RUNNING_WORKER = "No valid workers found"  # How `scatter` fails on a paused worker.
_log = logging.getLogger(__name__)


class ClusterBackend(Dispatcher):
    """Each Dask worker is a host. A task is pinned to one, so Dask never retries it by itself."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._address = settings.dask_scheduler
        self._client: Any = None
        self._enrolments: dict[str, asyncio.Task[None]] = {}
        self._settled = asyncio.Event()
        self._deaths = 0

    async def __aenter__(self) -> Self:
        self._connection = asyncio.create_task(self._stay_connected())
        # A cluster that is up serves the first request; one that is down does not hold us up.
        with suppress(TimeoutError):
            await asyncio.wait_for(self._settled.wait(), _START_SECONDS)
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._connection.cancel()
        await wait_despite_cancellation(self._connection)

    @property
    def load(self) -> Load:
        queue = self._queue
        return Load(len(queue.active_hosts), queue.running, queue.waiting, self._deaths)

    async def _stay_connected(self) -> None:
        complaint = None
        while True:
            client: Any = None
            try:
                client = distributed.Client(  # type: ignore[no-untyped-call]
                    self._address, asynchronous=True, set_as_default=False, timeout=_CONNECT_SECONDS
                )
                self._client = await client
                _log.info("Connected to the Dask scheduler")
                complaint = None
                await self._follow_workers()
            except Exception as error:
                if repr(error) != complaint:
                    complaint = repr(error)
                    cause = error.__cause__ or error
                    _log.warning("No Dask scheduler at %s, retrying: %s", self._address, cause)
            finally:
                self._client = None
                for address in list(self._enrolments):
                    self._drop(address)
                if client is not None:
                    with suppress(Exception):
                        await asyncio.wait_for(client.close(), _CONNECT_SECONDS)
            await asyncio.sleep(_POLL_SECONDS)

    async def _follow_workers(self) -> None:
        client = self._client
        stream = client.scheduler_comm  # Dask replaces it if it reconnects by itself.
        while client.status == "running" and client.scheduler_comm is stream:
            async with asyncio.timeout(_REPLY_TIMEOUT_SECONDS):
                threads = await client.nthreads()
                unpaused = await client.scheduler.ncores_running()
            for address in self._enrolments.keys() - threads.keys():
                self._deaths += address in self._queue.hosts
                self._drop(address)
            for address in threads.keys() - self._enrolments.keys():
                host = Host(address, threads[address], paused=address not in unpaused)
                self._enrolments[address] = asyncio.create_task(self._enrol(host))
            for address, host in self._queue.hosts.items():
                self._set_paused(host, address not in unpaused)
            if not threads:
                self._settled.set()
            await asyncio.sleep(_POLL_SECONDS)
        raise ConnectionError("the connection was lost")

    def _set_paused(self, host: Host, paused: bool) -> None:
        if paused and not host.paused:
            _log.warning("The Dask worker %s is paused or retiring, and gets no work", host.name)
        elif host.paused and not paused:
            _log.info("The Dask worker %s has resumed", host.name)
        self._queue.set_paused(host, paused)

    async def _enrol(self, host: Host) -> None:
        while True:
            try:
                await self._client.run(dask_extension.prepare, __version__, workers=[host.name])
            except Exception as error:
                _log.error("The Dask worker %s cannot run mfmusic: %r", host.name, error)
                await asyncio.sleep(_PREPARE_RETRY_SECONDS)
            else:
                if host.paused:
                    _log.warning("The Dask worker %s is paused at its memory limit", host.name)
                self._queue.add(host)
                self._settled.set()
                return

    def _drop(self, address: str) -> None:
        self._enrolments.pop(address).cancel()
        if address in self._queue.hosts:
            self._queue.remove(address)

    async def _attempt(self, host: Host, call: Call, body: bytes, relay: Relay) -> bytes:
        client, key = self._client, f"mfmusic_{call.workload}-{uuid.uuid4().hex}"
        if host.lost.is_set():
            raise Interrupted
        call = replace(call, task=partial(run_pickled, pickle.dumps(call.task)))
        ask = partial(self._ask, client, host)
        held: list[Any] = []
        started = ended = False
        try:
            # Scattered, because in the task's graph a large body would be copied many times.
            held += await ask(client.scatter([body], workers=[host.name], hash=False))
            future = client.submit(
                dask_extension.compute, key, call, held[0], key=key, workers=[host.name], pure=False
            )
            held.append(future)
            while not ended and future.status in ("pending", "finished"):
                replies = await ask(client.run(dask_extension.collect, key, workers=[host.name]))
                reports, ended = replies[host.name]
                await _deliver(reports, relay)
                if host.paused and not (started or ended):
                    replies = await ask(
                        client.run(dask_extension.has_started, key, workers=[host.name])
                    )
                    if not (started := replies[host.name]):
                        raise Interrupted  # Another worker may be free long before this one.
            outcome: bytes | Exception = await ask(client.gather(future))
        finally:
            if not ended and not host.lost.is_set():
                stopping = _stop(client, host, key)
                await wait_despite_cancellation(
                    asyncio.create_task(asyncio.wait_for(stopping, _CONNECT_SECONDS))
                )
            for item in held:
                item.release()
        if isinstance(outcome, Exception):
            self._deaths += isinstance(outcome, WorkerDied)
            raise outcome
        return outcome

    async def _ask(self, client: Any, host: Host, question: Coroutine[Any, Any, Any]) -> Any:
        """Await Dask, but no longer than the host is there. Any failure takes it out of use."""
        answer = asyncio.ensure_future(question)
        lost = asyncio.create_task(host.lost.wait())
        try:
            await asyncio.wait([answer, lost], return_when=asyncio.FIRST_COMPLETED)
            if answer.done() and not answer.cancelled() and answer.exception() is None:
                return answer.result()
            cause = answer.exception() if answer.done() and not answer.cancelled() else "it left"
            # Let the next poll find out whether it was the worker that went, or the scheduler.
            await asyncio.wait([lost], timeout=2 * _POLL_SECONDS)
        finally:
            answer.cancel()
            lost.cancel()
        if self._client is not client or client.status != "running":
            raise Interrupted
        if isinstance(cause, TimeoutError) and _NO_RUNNING_WORKER in str(cause):
            raise Interrupted
        if not host.lost.is_set():
            self._drop(host.name)  # If it is still there, it is prepared and enrolled afresh.
        raise WorkerDied(f"the Dask worker {host.name} failed: {cause!r}")


async def _stop(client: Any, host: Host, key: str) -> None:
    await client.run(dask_extension.stop, key, workers=[host.name])


async def _deliver(reports: list[dask_extension.Report], relay: Relay) -> None:
    for report in reports:
        delivery = asyncio.ensure_future(asyncio.to_thread(relay, *report))
        try:
            await asyncio.shield(delivery)
        finally:
            await wait_despite_cancellation(delivery)
