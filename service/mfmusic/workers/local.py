"""The default backend: processes on the service's own machine."""

from typing import Self

from mfmusic.settings import Settings
from mfmusic.workers.backend import Call, Load
from mfmusic.workers.dispatch import Dispatcher
from mfmusic.workers.pool import WorkerPool
from mfmusic.workers.process import Relay
from mfmusic.workers.slots import Host, processes_for

_NAME = "local"


class LocalBackend(Dispatcher):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._concurrency = settings.workers
        self._pool = WorkerPool(processes_for(self._concurrency))

    async def __aenter__(self) -> Self:
        await self._pool.start()
        self._queue.add(Host(_NAME, self._concurrency))
        return self

    async def __aexit__(self, *exception: object) -> None:
        # Without a host, what still runs is not tried again: requests get 503 and jobs wait.
        self._queue.remove(_NAME)
        await self._pool.close()

    @property
    def load(self) -> Load:
        pool, queue = self._pool, self._queue
        return Load(pool.warm_count, queue.running, queue.waiting, pool.deaths)

    async def _attempt(self, host: Host, call: Call, body: bytes, relay: Relay) -> bytes:
        return await self._pool.run(call, body, relay)
