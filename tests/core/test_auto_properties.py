"""Changes to a measurement change the answer only as they should."""

from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import special_ortho_group

from mfmusic.core import Ball, reconstruct
from tests.support.scenes import POSITIONS, RADIUS, point_scene, positions_of

quick = settings(max_examples=6, derandomize=True, deadline=None, database=None)
scene_numbers = st.integers(0, 3)
seeds = st.integers(0, 2**31)


@cache
def reference(number):
    scene = point_scene(
        POSITIONS[:, : 2 + number % 2],
        q1=[3, -2, 1.2],
        q2=[0, 4, 1],
        setup="fixed" if number < 2 else "backscatter",
        noise=0.1,
        seed=number,
    )
    return scene, reconstruct(scene.far_field(), Ball(RADIUS))


def stds_of(result):
    return np.array([body.position_std for body in result.scatterers])


def assert_same(result, expected, *, positions=None, unit=1.0):
    """To a twentieth of the uncertainty, which is itself unchanged in size."""
    positions = positions_of(expected) if positions is None else positions
    tolerance = stds_of(expected).min() / 20
    np.testing.assert_allclose(positions_of(result) / unit, positions, rtol=0, atol=tolerance)
    sizes = [np.linalg.norm(stds_of(r), axis=1) for r in (result, expected)]
    np.testing.assert_allclose(sizes[0] / unit, sizes[1], rtol=0.02)


@quick
@given(scene_numbers, seeds)
def test_rotation(number, seed):
    scene, expected = reference(number)
    turn = special_ortho_group.rvs(scene.positions.shape[1], random_state=seed)
    turned = scene.but(incident=scene.incident @ turn, receivers=scene.receivers @ turn)
    result = reconstruct(turned.far_field(), Ball(RADIUS))
    assert_same(result, expected, positions=positions_of(expected) @ turn)


@quick
@given(scene_numbers, seeds)
def test_shift(number, seed):
    scene, expected = reference(number)
    shift = np.random.default_rng(seed).normal(0, 100, scene.positions.shape[1])
    values = scene.values * np.exp(1j * np.outer(scene.transfers @ shift, scene.wavenumbers))
    result = reconstruct(scene.but(values=values).far_field(), Ball(RADIUS, shift))
    assert_same(result, expected, positions=positions_of(expected) + shift)


@quick
@given(scene_numbers, st.permutations(range(12)), st.permutations(range(32)))
def test_order_of_channels_and_frequencies(number, rows, columns):
    scene, expected = reference(number)
    shuffled = scene.but(
        incident=scene.incident[rows],
        receivers=scene.receivers[rows],
        wavenumbers=scene.wavenumbers[columns],
        values=scene.values[np.ix_(rows, columns)],
    )
    assert_same(reconstruct(shuffled.far_field(), Ball(RADIUS)), expected)


@quick
@given(scene_numbers, st.sampled_from([1e-12, 1e12, 1e-200, 1e200]))
def test_scale_of_the_data(number, factor):
    scene, expected = reference(number)
    result = reconstruct(scene.but(values=scene.values * factor).far_field(), Ball(RADIUS))
    assert_same(result, expected)
    np.testing.assert_allclose(result.fit.noise_std, factor * expected.fit.noise_std, rtol=1e-3)
    np.testing.assert_allclose(
        result.scatterers[0].strength, factor * expected.scatterers[0].strength, rtol=1e-3
    )


@quick
@given(scene_numbers, st.floats(-9, 9))
def test_unit_of_length(number, exponent):
    (scene, expected), unit = reference(number), 10**exponent
    rescaled = scene.but(wavenumbers=scene.wavenumbers / unit)
    assert_same(reconstruct(rescaled.far_field(), Ball(RADIUS * unit)), expected, unit=unit)
