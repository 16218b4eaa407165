import asyncio
import functools
import time
from types import SimpleNamespace

import httpx
import numpy as np
import pytest

from mfmusic_client import AsyncClient, Client, Measurement, _drivers, _job_operations, _retries


@pytest.fixture(scope="session")
def position():
    return np.array([0.4, -0.3])


@pytest.fixture(scope="session")
def measurement(position):
    """One point scatterer in 2-D, by the Born formula."""
    wavenumbers = np.arange(1, 13) * 0.7
    angles = np.linspace(0.3, 5.8, 6)
    receivers = np.column_stack([np.cos(angles), np.sin(angles)])
    far_field = wavenumbers**2 * np.exp(-2j * np.outer(receivers @ position, wavenumbers))
    return Measurement.from_arrays(
        far_field, wavenumbers=wavenumbers, receiver_directions=receivers, backscatter=True
    )


class Awaited:
    """An `AsyncClient` that is called like a `Client`."""

    def __init__(self, *args, **options):
        self._runner = asyncio.Runner()
        self._client = AsyncClient(*args, **options)

    def __getattr__(self, name):
        method = getattr(self._client, name)
        return lambda *args, **options: self._runner.run(method(*args, **options))

    def close(self):
        self.aclose()
        self._runner.close()


@pytest.fixture(params=[Client, Awaited], ids=["sync", "async"])
def connect(request):
    """Make clients of either kind."""

    def make(url, **options):
        client = request.param(url, **options)
        request.addfinalizer(client.close)
        return client

    return make


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses, which move its clock instead of taking time."""
    taken = []

    async def sleep(seconds):
        taken.append(seconds)

    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(taken), sleep=taken.append)
    for module in (_drivers, _retries, _job_operations):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(_drivers, "asyncio", SimpleNamespace(sleep=sleep))
    return taken


@pytest.fixture
def sent():
    """The requests that `scripted` clients have made."""
    return []


@pytest.fixture
def scripted(connect, sent, pauses):
    """Make a client that meets these replies or errors in turn, and then the last for ever."""

    def answer(script, request):
        sent.append(request)
        reply = script.pop(0) if len(script) > 1 else script[0]
        if isinstance(reply, Exception):
            raise reply
        return httpx.Response(reply) if isinstance(reply, int) else reply

    def make(*script, **options):
        transport = httpx.MockTransport(functools.partial(answer, list(script)))
        return connect("http://localhost", transport=transport, **options)

    return make


@pytest.fixture
def job_reply():
    def make(status="queued", **fields):
        job = {"id": "j", "status": status, "created_at": "2026-01-01T00:00:00Z", **fields}
        return httpx.Response(200, json=job)

    return make
