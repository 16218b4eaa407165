"""The statements of the paper, on its own asymptotic model."""

import numpy as np
import pytest

from mfmusic.core import Ball, GridSettings, MusicSettings, estimate_rank, reconstruct
from tests.support.scenes import (
    POSITIONS,
    RADIUS,
    point_scene,
    positions_of,
    random_directions,
    worst_error,
)

BALL = Ball(RADIUS)
EXACT = 1e-6 * RADIUS
# No two projections are near each other, so no singular value is near rounding.
RECEIVERS = np.array([[0.0, 1.0, 0.0], [-0.6, 0.0, 0.8], [-1.0, 0.0, 0.0]])


def music(scene, rank, count, **options):
    settings = MusicSettings(rank=rank)
    return reconstruct(
        scene.far_field(), BALL, method="music", music=settings, count=count, **options
    )


@pytest.mark.parametrize(
    ("q1", "q2", "lossless", "rank"),
    [
        ([1, 2, -1], [0, 1, 0], False, 6),
        ([1, 0, 0], [1, 1, 2], False, 4),
        ([0, 0, 0], [1, 1, 2], False, 3),
        ([1, 2, -1], [0, 0, 0], True, 3),
    ],
)
def test_hankel_rank_counts_bodies_and_those_with_q1_twice(q1, q2, lossless, rank):
    scene = point_scene(q1=q1, q2=q2, receivers=RECEIVERS)
    estimate = estimate_rank(scene.far_field(), BALL, lossless=lossless)
    assert estimate.gap_ranks.tolist() == [rank] * 3
    assert np.sum(estimate.singular_values > 1e-12, axis=1).tolist() == [rank] * 3


@pytest.mark.parametrize(("q1", "first_rank"), [([1, 1, 1], 4), ([1, -1, 1], 2)])
def test_hankel_rank_falls_where_projections_merge_or_cancel(q1, first_rank):
    # The first channel looks along (1, -1, 0), and the first two bodies differ in z alone.
    scene = point_scene([[2, 0, 2], [2, 0, -1], [-3, 1, 0]], q1=q1, receivers=RECEIVERS[:2])
    assert estimate_rank(scene.far_field(), BALL).gap_ranks.tolist() == [first_rank, 6]


@pytest.mark.parametrize("setup", ["fixed", "backscatter", "pairs"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_first_theorem_i1_is_infinite_at_the_bodies_and_nowhere_else(dimension, setup):
    truth = POSITIONS[:, :dimension]
    scene = point_scene(truth, q1=[1, 2, 3], setup=setup, receivers=(dimension - 1) * 3 + 1)
    peaks = music(scene, rank=6, count=5).imaging.peaks["I1"]
    assert worst_error(peaks.positions[:3], truth) < EXACT
    assert peaks.values[2] > 1e6 * peaks.values[3]


def cancelling_scene(dimension):
    """Two bodies of opposite sign that d - 1 channels see at the same range."""
    truth = POSITIONS[:, :dimension].copy()
    truth[1] = truth[0] - 4 * np.eye(dimension)[-1]
    receivers = random_directions(np.random.default_rng(3), (dimension - 1) * 5 + 1, dimension)
    receivers[: dimension - 1] = np.eye(dimension)[: dimension - 1]
    scene = point_scene(truth, q1=[1, -1, 2], setup="backscatter", receivers=receivers)
    return scene, np.where(np.arange(len(receivers)) < dimension - 1, 2, 6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_second_theorem_i2_keeps_cancelling_bodies_and_i1_does_not(dimension):
    scene, ranks = cancelling_scene(dimension)
    peaks = music(scene, ranks, count=3).imaging.peaks
    assert worst_error(peaks["I2"].positions, scene.positions) < EXACT
    assert peaks["I2"].values.min() > 1e8
    assert worst_error(peaks["I1"].positions[:1], scene.positions[2:]) < EXACT
    assert peaks["I1"].values[1] < 1


def test_second_theorem_i2_is_finite_away_from_the_bodies():
    scene, ranks = cancelling_scene(2)
    imaging = music(scene, ranks, count=3, grid=GridSettings(201, ["I2"])).imaging
    points = np.stack(np.meshgrid(*imaging.axes, indexing="ij"), axis=-1)
    high = points[(imaging.grids["I2"] > 1e3) & (np.linalg.norm(points, axis=-1) < RADIUS)]
    assert worst_error(high, scene.positions) < EXACT


@pytest.mark.parametrize("seed", range(4))
def test_rank_sweep_gives_rank_and_count(seed):
    scene = point_scene(q1=[1, -1, 2], q2=[1, 0, 1], noise=0.05, seed=seed)
    estimate = estimate_rank(scene.far_field(), BALL)
    assert (estimate.rank, estimate.count) == (6, 3)
    assert worst_error(estimate.sweep[-1].positions, POSITIONS) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_noise_free_data_need_neither_rank_nor_count(seed):
    scene = point_scene(q1=[1, -1, 2], q2=[0, 1, 0], seed=seed)
    result = reconstruct(scene.far_field(), BALL, method="music")
    assert worst_error(positions_of(result), POSITIONS) < EXACT
