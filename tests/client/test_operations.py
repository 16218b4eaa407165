import asyncio
import inspect
import json
import pydoc

import httpx
import numpy as np
import pytest

from mfmusic_client import (
    AsyncClient,
    Client,
    GridOptions,
    InvalidRequestError,
    MusicOptions,
    Reconstruction,
    ServerError,
    __version__,
)


def test_arrays_go_in_and_come_out(client, measurement, position):
    result = client.reconstruct(measurement, radius=1, grid=GridOptions(points_per_axis=21))
    np.testing.assert_allclose(result.positions, [position], atol=1e-4)
    grid = result.indicators.I1.grid
    x, y = np.unravel_index(grid.to_array().argmax(), grid.shape)
    np.testing.assert_allclose([grid.axes[0][x], grid.axes[1][y]], position, atol=1e-9)


@pytest.mark.anyio
async def test_the_async_client_gets_what_the_sync_one_does(client, service_url, measurement):
    async with AsyncClient(service_url) as other:
        health, estimate, result = await asyncio.gather(
            other.health(),
            other.estimate_rank(measurement, radius=1),
            other.reconstruct(measurement, radius=1),
        )
    assert health.version == __version__
    assert estimate == client.estimate_rank(measurement, radius=1)
    assert result.scatterers == client.reconstruct(measurement, radius=1).scatterers


def test_a_refusal_names_its_field(client, measurement):
    with pytest.raises(InvalidRequestError, match="422") as refused:
        client.reconstruct(measurement, radius=1, method="music", music={"hankel_bound": 500})
    assert refused.value.problem.errors[0].field == "music.hankel_bound"


@pytest.mark.parametrize("as_options", [dict, MusicOptions])
def test_numpy_arguments_are_sent_as_json_and_none_is_left_out(measurement, as_options):
    bodies = []

    def record(request):
        assert request.url.path == "/prefix/v1/reconstructions"
        bodies.append(request.content)
        return httpx.Response(500)

    with pytest.raises(ServerError):
        Client("http://localhost/prefix/", transport=httpx.MockTransport(record)).reconstruct(
            measurement,
            radius=np.float32(1.5),
            center=(np.int64(1), np.float32(2)),
            scatterer_count=np.int64(3),
            music=as_options(rank=np.full(6, 2), hankel_bound=np.int32(4), lossless=np.True_),
            grid={"lower": np.zeros(2, dtype=int), "upper": None},
        )
    sent = json.loads(bodies[0])
    assert b"null" not in bodies[0]
    assert sent["region"] == {"radius": 1.5, "center": [1, 2]}
    assert sent["music"] == {"hankel_bound": 4, "rank": [2] * 6, "lossless": True}
    assert (sent["scatterer_count"], sent["grid"]["lower"]) == (3, [0, 0])


def test_a_bad_argument_is_refused_before_it_is_sent(client, measurement):
    with pytest.raises(ValueError, match="radius"):
        client.reconstruct(measurement, radius=float("nan"))


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_operations_look_like_ordinary_methods(kind):
    signature = inspect.signature(kind().reconstruct)
    assert list(signature.parameters)[:2] == ["measurement", "radius"]
    assert signature.return_annotation is Reconstruction
    assert inspect.iscoroutinefunction(kind.reconstruct) == (kind is AsyncClient)
    assert "Locate the scatterers" in pydoc.render_doc(kind)
