"""Jobs against a real service."""

import re
import uuid

import httpx
import numpy as np
import pytest

import mfmusic_client as mf
from tests.support.service import wait_until


class Relay(httpx.BaseTransport, httpx.AsyncBaseTransport):
    """Passes requests on and records them. Loses the first reply to each method in `lose`."""

    def __init__(self, *lose):
        self.lose, self.requests = set(lose), []

    def handle_request(self, request):
        self.requests.append(request)
        with httpx.HTTPTransport(verify=False) as real:
            response = real.handle_request(request)
            response.read()
        if request.method in self.lose:
            self.lose.remove(request.method)
            raise httpx.ReadError("the reply was lost")
        return httpx.Response(response.status_code, content=response.content)

    async def handle_async_request(self, request):
        return self.handle_request(request)


def test_a_job_from_submission_to_deletion(connect, service_url, measurement, position, tmp_path):
    client = connect(service_url)
    arguments = {"radius": 1, "grid": {"points_per_axis": 21}}
    job = client.submit(measurement, label="ring \u00e9", **arguments)
    seen = []
    result = client.wait(job, progress=seen.append, timeout=60)
    np.testing.assert_allclose(result.positions, [position], atol=1e-4)
    assert (seen[-1].status, seen[-1].label) == ("succeeded", "ring \u00e9")
    assert client.job_request(job.id).measurement == measurement
    direct = client.reconstruct(measurement, **arguments).indicators.I2.grid.to_array()
    np.testing.assert_array_equal(client.job_grid(job, "I2"), direct, strict=True)
    np.testing.assert_array_equal(np.load(client.download(job, "I2", tmp_path / "a.npy")), direct)
    assert client.cancel(job).status == "succeeded"
    client.delete(job)
    with pytest.raises(mf.NotFoundError):
        client.job(job)


def test_lost_replies_make_no_second_job_and_no_error(connect, service_url, measurement):
    relay, label = Relay("POST", "DELETE"), uuid.uuid4().hex
    client = connect(service_url, transport=relay)
    job = client.submit(measurement, radius=1, label=label)
    assert [listed.id for listed in client.jobs().jobs if listed.label == label] == [job.id]
    client.wait(job)  # Deleting a running job would cost the shared service its worker.
    client.delete(job)
    assert label not in [listed.label for listed in client.jobs().jobs]
    changes = [request.method for request in relay.requests if request.method != "GET"]
    assert changes == ["POST", "POST", "DELETE", "DELETE"]


def test_own_keys_and_pages(client, measurement):
    key = uuid.uuid4().hex
    older = client.submit(measurement, radius=1, idempotency_key=key)
    assert client.submit(measurement, radius=1, idempotency_key=key).id == older.id
    with pytest.raises(mf.ConflictError):
        client.submit(measurement, radius=2, idempotency_key=key)
    newer = client.submit(measurement, radius=1)
    first = client.jobs(limit=1)
    second = client.jobs(limit=1, cursor=first.next_cursor)
    assert [job.id for job in first.jobs + second.jobs] == [newer.id, older.id]
    for job in (older, newer):
        client.wait(job)
        client.delete(job)


def test_the_client_covers_every_route(http, measurement, tmp_path):
    called = []

    def record(request):
        called.append(f"{request.method} {request.url.path}")
        return httpx.Response(404)

    client = mf.Client(transport=httpx.MockTransport(record))
    for call in (
        client.health,
        client.ready,
        client.metrics,
        client.jobs,
        lambda: client.reconstruct(measurement, radius=1),
        lambda: client.estimate_rank(measurement, radius=1),
        lambda: client.plan(radius=1, scatterer_count=1, resolution=0.1),
        lambda: client.simulate(measurement, [{"position": [0, 0], "radius": 0.1, "q1": 1}]),
        lambda: client.submit(measurement, radius=1),
        lambda: client.upload(__file__),
        lambda: client.job("X"),
        lambda: client.job_request("X"),
        lambda: client.cancel("X"),
        lambda: client.delete("X"),
        lambda: client.download("X", "X", tmp_path / "grid.npy"),
    ):
        with pytest.raises(mf.NotFoundError):
            call()
    paths = http.get("/openapi.json").json()["paths"]
    routes = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert set(called) == {re.sub(r"\{.*?\}", "X", route) for route in routes}


def test_readiness_and_metrics(client):
    wait_until(client.ready, "the workers have started")
    assert "# TYPE mfmusic_" in client.metrics()
