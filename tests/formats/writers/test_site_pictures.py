"""Pictures of scans: depth, layers, reflectors, doubts, strips, and results of a client."""

import numpy as np
import pytest

import mfmusic
from mfmusic.formats.writers.figure import compose
from mfmusic.tasks.picture import describe
from tests.support.scenes import point_scene
from tests.support.site_results import BODIES, site_request, site_result


def panels_of(request, result):
    return compose(describe(request, result, "")).axes


@pytest.mark.parametrize("request_", [site_request(), None], ids=["with antennas", "alone"])
def test_depth_runs_down_past_the_interface_the_bodies_and_the_wall(request_):
    (panel,) = panels_of(request_, site_result())
    assert panel.yaxis_inverted()
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("x (mm)", "depth y (mm)")
    assert panel.yaxis.get_major_formatter()(0.03) == "30"
    interface, wall = (line.get_xydata() for line in panel.lines[:2])
    np.testing.assert_allclose(interface[:, 1], 0.01 + 0.02 * interface[:, 0])
    np.testing.assert_allclose(wall[:, 1], 0.036)
    marks = {line.get_marker(): line.get_xydata().tolist() for line in panel.lines}
    assert (marks["o"], marks["D"]) == ([BODIES[0]], [BODIES[1]])
    assert [text.get_text() for text in panel.texts] == ["1", "2?"]
    assert "wave speed 5912 ± 12 m/s" in " ".join(panel.figure.get_supxlabel().split())


def test_a_wall_just_beyond_the_region_is_in_view():
    result = site_result(reflectors=[{"depth": 0.05, "slope": [0], "strength": 0.5}])
    (panel,) = panels_of(site_request(), result)
    assert max(panel.get_ylim()) > 0.05


def test_a_long_scan_is_cut_into_strips_that_show_each_body_once():
    bodies = [[x, 0.02] for x in np.arange(0.02, 1.2, 0.04)]
    panels = panels_of(site_request(1.2), site_result(bodies, 1.2, (1500, 31)))
    spans = np.array([panel.get_xlim() for panel in panels])
    assert len(panels) == 5
    assert panels[-1].get_xlabel() == "x (m)"
    np.testing.assert_allclose(spans[1:, 0], spans[:-1, 1])
    assert spans[0, 0] <= 0 < 1.2 <= spans[-1, 1]
    numbers = [int(text.get_text().strip("?")) for panel in panels for text in panel.texts]
    assert numbers == list(range(1, len(bodies) + 1))
    assert panels[0].images[0].get_array().shape == (31, 1500)  # No detail is lost.


def test_the_result_of_a_client_is_drawn(client, tmp_path):
    measurement = point_scene([[3.0, -1.0]], noise=0.1).measurement()
    bare = client.reconstruct(measurement, radius=5)
    (panel,) = mfmusic.draw(bare, tmp_path / "bare.png").axes
    assert (len(panel.images), list(panel.texts[0].xy)) == (0, bare.scatterers[0].position)
    assert (tmp_path / "bare.png").read_bytes().startswith(b"\x89PNG")

    with_grid = client.reconstruct(measurement, radius=5, grid={"points_per_axis": 41})
    for figure in (mfmusic.draw(with_grid), mfmusic.draw(bare, measurement=measurement)):
        (image,) = figure.axes[0].images
        values, (left, right, bottom, top) = image.get_array(), image.get_extent()
        row, column = np.add(np.unravel_index(values.argmax(), values.shape), 0.5) / values.shape
        peak = left + column * (right - left), bottom + row * (top - bottom)
        assert peak == pytest.approx((3, -1), abs=0.25)
