"""Method "auto" through the client and a running service."""

import numpy as np
import pytest

from tests.support import chamber
from tests.support.scenes import POSITIONS, RADIUS, complex_noise, point_scene, worst_error
from tests.support.shared_data import (
    DATA,
    FRESNEL_CENTERS,
    benchmark_scenes,
    fresnel_scene,
    needs_shared_data,
)


def test_background_is_subtracted_and_the_reply_is_complete(client):
    scene = point_scene(q1=[3, 2, 1], noise=0.02)
    background = 1e3 * complex_noise(np.random.default_rng(0), scene.values.shape)
    measurement = scene.but(values=scene.values + background).measurement(background=background)
    result = client.reconstruct(measurement, radius=RADIUS)
    np.testing.assert_allclose(result.positions, POSITIONS, atol=0.01)
    assert [body.q1 for body in result.scatterers] == pytest.approx([3, 2, 1], rel=0.02)
    assert all(body.significance > 50 for body in result.scatterers)
    assert (result.fit.amplitude_model, result.music.scatterer_count) == ("point", 3)
    assert result.warnings == []


@needs_shared_data
@pytest.mark.parametrize("family", sorted(path.stem for path in DATA.glob("scenes/*.jsonl")))
def test_first_scenes_of_each_benchmark_family(client, family):
    for scene in benchmark_scenes(family)[:2]:
        found = client.reconstruct(scene["request"]["measurement"], radius=RADIUS).positions
        assert len(found) == len(scene["truth"])
        assert not len(found) or worst_error(found, scene["truth"]) < scene["tolerance"]


@needs_shared_data
@pytest.mark.parametrize("name", FRESNEL_CENTERS)
def test_measured_cylinders(client, name):
    scene = fresnel_scene(name)
    views = [(scene, 0.005), *((chamber.one_view(scene, view), 0.015) for view in (0, 9, 22))]
    for part, tolerance in views:
        result = client.reconstruct(part.measurement(), radius=0.1)
        assert worst_error(result.positions, scene.positions) < tolerance
        assert "poor_fit" not in {warning.code for warning in result.warnings}
