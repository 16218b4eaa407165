import json

import httpx
import pytest
from fastapi import Request

from mfmusic.api.app import create_app
from mfmusic.api.delegation import delegate
from mfmusic.settings import Settings
from mfmusic.workers.pool import WorkerPool
from mfmusic_client import Problem
from tests.support import worker_tasks

ROUTES = ["/v1/reconstructions", "/v1/rank-estimates"]


def problem_of(response, status):
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"
    problem = Problem.model_validate_json(response.content)
    assert problem.status == status
    return problem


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


def test_a_misspelt_field(http, example_request):
    response = http.post(ROUTES[0], json=example_request | {"scatterer_cuont": 3})
    assert [error.field for error in problem_of(response, 422).errors] == ["scatterer_cuont"]


@pytest.mark.anyio
async def test_failures_are_problems_that_keep_their_internals_for_the_log(caplog):
    app = create_app(Settings())

    @app.post("/tasks/{name}")
    async def run_task(request: Request, name: str):
        return await delegate(request, getattr(worker_tasks, name))

    async def app_with_pool(scope, receive, send):
        await app(scope | {"state": {"pool": pool}}, receive, send)

    transport = httpx.ASGITransport(app_with_pool, raise_app_exceptions=False)
    async with WorkerPool(1) as pool, httpx.AsyncClient(transport=transport) as http:
        for name, status, code in [
            ("die", 500, "worker_died"),
            ("fail", 500, "internal_error"),
            ("exhaust_memory", 413, "out_of_memory"),
            ("missing_from_the_module", 500, "internal_error"),
        ]:
            response = await http.post(f"http://localhost/tasks/{name}")
            assert problem_of(response, status).code == code
            assert "an internal name" not in response.text
    assert "an internal name" in caplog.text
