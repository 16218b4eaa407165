import pickle
import socket
import threading
import traceback
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import numpy as np
import pytest

import mfmusic_client as mf
from tests.support.service import free_port


@pytest.fixture
def health(connect, pauses):
    """Call `health` through a new client of either kind."""
    return lambda url, **options: connect(url, **options).health()


def replying(status, **content):
    return httpx.MockTransport(lambda _: httpx.Response(status, **content))


@pytest.mark.parametrize(
    ("status", "kind"),
    [
        (400, mf.ProblemError),
        (401, mf.AccessError),
        (403, mf.AccessError),
        (404, mf.NotFoundError),
        (409, mf.ConflictError),
        (413, mf.TooLargeError),
        (422, mf.InvalidRequestError),
        (429, mf.ServiceBusyError),
        (500, mf.ServerError),
        (503, mf.ServiceBusyError),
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


def test_no_service(connect, pauses):
    with pytest.raises(mf.ServiceConnectionError, match="mfmusic serve"):
        connect(f"http://127.0.0.1:{free_port()}").jobs()
    assert sum(pauses) <= 2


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


@pytest.mark.parametrize(
    ("api_key", "header"), [(None, "Bearer inherited"), ("given\n", "Bearer given"), ("", None)]
)
def test_the_key_comes_from_the_argument_or_the_environment(
    scripted, sent, monkeypatch, api_key, header
):
    monkeypatch.setenv("MFMUSIC_API_KEY", "inherited")
    scripted(200, api_key=api_key).metrics()
    assert sent[0].headers.get("Authorization") == header


@pytest.mark.parametrize("key", ["s3cret", "s3cret\nmore", "s3cret\u00e9"])
def test_the_key_is_in_no_error_and_no_repr(key):
    echo = httpx.MockTransport(
        lambda request: httpx.Response(401, text=request.headers["Authorization"])
    )
    with pytest.raises((ValueError, mf.AccessError)) as raised:
        mf.Client(api_key=key, transport=echo).jobs()
    shown = "".join(traceback.format_exception(raised.value)) + repr(raised.value)
    assert "s3cret" not in shown + repr(vars(mf.Client(api_key="s3cret", transport=echo)))


@pytest.fixture(scope="module")
def large_measurement():
    """About 12 MB of JSON, which no socket's buffers hold."""
    far_field = np.full((300, 1000), (1 + 1j) / 3)
    return mf.Measurement.from_arrays(
        far_field,
        wavenumbers=np.arange(1, 1001),
        receiver_directions=np.ones((300, 2)),
        backscatter=True,
    )


@contextmanager
def serving(answer_post):
    handler = type("Handler", (BaseHTTPRequestHandler,), {"do_POST": answer_post})
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.mark.parametrize(("status", "kind"), [(401, mf.AccessError), (413, mf.TooLargeError)])
def test_a_refusal_that_cuts_off_the_upload(connect, large_measurement, status, kind):
    with serving(lambda handler: handler.send_error(status)) as url, pytest.raises(kind):
        connect(url, retry_seconds=0).submit(large_measurement, radius=1)


def test_an_upload_that_merely_broke_is_sent_again_whole(large_measurement):
    shares = []

    def answer(handler):
        length = int(handler.headers["Content-Length"])
        shares.append(len(handler.rfile.read(length)) / length if shares else None)
        if shares[-1] == 1:
            handler.send_error(409)

    with serving(answer) as url, mf.Client(url) as client, pytest.raises(mf.ConflictError):
        client.submit(large_measurement, radius=1)
    assert shares == [None, 0, 1]


def test_a_password_in_the_url_never_replaces_the_key(connect, monkeypatch):
    url = "http://ann:hunter2@localhost"
    monkeypatch.setenv("MFMUSIC_API_KEY", "secret")
    for options in ({}, {"api_key": "other"}):
        with pytest.raises(ValueError, match="one Authorization header") as caught:
            connect(url, **options)
        assert "hunter2" not in str(caught.value)
    echo = httpx.MockTransport(lambda sent: httpx.Response(200, text=sent.headers["Authorization"]))
    assert connect(url, api_key="", transport=echo).metrics().startswith("Basic ")
