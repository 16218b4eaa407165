"""What editors, mocks, notebooks and prompts make of the client."""

import asyncio
import inspect
import runpy
import sys
from pathlib import Path
from unittest.mock import create_autospec

import httpx
import numpy as np
import pytest

import mfmusic_client as mf


def test_the_async_methods_are_current():
    script = runpy.run_path(str(Path(__file__).parents[2] / "client/derive_async.py"))
    assert script["TARGET"].read_text("utf-8") == script["derived"](), "run: make async-client"


@pytest.mark.parametrize("kind", [mf.Client, mf.AsyncClient])
def test_every_method_is_a_function_with_a_docstring(kind):
    members = [inspect.getattr_static(kind, name) for name in dir(kind) if name[0] != "_"]
    assert all(inspect.isfunction(member) and member.__doc__ for member in members)


def test_a_mock_checks_arguments_and_is_awaited(measurement):
    with pytest.raises(TypeError, match="radios"):
        create_autospec(mf.Client, instance=True).reconstruct(measurement, radios=2)
    mock = create_autospec(mf.AsyncClient, instance=True)
    asyncio.run(mock.reconstruct(measurement, radius=2))
    mock.reconstruct.assert_awaited_once_with(measurement, radius=2)


def test_iterating_over_jobs_follows_the_pages():
    def answer(request):
        assert request.url.params["status"] == "queued"
        cursor = request.url.params.get("cursor", "a")
        job = {"id": cursor, "status": "queued", "created_at": "2026-01-01T00:00:00Z"}
        return httpx.Response(200, json={"jobs": [job], "next_cursor": {"a": "b"}.get(cursor)})

    async def awaited():
        async with mf.AsyncClient(transport=httpx.MockTransport(answer)) as client:
            return [job.id async for job in client.iter_jobs(status="queued")]

    with mf.Client(transport=httpx.MockTransport(answer)) as client:
        assert [job.id for job in client.iter_jobs(status="queued")] == ["a", "b"]
    assert asyncio.run(awaited()) == ["a", "b"]


def test_a_measurement_prints_briefly(measurement):
    assert max(len(repr(measurement)), len(str(measurement))) < 300
    assert "real=<6 x 12 numbers>" in repr(measurement)


def test_a_result_as_arrays_as_text_and_as_a_table():
    result = mf.Reconstruction(
        scatterers=[
            mf.Scatterer(position=[1.23456, -2], position_std=[0.012, 0.5]),
            mf.Scatterer(position=[3, 4]),
        ],
        indicators={"I1": {"peaks": []}, "I2": {"peaks": []}},
        music=None,
        warnings=[mf.ResultWarning(code="ambiguous_file", message="the column <b>")],
        method="auto",
        dimension=2,
        compute_seconds=0,
        version="1",
    )
    np.testing.assert_array_equal(result.position_stds, [[0.012, 0.5], [np.nan, np.nan]])
    assert repr(result).startswith("Reconstruction(trusted=False, positions=[[1.23456, -2.0], ")
    for part in ("NOT TRUSTED", "<td>1.235 ± 0.012</td>", "<td>3</td>", "the column &lt;b&gt;"):
        assert part in result._repr_html_()


@pytest.mark.parametrize("dtype", [int, np.float32, float])
def test_a_setup_and_a_body_take_arrays(dtype):
    pair, rows = np.array([1, 2], dtype), np.eye(2, dtype=dtype)
    setup = mf.Setup(wavenumbers=pair, receiver_positions=rows, extra_path=pair, backscatter=True)
    assert (setup.extra_path, setup.receiver_positions) == ([1, 2], [[1, 0], [0, 1]])
    body = mf.Body(position=pair, semi_axes=pair, orientation=rows, q1=pair[0])
    assert '"position":[1.0,2.0]' in body.model_dump_json()


@pytest.mark.parametrize("kind", [mf.Client, mf.AsyncClient])
@pytest.mark.parametrize(("scheme", "advice"), [("socks5", r"httpx\[socks\]"), ("socks", "starts")])
def test_an_unusable_proxy_is_named(kind, scheme, advice, monkeypatch):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("all_proxy", f"{scheme}://127.0.0.1:1080")
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(mf.ServiceConnectionError, match=f"all_proxy.*{advice}"):
        kind("http://instrument.invalid")  # Nothing is sent.
