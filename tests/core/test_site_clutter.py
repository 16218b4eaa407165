"""Walls and grain are no bodies."""

import numpy as np
import pytest

from mfmusic.core import Box, reconstruct
from mfmusic.core.fit.score.speckle import cfar_threshold
from mfmusic.core.site.finding import described_site
from mfmusic.core.site.multiples import are_remnants
from tests.support import sites
from tests.support.scenes import codes_of, positions_of, worst_error
from tests.support.sites import ARRAY, BOX, POINTS, SCAN

BOTH = pytest.mark.parametrize("antennas", [SCAN, ARRAY], ids=["scan", "array"])


def located(spectra, antennas, region=BOX):
    values = sites.signals(spectra + 5 * sites.direct_wave(antennas))
    return reconstruct(sites.traces(values, antennas), region)


@BOTH
@pytest.mark.parametrize("count", [0, 2])
def test_a_sloping_wall_in_the_region_is_a_reflector(antennas, count):
    bodies = sites.point_echoes(POINTS, antennas, strengths=count / 2)
    result = located(bodies + 3 * sites.plane_echo(antennas, 14.0, 0.1), antennas)
    assert result.trusted
    assert len(result.scatterers) == count
    assert not count or worst_error(positions_of(result), POINTS) < 0.1
    (wall,) = result.reflectors
    assert [wall.depth, *wall.slope] == pytest.approx([14, 0.1], abs=0.03)


def test_beside_a_wall_only_what_its_subtraction_leaves_is_a_remnant():
    bodies = sites.point_echoes([[-3, 15]], ARRAY, strengths=0.3)
    values = sites.signals(bodies + 3 * sites.plane_echo(ARRAY, 14.0, 0.1))
    site = described_site(sites.traces(values, ARRAY), BOX)
    assert are_remnants(site, np.array([[-3, 15], [4, 15], [4, 6]])).tolist() == [0, 1, 0]


def test_the_multiples_of_a_wall_and_of_a_body_are_not_listed():
    body = np.array([[1.0, 7.0]])
    spectra = sites.point_echoes([[1, 7], [1, 2 * 10 - 7]], SCAN, strengths=[1, 0.3])
    walls = 3 * sites.plane_echo(SCAN, 10.0) + sites.plane_echo(SCAN, 20.0)
    result = located(spectra + walls, SCAN, Box([-9, 4], [9, 24]))
    assert worst_error(positions_of(result), body) < 0.1
    assert [wall.depth for wall in result.reflectors] == pytest.approx([10], abs=0.03)
    assert "multiples" in codes_of(result)


@BOTH
def test_bodies_in_grain_are_trusted_and_the_grain_is_not_listed(antennas):
    bodies = sites.point_echoes(POINTS, antennas)
    clean, grainy = (located(bodies + sites.grain(antennas, g), antennas) for g in (0, 0.05))
    assert grainy.trusted
    assert worst_error(positions_of(grainy), POINTS) < 0.2
    assert all(body.trusted and 18 < body.contrast_db < 36 for body in grainy.scatterers)
    assert grainy.fit.detection_limit > 3 * clean.fit.detection_limit


@BOTH
def test_grain_alone_gives_no_trusted_body(antennas):
    result = located(sites.grain(antennas, 0.1, seed=3), antennas)
    assert not any(body.trusted for body in result.scatterers)
    assert "clutter" in codes_of(result)


def test_the_threshold_has_its_false_alarm_rate_in_simulated_speckle():
    rng = np.random.default_rng(0)
    powers = rng.gamma(1.0, size=(4000, 200)) * rng.exponential(size=(4000, 200))
    alarms = np.mean(powers.max(axis=1) > cfar_threshold(200, 0.05))
    assert alarms == pytest.approx(1 - np.exp(-0.05), abs=0.012)
