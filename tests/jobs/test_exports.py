import numpy as np
import pytest

from tests.support.pictures import brightest, heat_maps
from tests.support.scenes import point_scene
from tests.support.vtk_files import read_vti

BODY = [3.0, -1.0]
LOWER, UPPER = [-2, -4], [5, 1]


def finished_job(client, points):
    job = client.submit(
        point_scene([BODY], noise=0.2).measurement(),
        radius=5,
        method="music",
        scatterer_count=1,
        grid={"points_per_axis": points, "indicators": ["I1"], "lower": LOWER, "upper": UPPER},
        label="costs $5 \\frac$",
    )
    client.wait(job)
    return job


def test_a_large_grid_downloads_as_a_picture_with_equal_scales(client, http):
    job = finished_job(client, 1200)
    reply = http.get(f"/v1/jobs/{job.id}/grids/I1?format=png")
    [panel] = heat_maps(reply.content)

    assert reply.headers["Content-Type"] == "image/png"
    assert panel.shape[1] / panel.shape[0] == pytest.approx(7 / 5, rel=0.02)
    np.testing.assert_allclose(brightest(panel, LOWER, UPPER), BODY, atol=0.15)
    assert http.get(f"/v1/jobs/{job.id}/grids/I2?format=png").status_code == 404
    assert http.get(f"/v1/jobs/{job.id}/grids/I1?format=gif").status_code == 422
    client.delete(job)


def test_a_grid_downloads_as_a_vtk_image(client, tmp_path):
    job = finished_job(client, 71)
    content = client.download(job, "I1", tmp_path / "I1.vti").read_bytes()
    points, values = read_vti(content, "I1", tmp_path)

    np.testing.assert_allclose(points[[0, -1], :2], [LOWER, UPPER])
    np.testing.assert_allclose(points[values.argmax()], [*BODY, 0], atol=0.1)
    client.delete(job)
