"""The paper's procedure beyond the paper's own set-up."""

import tracemalloc

import numpy as np
import pytest

from mfmusic.core import Ball, GridSettings, InputError, MusicSettings, reconstruct
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.imaging.plane_waves.lines import i1_by_lines
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.imaging.selection import keep_smallest
from mfmusic.core.scaled import scale
from tests.support import direct
from tests.support.scenes import (
    POSITIONS,
    RADIUS,
    SWEEP,
    codes_of,
    complex_noise,
    point_scene,
    positions_of,
    worst_error,
)


def music(scene, *, radius=RADIUS, center=None, count=3, grid=None, power=2, **settings):
    return reconstruct(
        scene.far_field(wavenumber_power=power),
        Ball(radius, center),
        method="music",
        count=count,
        music=MusicSettings(**settings),
        grid=grid,
    )


@pytest.mark.parametrize("sweep", [SWEEP, 4.1 + 0.2 * np.arange(33), SWEEP[::-1]])
@pytest.mark.parametrize("lossless", [False, True])
def test_any_even_sweep(sweep, lossless):
    result = music(point_scene(wavenumbers=sweep), lossless=lossless)
    assert worst_error(positions_of(result), POSITIONS) < 1e-6 * RADIUS
    assert set(result.imaging.ranks) == {3 if lossless else 6}


def test_sweep_printed_with_few_digits_is_even():
    result = music(point_scene().but(wavenumbers=SWEEP.round(2)))
    assert worst_error(positions_of(result), POSITIONS) < 0.02


def test_uneven_sweep_is_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"evenly spaced.*auto"):
        music(point_scene(wavenumbers=np.geomspace(1, 10, 32)))


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="method"):
        reconstruct(point_scene().far_field(), Ball(RADIUS), method="MUSIC")


def test_long_sweep_is_averaged_down_without_loss():
    result = music(point_scene(wavenumbers=np.linspace(0.5, 10, 20_001)))
    assert result.imaging.hankel_bound < 64
    assert worst_error(positions_of(result), POSITIONS) < 1e-6 * RADIUS


def test_wavenumber_power():
    scene = point_scene()
    result = music(scene.but(values=scene.values / SWEEP**1.5), power=0.5)
    assert worst_error(positions_of(result), POSITIONS) < 1e-6 * RADIUS


@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_region_anywhere_in_any_unit(unit):
    center = np.array([100.0, -40.0, 7.0]) * unit
    scene = point_scene(POSITIONS * unit + center, wavenumbers=SWEEP / unit)
    result = music(scene, radius=RADIUS * unit, center=center)
    assert worst_error(positions_of(result), scene.positions) < 1e-6 * RADIUS * unit


def test_peaks_do_not_depend_on_the_grid():
    scene = point_scene(noise=0.1)
    plain, gridded = (music(scene, grid=g).imaging.peaks for g in (None, GridSettings(5)))
    for name in ("I1", "I2"):
        assert np.array_equal(plain[name].positions, gridded[name].positions)


def test_noise_alone_has_no_peaks():
    scene = point_scene().but(values=complex_noise(np.random.default_rng(1), (12, 32)))
    assert music(scene, count=None).scatterers == []


def test_grid_memory_is_the_output_and_a_constant():
    tracemalloc.start()
    music(point_scene(noise=0.1), grid=GridSettings(161))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 4 * 161**3 + 10e6


@pytest.mark.parametrize(("noise", "points"), [(0.1, 121), (0.4, 91), (0.03, 201)])
def test_i1_from_a_table_of_lines_keeps_its_bound(noise, points):
    scene = point_scene(noise=noise, setup="pairs", receivers=8)
    spaces = decompose(scale(scene.far_field(), Ball(RADIUS)), 15, lossless=False)
    axes = [np.linspace(-1, 0.8, points), np.linspace(-0.7, 1, points), np.linspace(-1, 1, 6)]
    grid = i1_by_lines(Residuals.at_ranks(spaces, np.full(8, 6)), axes, lambda share: None)
    bases = direct.noise_bases(SWEEP, scene.values, 15, 6)
    expected = direct.indicator(bases, RADIUS * SWEEP[0], scene.transfers, axes)
    np.testing.assert_allclose(grid, expected, rtol=7e-4)


def test_i1_alone_stays_finite_on_noise_free_data():
    assert np.isfinite(
        music(point_scene(), grid=GridSettings(101, ["I1"])).imaging.grids["I1"]
    ).all()


@pytest.mark.parametrize("size", [2, 3, 7, 12, 31, 40])
def test_selection_network_equals_sorting(size):
    values = np.random.default_rng(size).random((size, 500), dtype=np.float32)
    for count in range(1, size + 1):
        kept = keep_smallest(list(values.copy()), count)
        assert np.array_equal(np.sort(kept, axis=0), np.sort(values, axis=0)[:count])


def test_the_papers_set_up_raises_no_caveat():
    assert codes_of(music(point_scene(setup="backscatter"))) == set()


@pytest.mark.parametrize(
    ("scene", "options", "code"),
    [
        ({}, {"radius": 8}, "aliasing"),
        ({}, {"hankel_bound": 20}, "too_few_frequencies_for_bound"),
        ({"wavenumbers": SWEEP[:10]}, {}, "too_few_frequencies_for_count"),
        ({"receivers": 6}, {}, "too_few_directions_i1"),
        ({"receivers": 10}, {}, "too_few_directions_i2"),
        ({"receivers": np.vstack([np.eye(3), -np.eye(3)])}, {}, "forward_channels"),
        ({"receivers": np.vstack([np.eye(3), -np.eye(3)])}, {}, "dependent_directions"),
    ],
)
def test_violated_conditions_are_named(scene, options, code):
    assert code in codes_of(music(point_scene(**scene), **options))


def test_flat_array_leaves_the_unseen_coordinate_at_the_centre():
    angles = np.linspace(0.3, 6, 12)
    ring = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    result = music(point_scene(receivers=ring))
    assert "directions_do_not_span" in codes_of(result)
    assert worst_error(positions_of(result), POSITIONS * [1, 1, 0]) < 1e-5


def test_dead_channel_is_left_out_and_named():
    scene = point_scene()
    scene.values[4] = 0
    result = music(scene)
    assert "dead_channels" in codes_of(result)
    assert result.imaging.ranks[4] == 0
    assert worst_error(positions_of(result), POSITIONS) < 1e-6 * RADIUS
