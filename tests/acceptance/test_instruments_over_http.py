"""Near antennas and traces, through a real service, against the position that made them."""

import numpy as np
import pytest

from mfmusic_client import JobRequest
from tests.support import near_scenes as near
from tests.support.near_scenes import BODY, BOX
from tests.support.pictures import brightest, heat_maps
from tests.support.vtk_files import read_vti

TOLERANCE = 1e-4  # m: a seventh of the wavelength
CABLES = np.linspace(-0.002, 0.004, 15)
FROM_ABOVE = BODY[1] + np.linalg.norm(near.RECEIVERS - BODY, axis=1)
MEASUREMENTS = {
    "sweep": near.sweep(band_hz=[1.2e6, 2.8e6]),
    "traces": near.traces(),
    "cables": near.traces(near.pulses(near.paths() + CABLES), extra_path=CABLES),
    "plane wave": near.sweep(
        near.spectra(FROM_ABOVE), emitter_positions=None, incident_directions=[0, 1]
    ),
}


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_both_indicators_peak_on_the_body(client, name):
    grid = {"points_per_axis": 101, "indicators": ["backprojection", "I1"]}
    music = {"lossless": True}  # The body is one exponential, so its rank is one.
    result = client.reconstruct(
        MEASUREMENTS[name], **BOX, method="music", scatterer_count=1, music=music, grid=grid
    )
    summed = result.indicators.backprojection
    np.testing.assert_allclose(result.positions, [BODY], atol=TOLERANCE)
    np.testing.assert_allclose(summed.peaks[0].position, BODY, atol=TOLERANCE)
    assert summed.grid.to_array().max() == pytest.approx(1, abs=0.05)
    for grid in (summed.grid, result.indicators.I1.grid):
        ix, iy = np.unravel_index(grid.to_array().argmax(), grid.shape)
        np.testing.assert_allclose([grid.axes[0][ix], grid.axes[1][iy]], BODY, atol=2 * TOLERANCE)
    assert result.instrument is None


def test_a_rank_estimate_takes_a_box(client):
    estimate = client.estimate_rank(near.sweep(), **BOX)
    np.testing.assert_allclose(estimate.sweep[-1].peaks[0].position, BODY, atol=TOLERANCE)


def test_the_backprojection_is_absent_unless_it_is_asked_for(http):
    reply = http.post("/v1/reconstructions", json=near.request_of(near.sweep(), grid={}))
    assert list(reply.json()["indicators"]) == ["I1", "I2"]


def test_a_job_on_a_plane_gives_its_backprojection_in_every_format(client, tmp_path):
    request = JobRequest(**near.plane_request())
    grid = {"points_per_axis": 141, "indicators": ["backprojection"]}
    job = client.submit(
        request.measurement, **request.region.model_dump(), method="music", grid=grid
    )
    inline = client.wait(job).indicators.backprojection.grid
    assert inline.shape == [141, 1, 141]
    np.testing.assert_array_equal(client.job_grid(job, "backprojection"), inline.to_array())
    assert client.job_request(job).measurement == request.measurement

    vti, png = (
        client.download(job, "backprojection", tmp_path / name) for name in ("a.vti", "a.png")
    )
    points, values = read_vti(vti.read_bytes(), "backprojection", tmp_path)
    np.testing.assert_allclose(points[values.argmax()], np.insert(BODY, 1, 0.002), atol=TOLERANCE)
    (panel,) = heat_maps(png.read_bytes())
    np.testing.assert_allclose(brightest(panel, *BOX.values()), BODY, atol=4 * TOLERANCE)
    client.delete(job)
