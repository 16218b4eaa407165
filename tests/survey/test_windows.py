"""A long scan in one process: its windows, their seams and what they share."""

from dataclasses import replace

import numpy as np
import pytest

from mfmusic import core
from mfmusic.core.survey.seams import sightings
from mfmusic.core.survey.tiling import Tiling
from tests.support.decks import deck
from tests.support.scenes import positions_of

LENGTH = 105


def windows_of(scene):
    return Tiling.of_long(scene.traces(), scene.region).windows


@pytest.fixture(scope="module")
def seams():
    return np.array([window.core[0, 0] for window in windows_of(deck(LENGTH, [50]))[1:]])


@pytest.fixture(scope="module")
def on_the_seams(seams):
    """The first bar is half as strong as the others."""
    along = np.r_[2, seams[::2], seams[3] - 1, seams[3] + 1]
    scene = deck(LENGTH, along, amplitudes=np.where(along == 2, 0.5, 1))
    grid = core.GridSettings(300, ["backprojection"])
    return scene, core.reconstruct(scene.traces(), scene.region, grid=grid)


def test_a_short_scan_is_fitted_in_one_piece():
    scene = deck(45, [30])
    assert Tiling.of_long(scene.traces(), scene.region) is None


def test_each_channel_is_one_windows_own_and_windows_do_not_grow_with_the_scan():
    sizes = []
    for length in (2 * LENGTH, 20 * LENGTH):
        scene = deck(length, np.arange(5, length, 20))
        windows = windows_of(scene)
        own = np.concatenate([window.rows[window.own] for window in windows])
        assert own.tolist() == list(range(len(scene.places)))
        sizes.append(max(len(window.rows) for window in windows))
    assert sizes[1] < 1.1 * sizes[0]


def test_no_bar_is_lost_or_doubled_at_a_seam(on_the_seams):
    scene, result = on_the_seams
    scene.assert_found(positions_of(result))
    assert result.trusted
    assert all(body.trusted for body in result.scatterers)


def test_strengths_and_the_picture_have_one_scale_in_all_windows(on_the_seams):
    scene, result = on_the_seams
    assert result.scatterers[-1].position[0] == pytest.approx(2, abs=0.25)
    summed = result.backprojection
    heights = [summed.grid[np.abs(summed.axes[0] - x) < 0.5].max() for x in scene.bars[:, 0]]
    assert heights[0] < 0.65 < min(heights[1:])
    assert summed.grid[np.abs(summed.axes[0] - 12) < 3].max() < 0.1
    scene.assert_found(summed.peaks.positions)


def test_a_window_without_time_is_named_and_the_result_is_doubted():
    scene = deck(LENGTH, [5, 100])
    result = core.reconstruct(scene.traces(), scene.region, time_budget_s=0)
    assert not result.trusted
    assert f"to {scene.places[-1, 0]:.5g}" in result.caveats[0].message
    assert result.caveats[0].code == "search_cut_short"


def test_a_dead_stretch_is_named_and_the_rest_is_searched():
    scene = deck(LENGTH + 30, [10, 120])
    scene.values[100:260] = 0
    result = core.reconstruct(scene.traces(), scene.region)
    scene.assert_found(positions_of(result))
    assert {"dead_channels", "out_of_reach"} <= {caveat.code for caveat in result.caveats}


def test_a_speed_that_drifts_is_found_without_a_region():
    along = np.arange(6, LENGTH, 23)
    scene = deck(LENGTH, along, speeds=np.linspace(0.98, 1.02, len(along)))
    traces = replace(scene.traces(), wave_speed=np.sqrt(0.8 * 1.1), wave_speed_range=(0.8, 1.1))
    result = core.reconstruct(traces)
    scene.assert_found(positions_of(result))
    assert result.medium.wave_speed == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("left", "right", "is_trusted", "count"),
    [
        ([0.1], [-0.1], False, 1),  # Each puts it in the other's core.
        ([-0.1], [0.1], False, 1),  # Each claims it.
        ([-0.2, 0.2], [-0.2, 0.2], True, 2),
        ([], [-2], True, 1),  # Its own window missed it.
        ([], [-2], False, 0),
        ([], [-5], True, 0),  # It is seen from one side only.
        ([-2], [-2.2, -1.7], True, 1),  # The neighbour took it for two.
    ],
)
def test_what_two_windows_saw_is_counted_once(left, right, is_trusted, count):
    windows = windows_of(deck(LENGTH, [50]))[:2]
    seam = windows[1].core[0, 0]
    points = [np.reshape([[seam + x, 4] for x in own], (-1, 2)) for own in (left, right)]
    assert len(sightings(windows, points, 1.0, [is_trusted] * len(left + right))) == count


def plane_scan(beam):
    """Of 72 by 48 places, over one body."""
    places = np.mgrid[:36:0.5, :24:0.5, :1].reshape(3, -1).T
    body = np.array([17.0, 11.0, 16.0])
    ranges = np.linalg.norm(places - body, axis=1, keepdims=True)
    periods = np.arange(240) / 4 - 2 * ranges
    gains = np.exp(-((np.arccos(body[2] / ranges) / beam) ** 2))
    values = gains * np.exp(-(periods**2)) * np.cos(2 * np.pi * periods)
    values += np.random.default_rng(0).normal(0, 0.01, values.shape)
    channels = core.Channels(receiver_positions=places, backscatter=True)
    return core.Traces.from_arrays(values, channels, sample_rate_hz=4, wave_speed=1)


def test_a_plane_scan_is_cut_in_two_directions_only_if_its_beam_is_narrow():
    region = core.Box([0, 0, 14], [35.5, 23.5, 18])
    assert Tiling.of_long(plane_scan(beam=1.0), region) is None
    narrow = plane_scan(beam=0.2)
    cores = np.array([window.core for window in Tiling.of_long(narrow, region).windows])
    assert np.isfinite(cores).any(axis=(0, 1)).tolist() == [True, True, False]
    np.testing.assert_allclose(
        positions_of(core.reconstruct(narrow, region)), [[17, 11, 16]], atol=0.25
    )
