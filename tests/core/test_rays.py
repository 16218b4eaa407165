"""Rays through layers, against an independent minimisation of the travel time."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import mfmusic
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.layers import Layers
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.rays import bent_rays, rays_from_points, reflected_rays
from mfmusic.core.geometry.regions import Extent

DEPTHS = np.array([2.0, 5.0, 7.0])


def stack(seed, dimension, parallel):
    rng = np.random.default_rng(seed)
    slopes = rng.uniform(-0.08, 0.08, (1 if parallel else 3, dimension - 1)) * np.ones((3, 1))
    indices = 2 ** rng.uniform(-1.2, 1.2, 4)
    antennas = np.c_[rng.uniform(-5, 5, (3, dimension - 1)), rng.uniform(-1, 1, 3)]
    points = np.c_[rng.uniform(-5, 5, (5, dimension - 1)), [-2, 1, 3.5, 6, 10]]
    return Layers.of_depths(indices, DEPTHS, slopes), slopes, antennas, points


def least_path(indices, depths, slopes, start, end):
    def path(flat):
        sideways = flat.reshape(len(depths), len(start) - 1)
        corners = np.c_[sideways, depths + np.sum(slopes * sideways, axis=1)]
        return indices @ np.linalg.norm(np.diff([start, *corners, end], axis=0), axis=1)

    first = np.tile((start + end)[:-1] / 2, len(depths))
    return minimize(path, first, tol=1e-12).fun if len(first) else path(first)


@pytest.mark.parametrize("parallel", [True, False])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_paths_are_the_least_and_gradients_are_their_differences(seed, dimension, parallel):
    layers, slopes, antennas, points = stack(seed, dimension, parallel)
    end = Antennas(antennas, 1.0, layers)
    for point in points:
        n = int(np.sum(point[-1] > DEPTHS + slopes @ point[:-1]))
        least = [
            least_path(layers.indices[: n + 1], DEPTHS[:n], slopes[:n], a, point) for a in antennas
        ]
        np.testing.assert_allclose(end.lengths(point) + end.ranges, least, rtol=1e-8)
        steps = 1e-5 * np.eye(dimension)
        differences = (end.lengths(point + steps) - end.lengths(point - steps)).T / 2e-5
        np.testing.assert_allclose(end.gradients(point), differences, atol=1e-5)


@pytest.mark.parametrize("dimension", [2, 3])
def test_both_solvers_agree_on_angles_spreading_and_transmission(dimension):
    layers, _, antennas, points = stack(5, dimension, parallel=True)
    ends = np.tile(points[-1], (3, 1))
    general = bent_rays(layers, range(3), range(4), antennas.T, ends.T)
    for one, other in zip(rays_from_points(layers, antennas, ends), general, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-5, atol=1e-6)


def test_a_reflection_under_a_layer_takes_the_least_path():
    layers, slopes, antennas, _ = stack(1, 3, parallel=False)
    found = reflected_rays(layers, 1, antennas[:1], antennas[1:2]).paths
    way = [0, 1, 0]
    least = least_path(layers.indices[[0, 1, 1, 0]], DEPTHS[way], slopes[way], *antennas[:2])
    assert found == pytest.approx(least, rel=1e-8)


def test_an_antenna_on_an_interface_sends_a_head_wave_beyond_the_critical_angle():
    layers = Layers.of_depths(np.array([1.0, 2.0]), np.zeros(1), np.zeros((1, 1)))
    paths = rays_from_points(layers, np.zeros(2), np.array([[0.1, 1.0], [5.0, 1.0]])).paths
    np.testing.assert_allclose(paths, [2 * np.hypot(0.1, 1), 5 + np.sqrt(3)], rtol=1e-6)


def test_a_plane_wave_is_the_limit_of_a_distant_antenna():
    layers, _, _, points = stack(2, 2, parallel=False)
    towards = np.array([[0.1, -1.0]]) / np.hypot(0.1, 1)
    far, near = Antennas(towards, 0.0, layers), Antennas(1e6 * towards, 1.0, layers)
    np.testing.assert_allclose(far.lengths(points), near.lengths(points), atol=1e-3)


def test_path_bounds_hold_a_region_that_takes_in_the_layers():
    layers, _, antennas, _ = stack(3, 2, parallel=True)
    end = Antennas(antennas, 1.0, layers)
    geometry = Geometry(end, end).scaled(np.array([0.0, 6.0]), 5.0)
    extent = Extent(np.array([0.8, 0.6]), is_ball=False)
    paths = geometry.paths(np.random.default_rng(0).uniform(-1, 1, (2000, 2)) * [0.8, 0.6])
    low, high = geometry.path_bounds(extent).T
    assert np.all((paths > low - 0.02) & (paths < high + 0.02))


def test_only_geometry_knows_where_an_antenna_is():
    """The inputs describe antennas, and the simulator solves the wave equation about them."""
    core = Path(mfmusic.__file__).parent / "core"
    reading = {
        f"{file.relative_to(core)}: {node.attr}"
        for file in core.rglob("*.py")
        if not {"geometry", "simulation", "inputs.py"} & set(file.relative_to(core).parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr in ("vectors", "nearness", "emitters", "antennas")
    }
    assert not reading
