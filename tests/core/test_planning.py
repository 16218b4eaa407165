import re

import numpy as np
import pytest

from mfmusic import core
from mfmusic.core.bounds import position_bound
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.imaging.conditions import setup_caveats
from mfmusic.core.scaled import scale
from tests.support.scenes import POSITIONS, RADIUS, point_scene, positions_of, worst_error

SETUPS = pytest.mark.parametrize(
    ("dimension", "backscatter"), [(2, False), (2, True), (3, False), (3, True)]
)


def scene_of(plan, positions, backscatter, **options):
    setup = "backscatter" if backscatter else "fixed"
    return point_scene(
        positions, setup=setup, receivers=plan.receivers, wavenumbers=plan.wavenumbers, **options
    )


@SETUPS
def test_every_count_meets_the_papers_bounds(dimension, backscatter):
    for count in [*range(1, 10), 64]:
        plan = core.plan(RADIUS, count, 0.7, dimension=dimension, backscatter=backscatter)
        length, step = len(plan.wavenumbers), plan.wavenumbers[0]
        transfers = plan.incident - plan.receivers
        np.testing.assert_allclose(plan.wavenumbers, step * np.arange(1, length + 1))
        assert step * np.linalg.norm(transfers, axis=1).max() * RADIUS <= np.pi * (1 + 1e-9)
        assert length // 2 > plan.hankel_bound >= 2 * count
        assert len(transfers) > (dimension - 1) * (2 * count - 1)
        data = scene_of(plan, np.zeros((1, dimension)), backscatter).far_field()
        assert setup_caveats(scale(data, core.Ball(RADIUS)), count) == []
        assert plan.position_bound.max() < 1.5 * plan.position_bound.min()


@SETUPS
def test_music_untold_finds_bodies_one_resolution_apart(dimension, backscatter):
    plan = core.plan(RADIUS, 3, 1.0, dimension=dimension, backscatter=backscatter)
    truth = POSITIONS[:, :dimension].copy()
    truth[2] = truth[0] - np.array([0.6, 0.8, 0])[:dimension]
    data = scene_of(plan, truth, backscatter, noise=0.1).far_field()
    settings = core.MusicSettings(hankel_bound=plan.hankel_bound)
    result = core.reconstruct(data, core.Ball(RADIUS), method="music", music=settings)
    assert not result.caveats
    assert worst_error(positions_of(result), truth) < 0.25


def test_the_bound_is_that_of_equal_bodies_far_apart():
    plan = core.plan(RADIUS, 3, 0.5, noise_level=0.2)
    scene = scene_of(plan, POSITIONS, backscatter=False)
    noise = 0.2 * np.sqrt(np.mean(np.abs(scene.values) ** 2))
    geometry = Geometry.of_directions(plan.incident, plan.receivers)
    exact = position_bound(plan.wavenumbers, geometry, POSITIONS, np.ones(3), noise)
    np.testing.assert_allclose(exact, [plan.position_bound] * 3, rtol=0.05)


@pytest.mark.parametrize("incident", [[0, 0, -2], [-1, 0, 0], [1e-200, 2e-200, 3e-200]])
def test_the_receivers_turn_with_the_incident_wave(incident):
    default, turned = core.plan(RADIUS, 3, 1), core.plan(RADIUS, 3, 1, incident=incident)
    np.testing.assert_allclose(turned.incident[0] * np.hypot.reduce(incident), incident)
    np.testing.assert_allclose(
        turned.receivers @ turned.incident[0], default.receivers[:, 0], atol=1e-12
    )


@pytest.mark.parametrize("count", [1, 64])
def test_the_remedy_for_too_large_a_plan_works(count):
    with pytest.raises(core.InputError, match="20,001 frequencies") as refusal:
        core.plan(RADIUS, count, 1e-4)
    advised = float(re.search(r"resolution of (\S+)", refusal.value.message)[1])
    plan = core.plan(RADIUS, count, advised)
    used = max(len(plan.wavenumbers) / 20_001, len(plan.wavenumbers) * len(plan.receivers) / 2e6)
    assert 0.98 < used <= 1


@pytest.mark.parametrize("count", [0, 1000, 10**400])
def test_an_impossible_count_is_refused(count):
    with pytest.raises(core.InputError, match="scatterer_count"):
        core.plan(RADIUS, count, 1)
