"""What any HTTP tool may expect: HEAD, Allow, quoted keys, a root path, and no endless wait."""

import json
import select
import socket
import time
import uuid
from http.client import HTTPConnection, HTTPResponse

import httpx
import pytest
from pydantic import ValidationError

from mfmusic.settings import Settings
from tests.support.service import PATIENCE_SECONDS, metric, running_service

HEADER_SECONDS = 0.5
KEY = {"Authorization": "Bearer secret"}


@pytest.fixture(scope="module")
def own():
    env = {
        "MFMUSIC_HEADER_TIMEOUT_SECONDS": str(HEADER_SECONDS),
        "MFMUSIC_ROOT_PATH": "lab/mfmusic/",
        "MFMUSIC_API_KEY": "secret",
    }
    with (
        running_service(env=env) as service,
        httpx.Client(base_url=service.url, trust_env=False) as http,
    ):
        yield http


@pytest.fixture
def connection(own):
    connection = HTTPConnection(own.base_url.host, own.base_url.port, timeout=PATIENCE_SECONDS)
    connection.connect()
    yield connection
    connection.close()


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs", "/", "/v1/jobs", "/v1/jobs/none"])
def test_head_is_get_without_the_body(own, path):
    head, get = own.head(path, headers=KEY), own.get(path, headers=KEY)
    assert head.status_code == get.status_code != 405
    assert int(head.headers["Content-Length"]) == len(get.content) > 0
    assert head.headers["Content-Type"] == get.headers["Content-Type"]


def test_head_sends_no_body_and_is_counted(http):
    series = 'mfmusic_requests_total{method="HEAD",route="/healthz",status="200"}'
    before = metric(http, series)
    with socket.create_connection((http.base_url.host, http.base_url.port)) as raw:
        raw.sendall(b"HEAD /healthz HTTP/1.0\r\n\r\n")
        assert raw.makefile("rb").read().endswith(b"\r\n\r\n")
    assert metric(http, series) == before + 1


def test_allow_lists_every_method_of_a_path(own):
    paths = own.get("/openapi.json").json()["paths"]
    for path, operations in (paths | {"/static-offline-docs/swagger-ui.css": ["get"]}).items():
        expected = {*map(str.upper, operations), *(["HEAD"] if "get" in operations else [])}
        reply = own.put(path, headers=KEY)
        assert (reply.status_code, set(reply.headers["Allow"].split(", "))) == (405, expected)


def test_documentation_is_counted_as_other(http):
    series = 'mfmusic_requests_total{method="GET",route="other",status="200"}'
    before = metric(http, series)
    for path in ("/docs", "/openapi.json", "/static-offline-docs/favicon.png"):
        http.get(path)
    assert metric(http, series) == before + 3


@pytest.mark.parametrize(("bare", "escaped"), [("a", "a"), ('"\\', r"\"\\"), (223 * "k",) * 2])
def test_a_quoted_idempotency_key_is_the_bare_one(http, example_request, bare, escaped):
    def submit(key, **fields):
        return http.post(
            "/v1/jobs", json=example_request | fields, headers={"Idempotency-Key": key}
        )

    start = uuid.uuid4().hex
    job = submit(start + bare).json()["id"]
    assert submit(f'"{start}{escaped}"').json()["id"] == job
    assert submit(f'"{start}{escaped}"', label="another").status_code == 409
    assert submit(256 * "k").status_code == 422
    http.delete(f"/v1/jobs/{job}")


@pytest.mark.parametrize("prefix", ["", "/lab/mfmusic"])
def test_routes_and_their_key_are_the_same_with_and_without_the_root_path(own, prefix):
    for path in ("/", "/healthz", "/docs", "/static/main.js", "/static-offline-docs/favicon.png"):
        assert own.get(prefix + path).status_code == 200
    for path in ("/metrics", "/v1/jobs"):
        assert own.get(prefix + path).status_code == 401
        assert own.get(prefix + path, headers=KEY).status_code == 200
    assert own.get(prefix or "/", follow_redirects=True).status_code == 200
    assert own.get(f"{prefix}/openapi.json").json()["servers"] == [{"url": "/lab/mfmusic"}]


@pytest.mark.parametrize("path", ["https://lab.test/x", "/a b", "/a/../b", "/a'", "/v1", "/docs/x"])
def test_a_root_path_that_cannot_work_is_refused(path):
    with pytest.raises(ValidationError, match="root_path"):
        Settings(root_path=path)


def test_a_silent_connection_is_closed(connection):
    assert connection.sock.recv(1) == b""


@pytest.mark.parametrize("reused", [False, True])
def test_headers_that_trickle_in_get_408(connection, reused):
    if reused:
        connection.request("GET", "/healthz")
        connection.getresponse().read()
    connection.sock.sendall(b"GET /healthz HTTP/1.1\r\nX-Slow: ")
    for _ in range(200):
        if select.select([connection.sock], [], [], HEADER_SECONDS / 3.5)[0]:
            break
        connection.sock.sendall(b"a")
    else:
        pytest.fail("each byte gained time")
    reply = HTTPResponse(connection.sock)
    reply.begin()
    assert (reply.status, json.load(reply)["code"]) == (408, "header_timeout")


def test_the_header_timeout_spares_a_slow_body_and_an_idle_connection(connection):
    connection.request("POST", "/v1/plans", headers=KEY | {"Content-Length": "2"})
    time.sleep(1.5 * HEADER_SECONDS)
    connection.send(b"{}")
    assert json.load(connection.getresponse())["code"] == "invalid_request"
    time.sleep(1.5 * HEADER_SECONDS)
    connection.request("GET", "/healthz")
    assert connection.getresponse().status == 200
