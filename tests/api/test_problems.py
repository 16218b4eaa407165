import json

import httpx
import pytest

from mfmusic.api.app import create_app
from mfmusic.settings import Settings
from mfmusic.workers.child import TaskError
from tests.support.exchanges import problem_of, raw_post, reply_on

ROUTES = ["/v1/reconstructions", "/v1/rank-estimates"]


@pytest.mark.parametrize("path", ["/v1/nothing", "/static-offline-docs/nothing.js"])
def test_an_unknown_route(http, path):
    assert problem_of(http.get(path), 404).code == "not_found"


def test_a_wrong_method(http):
    response = http.get(ROUTES[0])
    assert "use POST" in problem_of(response, 405).detail
    assert response.headers["allow"] == "POST"


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999", "null", '"1"', "true"])
def test_a_sample_that_is_no_finite_number(http, example_request, route, number):
    example_request["measurement"]["far_field"]["real"][1][2] = "HERE"
    body = json.dumps(example_request).replace('"HERE"', number)
    [error] = problem_of(http.post(route, content=body), 422).errors
    assert error.field == "measurement.far_field.real.1.2"


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff\xfe", b"[" * 10_000], ids=len)
def test_a_body_that_is_no_json_object(http, body):
    [error] = problem_of(http.post(ROUTES[0], content=body), 422).errors
    assert error.field == "body"


@pytest.mark.parametrize(
    ("body", "remedy"), [(b"request.json", "@request.json"), ("{}".encode("utf-16"), "as UTF-8")]
)
def test_a_slip_of_the_shell_gets_its_remedy(http, body, remedy):
    assert remedy in problem_of(http.post(ROUTES[0], content=body), 422).detail


def test_a_misspelt_field(http, example_request):
    response = http.post(ROUTES[0], json=example_request | {"scatterer_cuont": 3})
    assert [error.field for error in problem_of(response, 422).errors] == ["scatterer_cuont"]


@pytest.mark.anyio
async def test_failures_are_problems_that_keep_their_internals_for_the_log(caplog):
    app = create_app(Settings())

    @app.post("/task")
    async def fail_in_a_worker():
        raise TaskError("an internal name")

    @app.post("/route")
    async def fail_in_the_service():
        raise KeyError("an internal name")

    async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http:
        for path in ("/task", "/route"):
            response = await http.post(f"http://localhost{path}")
            assert problem_of(response, 500).code == "internal_error"
            assert response.headers["x-request-id"]
            assert "an internal name" not in response.text
    assert "an internal name" in caplog.records[0].fields["traceback"]
    assert "KeyError: 'an internal name'" in caplog.text


@pytest.mark.parametrize("headers", [{"content-length": "many"}, {"no name": "x"}])
def test_a_request_that_is_no_valid_http(http, headers):
    with raw_post(http, "/v1/plans", 0, headers=headers) as connection:
        assert problem_of(reply_on(connection), 400).code == "malformed_http"
