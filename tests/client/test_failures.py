import asyncio
import pickle
import socket

import httpx
import pytest

import mfmusic_client as mf
from tests.support.service import free_port


@pytest.fixture(params=["sync", "async"])
def health(request):
    """Call `health` through a new client of either kind."""

    def blocking(url, **options):
        with mf.Client(url, **options) as client:
            return client.health()

    async def awaiting(url, **options):
        async with mf.AsyncClient(url, **options) as client:
            return await client.health()

    if request.param == "sync":
        return blocking
    return lambda url, **options: asyncio.run(awaiting(url, **options))


def replying(status, **content):
    return httpx.MockTransport(lambda _: httpx.Response(status, **content))


@pytest.mark.parametrize(
    ("status", "kind"),
    [
        (400, mf.ProblemError),
        (404, mf.NotFoundError),
        (413, mf.TooLargeError),
        (422, mf.InvalidRequestError),
        (503, mf.ServerError),
    ],
)
def test_a_problem_becomes_the_exception_of_its_status(health, status, kind):
    problem = {"title": "No", "status": status, "code": "some_code", "detail": "do otherwise"}
    with pytest.raises(mf.MfmusicError, match="do otherwise") as raised:
        health("http://localhost", transport=replying(status, json=problem))
    assert raised.type is kind
    assert pickle.loads(pickle.dumps(raised.value)).problem.code == "some_code"


def test_a_proxy_error_page(health):
    with pytest.raises(mf.ServerError, match="upstream is down"):
        health("http://localhost", transport=replying(502, html="<p>upstream is down</p>"))


def test_a_reply_from_another_kind_of_server(health):
    with pytest.raises(mf.UnexpectedReplyError, match="check that the URL"):
        health("http://localhost", transport=replying(200, html="<p>Welcome</p>"))


def test_unknown_fields_in_a_reply_are_kept(health):
    reply = replying(200, json={"status": "ok", "version": "9", "uptime": 5})
    assert health("http://localhost", transport=reply).uptime == 5


def test_no_service(health):
    with pytest.raises(mf.ServiceConnectionError, match="mfmusic serve"):
        health(f"http://127.0.0.1:{free_port()}")


def test_a_silent_service(health):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(mf.ServiceTimeoutError):
        health(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout=0.2)


@pytest.mark.parametrize("url", ["localhost:8000", "", "http://localhost:port"])
def test_a_malformed_url(url):
    with pytest.raises(ValueError, match="scheme, host and port"):
        mf.Client(url)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_proxy_does_not_capture_loopback(health, service_url, monkeypatch, host):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    assert health(service_url.replace("127.0.0.1", host)).status == "ok"
