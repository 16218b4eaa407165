"""Backprojection against the sum itself."""

import sys
import tracemalloc

import numpy as np
import pytest

from mfmusic.core import Ball, Box, GridSettings, reconstruct
from mfmusic.core.imaging.axes import grid_axes
from mfmusic.core.imaging.backprojection import backproject, backprojection
from mfmusic.core.scaled import scale
from tests.support import direct
from tests.support.antennas import SWEEP, line_array, surrounded
from tests.support.scenes import POSITIONS, RADIUS, codes_of, point_scene, worst_error

SWEEPS = {
    "even": SWEEP,
    "uneven": np.geomspace(300, 30, 23),
    "narrow": np.linspace(2000, 2100, 12),
    "repeated": np.r_[SWEEP, SWEEP[:9], SWEEP[:9]],
}


def shares(values):
    return values.ravel() / values.max()


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize(
    "scene",
    [
        surrounded(2, noise=0.3),
        surrounded(2, channels=1),
        surrounded(2, channels=150, distance=0.1, noise=1.0),  # antennas within the grid
        surrounded(3, distance=1e4),
        line_array(2, elements=8),
    ],
)
def test_grid_matches_the_direct_sum(scene, sweep):
    scene = scene.but(wavenumbers=SWEEPS[sweep])
    spectra, dimension = scene.spectra(), scene.positions.shape[1]
    axes = [np.linspace(-0.1, 0.12, 111), np.linspace(-0.08, 0.1, 73), np.array([0.02])][:dimension]
    grid = backproject(scale(spectra, Ball(0.12)), axes)
    some = np.r_[grid.argmax(), np.arange(0, grid.size, 7)]
    paths = scene.paths(direct.points_of(axes)[some])
    expected = direct.coherent_sum(scene.wavenumbers, spectra.values, paths)
    np.testing.assert_allclose(grid.ravel()[some], shares(expected), atol=0.012)


@pytest.mark.parametrize("reach", [RADIUS, 1e6])
def test_plane_waves_on_fine_and_sparse_grids(reach):
    scene, axes = point_scene(noise=0.1), [np.linspace(-reach, reach, 21)] * 3
    paths = scene.transfers @ direct.points_of(axes).T
    expected = direct.coherent_sum(scene.wavenumbers, scene.values, paths)
    grid = backproject(scale(scene.far_field(), Ball(RADIUS)), axes)
    np.testing.assert_allclose(grid.ravel(), shares(expected), atol=0.01)


@pytest.mark.parametrize("front", [-0.19, -0.15, 0.0])
@pytest.mark.parametrize("sweep", SWEEPS)
def test_a_grid_far_finer_than_the_waves(sweep, front):
    scene = line_array(2, elements=8, noise=1.0).but(wavenumbers=SWEEPS[sweep])
    spectra, axes = scene.spectra(), [np.linspace(-0.1, 0.12, 401), np.linspace(front, 0.1, 301)]
    grid = backproject(scale(spectra, Ball(0.12)), axes)
    some = np.r_[grid.argmax(), np.arange(0, grid.size, 150)]
    paths = scene.paths(direct.points_of(axes)[some])
    expected = direct.coherent_sum(scene.wavenumbers, spectra.values, paths)
    np.testing.assert_allclose(grid.ravel()[some], shares(expected), atol=0.012)


@pytest.mark.parametrize("deepest", [0.1, 1.0])
def test_traces_are_summed_within_their_gates(deepest):
    scene = line_array(2, noise=0.01)
    data = scale(scene.traces(400), Box([-0.1, -0.08], [0.12, 0.1]))
    axes = [np.linspace(-0.1, 0.12, 61), np.linspace(-0.08, deepest, 91)]
    paths = (scene.paths(direct.points_of(axes)) - scene.paths(data.center[None])) / data.radius
    inside = (paths >= data.gates[:, :1]) & (paths <= data.gates[:, 1:])
    profiles = np.exp(-1j * paths[..., None] * data.wavenumbers) @ data.values[..., None]
    expected = np.abs(np.sum(profiles[..., 0] * inside, axis=0))
    np.testing.assert_allclose(backproject(data, axes).ravel(), shares(expected), atol=0.01)


@pytest.mark.parametrize("dimension", [2, 3])
def test_peaks_are_maxima_of_the_sum_off_the_grid(dimension):
    scene = surrounded(dimension, channels=30, noise=0.3)
    spectra, axes = scene.spectra(), [np.zeros(1)] * dimension
    peaks = backprojection(scale(spectra, Ball(0.12)), axes, 2, lambda share: None).peaks
    assert worst_error(peaks.positions, scene.positions) < 0.001

    def heights(points):
        return direct.coherent_sum(SWEEP, spectra.values, scene.paths(points))

    np.testing.assert_allclose(peaks.values, shares(heights(peaks.positions)), rtol=1e-4)
    for shift in 2e-5 * np.vstack([np.eye(dimension), -np.eye(dimension)]):
        assert np.all(heights(peaks.positions + shift) < heights(peaks.positions))


@pytest.mark.parametrize(
    ("dimension", "region"),
    [
        (2, Ball(0.12)),
        (2, Box([-0.1, -0.08], [0.12, 0.1])),
        (3, Box([-0.1, -0.08, 0], [0.12, 0.1, 0])),
    ],
)
def test_a_fine_grid_spares_the_search_and_gives_the_same_peaks(dimension, region, monkeypatch):
    data = scale(surrounded(dimension, channels=150, noise=0.3).spectra(), region)

    def peaks(points):
        axes = grid_axes(GridSettings(points), data.center, data.radius, data.extent)
        return backprojection(data, axes, 2, lambda share: None).peaks

    searched = peaks(5)
    monkeypatch.setattr(sys.modules[backprojection.__module__], "search_starts", None)
    found = peaks(101)
    np.testing.assert_allclose(found.positions, searched.positions, atol=2e-5)
    np.testing.assert_allclose(found.values, searched.values, rtol=1e-3)


@pytest.mark.parametrize(("names", "warned"), [([], False), (["I1"], True)])
def test_an_uneven_sweep_has_a_backprojection(names, warned):
    far_field = point_scene(wavenumbers=np.geomspace(1, 10, 32), noise=0.05).far_field()
    result = reconstruct(far_field, Ball(RADIUS), grid=GridSettings(9, [*names, "backprojection"]))
    assert ("no_indicators" in codes_of(result)) == warned
    assert result.backprojection.grid.shape == (9, 9, 9)
    # Each body's sidelobes shift the others' peaks, by a small part of the shortest wavelength.
    assert worst_error(result.backprojection.peaks.positions, POSITIONS) < 2 * np.pi / 10 / 8


def test_silence_is_a_grid_of_zeros():
    scene = point_scene()
    far_field = scene.but(values=0 * scene.values).far_field()
    grid = GridSettings(9, ["backprojection"])
    summed = reconstruct(far_field, Ball(RADIUS), method="music", grid=grid).backprojection
    assert not summed.grid.any()
    assert not len(summed.peaks.values)


def test_memory_is_the_output_and_a_constant_and_progress_rises():
    data, reported = scale(surrounded(3, channels=4).spectra(), Ball(0.12)), []
    tracemalloc.start()
    backprojection(data, [np.linspace(-0.1, 0.1, 201)] * 3, 1, reported.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 201**3 + 25e6
    assert np.all(np.diff(reported) > 0)
    assert reported[-1] == 1
