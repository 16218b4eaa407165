import numpy as np
import pytest
from matplotlib.colors import LogNorm

import mfmusic
from mfmusic.formats.writers.figure import compose, render
from mfmusic.formats.writers.projections import project
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.picture import describe
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client import Fit, Measurement, Reconstruction, ReconstructionRequest
from tests.support import near_scenes as near
from tests.support.pictures import brightest, heat_maps
from tests.support.scenes import SWEEP, point_scene

BODY = np.array([3.0, -1.0, 2.0])


def picture_of(scene, title="scene", center=None, points=41, **fields):
    request = ReconstructionRequest(
        measurement=scene.measurement(),
        region={"radius": 5, "center": center},
        **{"grid": {"points_per_axis": points}} | fields,
    )
    reply = reconstruct(request.model_dump_json().encode(), TaskContext())
    return describe(request, Reconstruction.model_validate_json(reply), title, "I1")


def test_each_projection_shows_the_body_where_it_is():
    scene = point_scene([BODY], noise=0.2)
    picture = picture_of(scene, method="music", scatterer_count=1)
    panels = heat_maps(render(picture))
    for panel, plane in zip(panels, ([0, 1], [0, 2], [1, 2]), strict=True):
        assert abs(panel.shape[0] - panel.shape[1]) <= 2
        np.testing.assert_allclose(brightest(panel, -5, 5), BODY[plane], atol=0.25)  # A grid step.


def test_the_marks_are_numbered_and_have_bars_of_two_standard_deviations():
    picture = picture_of(point_scene([BODY[:2], [-2, 3]], q1=[2, 1], noise=0.2))
    view, singular = compose(picture).axes
    scatterers = picture.result.scatterers

    assert [(text.get_text(), list(text.xy)) for text in view.texts] == [
        ("1", scatterers[0].position),
        ("2", scatterers[1].position),
    ]
    for bars, scatterer in zip(view.containers, scatterers, strict=True):
        spans = [np.ptp(bar.get_segments()[0], axis=0) for bar in bars.lines[2]]
        np.testing.assert_allclose(spans, 4 * np.diag(scatterer.position_std))
    assert "rank 4" in singular.get_legend_handles_labels()[1]


def test_too_few_frequencies_for_music_add_a_backprojection_of_an_offset_region():
    bodies = [[4.0, -1.0], [0.0, 2.0]]
    scene = point_scene(bodies, q1=[2, 1], setup="pairs", receivers=80, wavenumbers=SWEEP[:8])
    picture = picture_of(scene, center=[1, 0.5])
    backprojection, _ = heat_maps(render(picture))

    assert [heat.title for heat in picture.maps] == ["Backprojection", "MUSIC indicator I1"]
    assert "may lie off the bodies" in picture.notes[1]
    found = brightest(backprojection, [-4, -4.5], [6, 5.5])
    np.testing.assert_allclose(found, bodies[0], atol=0.25)


def test_a_noise_free_peak_on_a_grid_point_does_not_black_out_the_rest():
    picture = picture_of(point_scene([BODY[:2]]), method="music", scatterer_count=1)
    image = compose(picture).axes[0].images[0]
    assert image.get_array().max() > 1e4 * image.norm.vmin
    assert isinstance(image.norm, LogNorm)
    assert image.norm.vmax == pytest.approx(100 * image.norm.vmin)
    assert image.colorbar.extend == "max"


def test_an_uneven_sweep_is_drawn_on_its_backprojection():
    picture = picture_of(point_scene([BODY[:2]], wavenumbers=np.geomspace(1, 9, 20)))
    (heat,) = heat_maps(render(picture))
    assert brightest(heat, *picture.box.T) == pytest.approx(BODY[:2], abs=0.15)


