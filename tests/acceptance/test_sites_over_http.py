"""Ranges, layers and the names of media, from a file through a running service."""

import numpy as np
import pytest

import mfmusic
from mfmusic.cli import sample_files
from mfmusic_client import AsyncClient

NAMED = {"wave_speed": "water", "layers": [{"wave_speed": "steel"}]}
STEEL = {"wave_speed": 5900, "depth": 0.016}


@pytest.fixture(scope="module")
def sample():
    return sample_files.SAMPLES["immersion"]()


@pytest.fixture(scope="module")
def file(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("block")
    sample_files.write(sample, folder)
    return folder / "capture.npz"


@pytest.fixture(scope="module")
def document(file):
    return mfmusic.read(file, **NAMED).model_dump(exclude_none=True)


def assert_is_the_block(result, sample):
    np.testing.assert_allclose(
        sorted(result.positions.tolist()), sorted(sample.bodies.tolist()), atol=5e-4
    )
    assert all(body.trusted and body.contrast_db > 30 for body in result.scatterers)
    [steel], [surface] = result.medium.layers, result.reflectors
    assert abs(steel.wave_speed - 5920) < 2 * steel.wave_speed_std < 100
    assert (steel.depth, surface.depth) == pytest.approx((0.016, 0.016), abs=5e-5)


def test_a_job_finds_the_block_and_draws_it(client, file, sample, tmp_path):
    measurement = client.upload(file, **NAMED).measurement
    job = client.submit(measurement, grid={"indicators": ["backprojection"]})
    assert_is_the_block(client.wait(job), sample)
    picture = client.download(job, "backprojection", tmp_path / "block.png")
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.anyio
async def test_a_measurement_may_name_its_media(service_url, document, sample):
    async with AsyncClient(service_url) as client:
        assert_is_the_block(await client.reconstruct(document | NAMED), sample)


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"wave_speed": None, "wave_speed_range": [2, 1]}, "wave_speed_range", "give the lowest"),
        ({"wave_speed_range": [1, 2]}, "wave_speed_range", "give wave_speed or"),
        ({"wave_speed": "cheese"}, "wave_speed", "give a number, or one of"),
        ({"layers": [STEEL, STEEL | {"depth": 0.01}]}, "layers.1.depth", "this layer begins above"),
        ({"layers": [STEEL, STEEL | {"depth": 0.02, "slope": [0.9]}]}, "layers.1.slope", "this"),
        ({"layers": [STEEL | {"slope": [0, 0]}]}, "layers.0.slope", "the antennas are in 2-D"),
    ],
)
def test_a_bad_medium_is_refused_by_its_field(http, document, changes, field, words):
    region = {"lower": [-0.01, 0.01], "upper": [0.01, 0.04]}
    body = {"measurement": document | changes, "region": region}
    reply = http.post("/v1/reconstructions", json=body)
    [error] = reply.json()["errors"]
    assert (reply.status_code, error["field"]) == (422, f"measurement.{field}")
    assert error["message"].startswith(words)
