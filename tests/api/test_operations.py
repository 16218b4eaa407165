"""A service with a key and little room: uploads, logs, metrics and, last, its shutdown."""

import json
import re
import sys
from contextlib import contextmanager

import httpx
import pytest

from mfmusic.settings import ENV_PREFIX
from tests.support.exchanges import PLAN, noise_request, problem_of, raw_post, reply_on
from tests.support.service import metric, running_service, wait_until

KEY = "clé-秘密-7f3a9c"
ROUTE = "/v1/reconstructions"
MEBIBYTE = 2**20


@pytest.fixture(scope="module")
def service():
    settings = {
        "API_KEY": f"{KEY}\n",
        "LOG_LEVEL": "DEBUG",
        "MAX_BODY_BYTES": 3 * MEBIBYTE,
        "MAX_BUFFERED_BYTES": 4 * MEBIBYTE,
        "UPLOAD_TIMEOUT_SECONDS": 2,
        "SHUTDOWN_GRACE_SECONDS": 2,
    }
    env = {ENV_PREFIX + name: str(value) for name, value in settings.items()}
    with running_service(env=env) as service:
        yield service


@pytest.fixture(scope="module")
def http(service):
    headers = {"Authorization": f"Bearer {KEY}".encode()}
    with httpx.Client(base_url=service.url, headers=headers, trust_env=False, timeout=60) as http:
        yield http


def wait_for_metric(http, name, value):
    wait_until(lambda: metric(http, f"mfmusic_{name}") == value, f"{name} is {value}")


@contextmanager
def busy(http):
    """The connection of a request that would compute for minutes."""
    request = noise_request(3000, 32, 100, scatterer_count=64, grid={"points_per_axis": 201})
    body = json.dumps(request).encode()
    with raw_post(http, ROUTE, len(body), body) as connection:
        wait_for_metric(http, "tasks_running", 1)
        yield connection


@pytest.mark.parametrize("given", [b"", b"Bearer", b"Bearer \xff\xfe", f"Basic {KEY}".encode()])
def test_a_missing_or_wrong_key(http, given):
    for method, path in [("POST", ROUTE), ("GET", "/v1/jobs"), ("GET", "/metrics")]:
        response = http.request(method, path, headers={"Authorization": given})
        assert problem_of(response, 401).code == "unauthorized"
        assert response.headers["www-authenticate"] == "Bearer"


def test_the_key_is_checked_before_the_body_is_sent(http):
    with raw_post(http, ROUTE, 1000, headers={"authorization": "Bearer no"}) as connection:
        assert problem_of(reply_on(connection), 401)


def test_the_key_works_under_any_host_name(http):
    assert http.post("/v1/plans", json=PLAN, headers={"Host": "lab.example"}).status_code == 200


def test_probes_and_documentation_need_no_key(http):
    assets = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    for path in ["/healthz", "/readyz", "/docs", "/openapi.json", *assets]:
        assert http.get(path, headers={"Authorization": ""}).status_code == 200


def test_a_stalled_upload_is_ended_and_meanwhile_leaves_room_for_small_ones(http):
    with raw_post(http, ROUTE, 3 * MEBIBYTE, bytes(3 * MEBIBYTE - 1)) as connection:
        wait_for_metric(http, "buffered_bytes", 3 * MEBIBYTE - 1)
        crowded = http.post(ROUTE, content=bytes(2 * MEBIBYTE))
        assert problem_of(crowded, 503).code == "uploads_full"
        assert int(crowded.headers["retry-after"]) > 0
        assert http.post("/v1/plans", json=PLAN).status_code == 200
        assert problem_of(reply_on(connection), 408).code == "upload_timeout"
        assert connection.recv(1) == b""
    assert metric(http, "mfmusic_buffered_bytes") == 0


def test_an_abandoned_upload_is_dropped(http):
    with raw_post(http, ROUTE, 1000, bytes(10)):
        wait_for_metric(http, "buffered_bytes", 10)
    wait_for_metric(http, "buffered_bytes", 0)


def test_refusals_pass_a_busy_worker_and_a_client_that_leaves_frees_it(http, example_request):
    with busy(http):
        example_request["region"]["radius"] = 5000
        assert problem_of(http.post(ROUTE, json=example_request), 413)
        assert problem_of(http.post(ROUTE, json={}), 422)
        assert metric(http, "mfmusic_tasks_running") == 1
    assert http.post("/v1/plans", json=PLAN).status_code == 200
    assert metric(http, "mfmusic_tasks_running") == 0
    left = f'mfmusic_requests_total{{method="POST",route="{ROUTE}",status="400"}}'
    assert metric(http, left) >= 1


def test_no_label_comes_from_the_client(http):
    http.request("INVENTED", "/invented")
    http.get("/v1/jobs/invented")
    text = http.get("/metrics").text
    assert "invented" not in text.lower()
    assert 'mfmusic_requests_total{method="other",route="other",status="404"} 1.0' in text


def test_the_log_is_json_with_request_ids_and_without_the_key(service, http):
    sent = http.post("/v1/plans", json=PLAN, params={"key": KEY}, headers={"X-Request-ID": "r-17"})
    assert sent.headers["x-request-id"] == "r-17"
    replaced = http.get("/v1/nothing", headers={"X-Request-ID": '"} {'}).headers["x-request-id"]
    assert re.fullmatch("[0-9a-f]{32}", replaced)
    wait_until(lambda: replaced in service.log.read_text(), "the request is logged")
    text = service.log.read_text()
    [entry] = [e for e in map(json.loads, text.splitlines()) if e.get("request_id") == "r-17"]
    assert (entry["method"], entry["path"], entry["status"]) == ("POST", "/v1/plans", 200)
    assert KEY[-6:] not in text


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_serves_open_requests_until_the_grace_is_over(service, http):
    with busy(http) as endless, raw_post(http, "/v1/plans", 2, b"{") as unfinished:
        assert http.get("/healthz").is_success  # So the connections before it were accepted.
        service.process.terminate()
        wait_until(lambda: "Shutting down" in service.log.read_text(), "it drains")
        unfinished.sendall(b"}")
        assert problem_of(reply_on(unfinished), 422).errors[0].field == "radius"
        refused = reply_on(endless)
    assert problem_of(refused, 503).code == "shutting_down"
    assert int(refused.headers["retry-after"]) > 0
    service.process.wait(timeout=30)