def test_an_uneven_sweep_of_noise_gives_the_region_alone_and_a_title_stays_text():
    scene = point_scene([BODY[:2]], wavenumbers=np.geomspace(1, 9, 20))
    noise = np.random.default_rng(0).normal(size=scene.values.shape)
    svg = render(picture_of(scene.but(values=noise), "$\\oops$ <b>\x00測\udcff"), "svg").decode()
    assert "$\\oops$ &lt;b&gt; 測" in svg
    assert "No scatterer was found" in svg
    assert "No indicator" in svg
    assert "<image" not in svg


def test_the_backprojection_comes_first_where_i1_misses_a_fitted_body():
    request = ReconstructionRequest(**near.plane_request(grid={}))
    reply = reconstruct(request.model_dump_json().encode(), TaskContext())
    result = Reconstruction.model_validate_json(reply)
    result.fit = Fit(noise_std=1, unexplained_share=0, amplitude_model="extended")
    assert [heat.quantity for heat in describe(request, result, "").maps] == ["I1"]

    result.indicators.I1.peaks[0].position[0] -= 0.004
    assert [heat.title for heat in describe(request, result, "").maps] == ["Backprojection"]
    picture = describe(request, result, "", "I1")
    assert [heat.title for heat in picture.maps] == ["Backprojection", "MUSIC indicator I1"]
    found = brightest(heat_maps(render(picture))[0][::-1], *near.BOX.values())  # Depth runs down.
    assert found == pytest.approx(near.BODY, abs=4e-4)


def test_near_antennas_are_drawn_with_the_backprojection_and_no_word_against_the_sweep():
    request = near.plane_request()
    figure = mfmusic.draw(mfmusic.locate(request["measurement"], **request["region"]))
    (panel,) = figure.axes
    assert panel.get_title().startswith("Backprojection")
    assert "evenly spaced" not in figure.get_supxlabel()


def test_the_view_takes_in_a_probe_and_only_points_to_a_distant_one():
    def picture(depth):
        probe = np.column_stack([np.linspace(-2, 2, 9), np.zeros(9)])
        k = np.linspace(4, 12, 24)
        u = k**2 * np.exp(2j * np.outer(np.linalg.norm(probe - [0.3, depth], axis=1), k))
        measurement = Measurement.from_arrays(
            u, wavenumbers=k, receiver_positions=probe, backscatter=True
        )
        result = mfmusic.locate(measurement, lower=[-2, depth - 1], upper=[2, depth + 1])
        return probe, mfmusic.draw(result).axes[0]

    probe, panel = picture(depth=3)
    (triangles,) = [line for line in panel.lines if line.get_marker() == "v"]
    np.testing.assert_allclose(triangles.get_xydata(), probe)
    assert panel.get_ylim()[1] < 0
    assert picture(depth=30)[1].get_ylim() == (31, 29)


def test_a_weak_body_stands_out_of_a_backprojection_in_3d():
    bodies = np.array([BODY, [-2.0, 2.0, -1.0]])
    measurement = point_scene(bodies, q1=[2, 1]).measurement()
    result = mfmusic.locate(measurement, radius=5, grid={"indicators": ["backprojection"]})
    for panel, plane in zip(mfmusic.draw(result).axes, ([0, 1], [0, 2], [1, 2]), strict=True):
        view = np.asarray(panel.images[0].get_array()).T
        weak = view[tuple(np.round((bodies[1, plane] + 5) * 5).astype(int))]
        assert weak > 3 * np.median(view)


def test_slices_do_not_depend_on_how_the_grid_is_read():
    grid = np.random.default_rng(0).random((7, 5, 6), np.float32)
    x, y, z = slices = [np.array([0, 5]), np.array([2]), np.array([1, 3])]
    expected = grid[:, :, z].max(axis=2), grid[:, y].max(axis=1), grid[x].max(axis=0)
    views = project(np.split(grid, [2, 4]), grid.shape, slices)
    for view, wanted in zip(views, expected, strict=True):
        np.testing.assert_array_equal(view, wanted)
