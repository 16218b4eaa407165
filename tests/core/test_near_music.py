"""I1 and I2 with each channel's own path: near antennas, boxes, planes and traces."""

import numpy as np
import pytest

from mfmusic.core import (
    Ball,
    Box,
    Channels,
    GridSettings,
    InputError,
    MusicSettings,
    Spectra,
    estimate_rank,
    reconstruct,
)
from tests.support import direct
from tests.support.antennas import SWEEP, NearScene, line_array, surrounded
from tests.support.scenes import codes_of, point_scene, positions_of, worst_error

SQUARE = Box([-0.1, -0.08], [0.12, 0.1])
CUBE = Box([-0.1, -0.08, -0.03], [0.12, 0.1, 0.06])
PLANE = Box([-0.1, -0.08, 0.02], [0.12, 0.1, 0.02])
REGIONS = [(2, Ball(0.12)), (2, SQUARE), (3, Ball(0.12, [0.01, 0, 0])), (3, CUBE), (3, PLANE)]


def music(recording, region, grid=None, count=2, **settings):
    settings = MusicSettings(**settings)
    return reconstruct(recording, region, method="music", count=count, music=settings, grid=grid)


@pytest.mark.parametrize("noise", [0.3, 1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize(("dimension", "region"), REGIONS)
def test_grids_match_the_direct_formula(dimension, region, noise):
    scene = surrounded(dimension, noise=noise)
    spectra, body = scene.spectra(), scene.positions[0]
    bases = direct.noise_bases(SWEEP, spectra.values, 15, 4)
    points = 41 if dimension == 2 else 11
    # The second grid lies in the dip at a body.
    for grid in GridSettings(points), GridSettings(points, lower=body - 1e-4, upper=body + 1e-4):
        imaging = music(spectra, region, grid).imaging
        paths = scene.paths(direct.points_of(imaging.axes))
        for name, terms in ("I1", None), ("I2", 2 * dimension - 1):
            expected = direct.indicator_of_paths(bases, 8.0, paths, terms)
            np.testing.assert_allclose(imaging.grids[name].ravel(), expected, rtol=1e-3)


@pytest.mark.parametrize(("dimension", "region"), REGIONS)
def test_peaks_and_rank_estimate_find_the_bodies(dimension, region):
    scene = surrounded(dimension)
    result = music(scene.spectra(), region, lossless=True)
    for peaks in result.imaging.peaks.values():
        assert worst_error(peaks.positions, scene.positions) < 1e-7
    assert codes_of(result) == set()
    estimate = estimate_rank(scene.but(noise=0.05).spectra(), region)
    assert (estimate.count, estimate.rank) == (2, 4)


def test_a_plane_wave_and_near_receivers():
    scene, incident = surrounded(2), np.array([0.6, 0.8])
    paths = scene.positions @ incident + direct.paths(*[scene.receivers] * 2, scene.positions) / 2
    values = SWEEP**2 * np.exp(1j * paths[..., None] * SWEEP).sum(axis=1)
    channels = Channels(incident_directions=incident, receiver_positions=scene.receivers)
    grid = GridSettings(111, ["I1", "backprojection"], [-0.1, -0.1], [0.12, 0.12])
    result = music(
        Spectra.from_arrays(values, channels, wavenumbers=SWEEP), SQUARE, grid, lossless=True
    )
    assert worst_error(positions_of(result), scene.positions) < 1e-7
    assert result.backprojection.grid[80, 75] > 0.9  # the first body


@pytest.mark.parametrize("seed", range(8))
def test_distant_positions_give_the_answer_of_directions(seed):
    rng = np.random.default_rng(seed)
    dimension, region = REGIONS[seed % len(REGIONS)]
    bodies = surrounded(dimension).positions + rng.uniform(-0.02, 0.02, 3)[:dimension] * (
        np.arange(dimension) < 2
    )
    setup = rng.choice(["fixed", "backscatter", "pairs"])
    scene = point_scene(bodies, setup=setup, wavenumbers=SWEEP, noise=0.1, seed=seed)
    distance = 10 ** rng.uniform(3, 4) if seed else 1e4
    channels = Channels(
        emitter_positions=-distance * scene.incident, receiver_positions=distance * scene.receivers
    )
    delayed = scene.values * np.exp(2j * distance * SWEEP)
    grid = GridSettings(15, ["I1", "I2", "backprojection"])
    near = music(Spectra.from_arrays(delayed, channels, wavenumbers=SWEEP), region, grid)
    far = music(scene.far_field(), region, grid)
    # A wave front bends by |z|^2 / 2r at each end.
    bend = 0.2**2 / distance
    for name in ("I1", "I2"):
        peaks = (result.imaging.peaks[name].positions for result in (near, far))
        assert worst_error(*peaks) < 10 * bend
        grids = (result.imaging.grids[name] for result in (near, far))
        np.testing.assert_allclose(*grids, rtol=1e-3 + SWEEP[-1] * bend)
    np.testing.assert_allclose(near.backprojection.grid, far.backprojection.grid, atol=0.02)
    assert codes_of(near) == codes_of(far) - {"dependent_directions"}


@pytest.mark.parametrize("names", [None, ["backprojection"], ["I2"]])
def test_auto_gives_near_antennas_the_indicators_that_are_asked_for(names):
    spectra = surrounded(2, distance=2.0, noise=0.3).spectra()
    result = reconstruct(spectra, Ball(0.12), grid=GridSettings(5, names) if names else None)
    assert (result.imaging is not None) == (names == ["I2"])
    assert (result.backprojection is not None) == (names == ["backprojection"])
    assert "no_indicators" not in codes_of(result)


def test_default_grid_is_the_box_with_one_point_along_a_fixed_axis():
    imaging = music(surrounded(3).spectra(), PLANE, GridSettings(9)).imaging
    assert imaging.grids["I2"].shape == (9, 9, 1)
    np.testing.assert_allclose(
        [axis[[0, -1]] for axis in imaging.axes], np.c_[PLANE.lower, PLANE.upper]
    )


@pytest.mark.parametrize("names", [["I1"], ["I1", "I2"]])
def test_a_slice_of_plane_waves_is_that_of_their_volume(names):
    far_field = point_scene(noise=0.1).far_field()
    volume = music(far_field, Ball(5), GridSettings(11)).imaging.grids["I1"]
    cut = music(far_field, Ball(5), GridSettings(11, names, [-5, 2, -5], [5, 2, 5])).imaging
    np.testing.assert_allclose(cut.grids["I1"], volume[:, 7:8], rtol=1e-3)


def test_a_grid_of_one_point_is_refused():
    with pytest.raises(InputError, match=r"grid\.lower"):
        music(surrounded(2).spectra(), SQUARE, GridSettings(lower=[0, 0], upper=[0, 0]))


def test_traces_of_an_unknown_pulse():
    scene = line_array(2, noise=0.01)
    result = music(scene.traces(400), SQUARE, count=None)
    assert worst_error(positions_of(result), scene.positions) < 0.002
    assert codes_of(result) == set()


def test_paths_beyond_the_gates_do_not_alias():
    scene = line_array(2, noise=0.01)
    grid = GridSettings(101, ["I1", "I2", "backprojection"], [-0.1, -0.08], [0.12, 1.5])
    result = music(scene.traces(400), SQUARE, grid)
    beyond = result.imaging.axes[1] > 0.45
    for values in result.imaging.grids.values():
        np.testing.assert_allclose(values[:, beyond], values.min(), rtol=1e-5)
    assert not result.backprojection.grid[:, beyond].any()


def test_a_scan_longer_than_its_traces_reach():
    line = np.c_[np.linspace(0, 3, 301), np.zeros(301)]
    scene = NearScene(line, line, np.array([[0.7, 0.1], [2.2, 0.13]]), SWEEP, 0.01)
    grid = GridSettings(5, ["backprojection"])
    result = music(scene.traces(128), Box([0, 0.05], [3, 0.18]), grid)
    assert "partial_view" in codes_of(result)
    assert worst_error(result.backprojection.peaks.positions, scene.positions) < 0.001


@pytest.mark.parametrize(
    ("scene", "region", "codes"),
    [
        (line_array(2), SQUARE, set()),
        (line_array(2), Box([-0.1, -0.2], [0.1, 0.05]), set()),  # up to the line itself
        (line_array(2), Box([-0.1, -0.3], [0.1, 0.05]), {"mirror_ambiguity"}),
        (line_array(2), Ball(0.1, [0, -0.2]), {"mirror_ambiguity"}),
        (line_array(3), PLANE, set()),
        (line_array(3), Box([-0.1, -0.3, 0.02], [0.1, -0.1, 0.02]), {"mirror_ambiguity"}),
        (line_array(3), CUBE, {"directions_do_not_span"}),
        (line_array(2, elements=2), SQUARE, {"too_few_directions_i2"}),
        (surrounded(2), Ball(0.3), {"aliasing"}),
        (surrounded(3, channels=6), PLANE, set()),
        (surrounded(3, channels=6), CUBE, {"too_few_directions_i2"}),
    ],
)
def test_caveats_of_near_antennas(scene, region, codes):
    assert codes_of(music(scene.spectra(), region)) == codes


def test_a_plane_of_antennas_names_its_mirror():
    scene = surrounded(3)
    flat = scene.but(emitters=scene.emitters * [1, 1, 0], receivers=scene.receivers * [1, 1, 0])
    (caveat,) = music(flat.spectra(), CUBE).caveats
    assert caveat.code == "mirror_ambiguity"
    assert "normal [0.0, 0.0, 1.0]" in caveat.message
    assert not music(flat.spectra(), PLANE).caveats
