"""Method "auto" on point scatterers, whose truth is known exactly."""

import numpy as np
import pytest

from mfmusic.core import Ball, GridSettings, reconstruct
from tests.support.scenes import (
    POSITIONS,
    RADIUS,
    SWEEP,
    codes_of,
    complex_noise,
    point_scene,
    positions_of,
    random_directions,
    worst_error,
)

QUARTER_WAVELENGTH = np.pi / 2 / SWEEP[-1]


def auto(scene, radius=RADIUS, **options):
    return reconstruct(scene.far_field(), Ball(radius), **options)


def assert_found(result, scene, tolerance=QUARTER_WAVELENGTH):
    assert worst_error(positions_of(result), scene.positions) < tolerance
    assert not codes_of(result) & {"poor_fit", "ambiguous_fit", "outside_region"}


@pytest.mark.parametrize("setup", ["fixed", "backscatter", "pairs"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_noise_free_points_are_exact(dimension, setup):
    scene = point_scene(POSITIONS[:, :dimension], q1=[3, -2, 0], q2=[0, 5, 4], setup=setup)
    result = auto(scene)
    assert_found(result, scene, 1e-6 * RADIUS)
    assert result.fit.amplitude_model == "point"
    integrals = [(body.q1, body.q2) for body in result.scatterers]
    np.testing.assert_allclose(integrals, [(3, 0), (-2, 5), (0, 4)], atol=1e-3)
    assert result.scatterers[0].strength == pytest.approx(3, rel=1e-4)


def test_noise_level_and_unexplained_share():
    clean, noisy = point_scene(), point_scene(noise=0.2)
    noise = noisy.values - clean.values
    fit = auto(noisy).fit
    assert fit.noise_std == pytest.approx(np.sqrt(np.mean(np.abs(noise) ** 2)), rel=0.03)
    share = np.linalg.norm(noise) ** 2 / np.linalg.norm(noisy.values) ** 2
    assert fit.unexplained_share == pytest.approx(share, rel=0.05)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("count", [1, 3])
def test_unknown_gains(dimension, count):
    scene = point_scene(POSITIONS[:count, :dimension], noise=0.1, setup="backscatter")
    rng = np.random.default_rng(5)
    gains = rng.uniform(0.3, 3, (12, 1)) * np.exp(2j * np.pi * rng.random((12, 1)))
    result = auto(scene.but(values=scene.values * gains))
    assert_found(result, scene)
    assert result.fit.amplitude_model == "uncalibrated"
    assert result.scatterers[0].q1 is None


def test_a_body_30_db_below_its_neighbours():
    scene = point_scene(q1=[1, -1, 0.03], noise=0.02)
    assert_found(auto(scene), scene)


def test_points_a_fifth_of_a_wavelength_apart():
    scene = point_scene([[1, 1], [1.1, 1.075]], noise=0.01, setup="backscatter")
    assert_found(auto(scene), scene, 0.01)


def test_twenty_bodies():
    rng = np.random.default_rng(2)
    positions = random_directions(rng, 20, 3) * rng.uniform(1.5, 4.8, (20, 1))
    scene = point_scene(positions, q1=rng.uniform(0.5, 1.5, 20), receivers=48, noise=0.1)
    assert_found(auto(scene), scene)


@pytest.mark.parametrize(
    ("sweep", "channels"),
    [
        (np.array([6.0, 9.0]), 120),
        (np.random.default_rng(0).uniform(1, 10, 40), 12),
        (np.concatenate([SWEEP, SWEEP[::-3], SWEEP[:2]]), 12),
        (np.concatenate([np.linspace(1, 2, 400), np.linspace(7, 10, 900)]), 12),
        (np.linspace(0.01, 10, 20_001), 12),
        (np.linspace(9.5, 10, 21), 60),
    ],
    ids=["two", "uneven", "repeated", "segments", "long", "narrow"],
)
def test_real_sweeps(sweep, channels):
    scene = point_scene(wavenumbers=sweep, receivers=channels, noise=0.1)
    result = auto(scene)
    assert_found(result, scene)
    noise = scene.values - point_scene(wavenumbers=sweep, receivers=channels).values
    assert result.fit.noise_std == pytest.approx(noise.std(), rel=0.15)


def test_uneven_sweep_has_no_indicators_and_says_so():
    result = auto(point_scene(wavenumbers=np.geomspace(1, 10, 30)), grid=GridSettings())
    assert result.imaging is None
    assert "no_indicators" in codes_of(result)


@pytest.mark.parametrize("level", [0.0, 0.1, 30.0], ids=["zeros", "noise", "loud noise"])
def test_dead_channels(level):
    scene = point_scene(receivers=14, noise=0.1)
    rms = np.sqrt(np.mean(np.abs(scene.values) ** 2))
    scene.values[[3, 8]] = level * rms * complex_noise(np.random.default_rng(0), (2, 32))
    assert_found(auto(scene), scene)


@pytest.mark.parametrize("count", [0, 2, 3, 4])
def test_a_given_count_is_returned_and_a_wrong_one_is_named(count):
    result = auto(point_scene(q1=[3, 2, 1], noise=0.1), count=count)
    assert len(result.scatterers) == count
    assert ("count_differs" in codes_of(result)) == (count != 3)
    for body, truth in zip(result.scatterers, POSITIONS, strict=False):
        assert np.linalg.norm(body.position - truth) < 0.02


def test_a_body_outside_the_region_is_named_and_leaves_no_ghost():
    result = auto(point_scene([[1, 0.5, 0], [-3, 2, 1]], noise=0.05), radius=2.5)
    assert worst_error(positions_of(result), [[1, 0.5, 0]]) < 0.02
    assert "outside_region" in codes_of(result)


def test_cable_delays_that_differ_by_channel_give_a_warning():
    scene = point_scene(noise=0.05)
    delays = np.random.default_rng(0).uniform(-4, 4, (12, 1))
    result = auto(scene.but(values=scene.values * np.exp(1j * delays * SWEEP)))
    assert "poor_fit" in codes_of(result)


def test_an_unseen_coordinate_is_as_uncertain_as_the_region_is_wide():
    angles = np.linspace(0.3, 6, 12)
    ring = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    result = auto(point_scene(receivers=ring, noise=0.05))
    assert worst_error(positions_of(result), POSITIONS * [1, 1, 0]) < 0.02
    for body in result.scatterers:
        assert body.position_std[2] == pytest.approx(RADIUS / 2)
        assert body.position_std[:2].max() < 0.02


def test_aliases_that_nothing_rules_out_widen_the_uncertainty():
    scene = point_scene([[0.5, 0.3]], receivers=np.eye(2), setup="backscatter", noise=0.02)
    scene = scene.but(wavenumbers=SWEEP[3::4], values=scene.values[:, 3::4])
    result = auto(scene)
    assert {"aliasing", "ambiguous_fit"} <= codes_of(result)
    body = result.scatterers[0]
    assert np.all(np.abs(body.position - [0.5, 0.3]) <= 2.01 * body.position_std)


def test_silence_is_an_empty_scene():
    scene = point_scene()
    result = auto(scene.but(values=0 * scene.values))
    assert result.scatterers == []
    assert "dead_channels" in codes_of(result)


def test_indicators_stay_the_papers():
    scene = point_scene(noise=0.1)
    options = {"count": 3, "grid": GridSettings(9)}
    fitted, plain = (auto(scene, method=m, **options).imaging for m in ("auto", "music"))
    for name in ("I1", "I2"):
        assert np.array_equal(fitted.grids[name], plain.grids[name])
