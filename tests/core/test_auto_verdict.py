"""What the fit says of its own answer: mistakes, sensitivity, and searches that end early."""

import re

import numpy as np
import pytest

from mfmusic.core import Ball, Channels, Spectra, reconstruct
from tests.support import flaws, probes
from tests.support.probes import SWEEP, circle, echoes, noisy
from tests.support.scenes import positions_of, worst_error

POINTS = np.array([[1.5, -2.0], [-2.5, 0.5], [0.5, 3.0]])
VIEWS = circle(24)
RING = probes.every_pair(circle(9, 9.0))


def far_field(points=POINTS, incident=-VIEWS, k=SWEEP):
    return k**2 * flaws.delays(k, np.asarray(points) @ (incident - VIEWS).T).sum(axis=0)


def from_afar(values, views=VIEWS, incident=None, k=SWEEP, **options):
    incident = -views if incident is None else incident
    channels = Channels(receiver_directions=views, incident_directions=incident)
    return reconstruct(Spectra.from_arrays(values, channels, wavenumbers=k), Ball(5.0), **options)


def in_the_ring(values, k=SWEEP, wave_speed=None):
    channels = Channels(emitter_positions=RING[0], receiver_positions=RING[1])
    spectra = Spectra.from_arrays(values, channels, wavenumbers=k, wave_speed=wave_speed)
    return reconstruct(spectra, Ball(5.0))


def doubt(result, code):
    assert not result.trusted
    (caveat,) = (caveat for caveat in result.caveats if caveat.code == code)
    assert caveat.severity == "warning"
    return caveat.message


def test_an_ordinary_turntable_is_trusted():
    assert from_afar(noisy(far_field(), 0.1)).trusted


def test_incidence_given_as_the_place_of_the_emitter():
    incident = -np.roll(VIEWS, 2, axis=0)
    result = from_afar(noisy(far_field(incident=incident), 0.05), incident=-incident)
    doubt(result, "reversed_incidence")
    assert "outside_region" not in {caveat.code for caveat in result.caveats}


def test_radians_read_as_degrees():
    angles = np.radians(2 * np.pi * np.arange(len(VIEWS)) / len(VIEWS))
    views = np.column_stack([np.cos(angles), np.sin(angles)])
    doubt(from_afar(noisy(far_field(), 0.05), views), "wrong_angle_unit")


def test_the_other_time_convention():
    values = noisy(SWEEP**2 * echoes(POINTS, *RING, SWEEP), 0.05)
    doubt(in_the_ring(values.conj()), "wrong_time_convention")


def test_a_wrong_wave_speed_is_named_by_the_right_one():
    values = noisy(SWEEP**2 * echoes(POINTS, *RING, SWEEP), 0.05)
    message = doubt(in_the_ring(values, SWEEP * 1480 / 1900, 1900.0), "wrong_wave_speed")
    assert float(re.search(r"about ([\d.]+)", message)[1]) == pytest.approx(1480, rel=0.01)


def test_a_narrow_band_does_not_contradict_the_right_speed():
    k = np.linspace(1.998, 2, 8)
    result = in_the_ring(echoes(POINTS[:1], *RING, k), k)
    assert result.trusted
    assert worst_error(positions_of(result), POINTS[:1]) < 0.01


def test_shuffled_channels():
    values = noisy(far_field(POINTS[:2]), 0.05)
    doubt(from_afar(np.random.default_rng(0).permutation(values)), "channels_out_of_order")


def test_iq_imbalance():
    values = flaws.with_iq_imbalance(far_field(POINTS[:2]), 1.1, np.radians(5))
    doubt(from_afar(noisy(values, 0.01)), "iq_imbalance")


@pytest.mark.parametrize(("factor", "found"), [(0.4, 0), (1.5, 1)])
def test_the_detection_limit_divides_the_missed_from_the_found(factor, found):
    noise = flaws.white_noise(np.random.default_rng(1), (len(VIEWS), len(SWEEP)))
    empty = from_afar(noise)
    assert (len(empty.scatterers), empty.trusted) == (0, True)
    body = far_field(POINTS[:1])
    body *= factor * empty.fit.detection_limit / from_afar(body).scatterers[0].strength
    assert len(from_afar(noise + body).scatterers) == found


def test_an_empty_answer_from_few_samples_is_not_trusted():
    noise = flaws.white_noise(np.random.default_rng(2), (len(VIEWS), 3))
    result = from_afar(noise[::3], VIEWS[::3], k=SWEEP[::20])
    assert not result.scatterers
    doubt(result, "low_sensitivity")


def test_a_budget_that_bites_is_said_and_one_that_does_not_changes_nothing():
    values = noisy(far_field(), 0.1)
    doubt(from_afar(values, time_budget_s=1e-6), "search_cut_short")
    free, ample = from_afar(values), from_afar(values, time_budget_s=600)
    assert np.array_equal(positions_of(free), positions_of(ample))


def test_a_cable_far_longer_than_the_region():
    k = 2 * np.pi * np.linspace(0.25, 1, 401)
    result = from_afar(noisy(far_field(k=k) * flaws.delays(k, 90.0), 0.05), k=k)
    assert worst_error(positions_of(result), POINTS) < 0.02
    assert result.instrument.delay_path == pytest.approx(90, abs=0.05)


def test_a_faint_body_straight_behind_another_is_not_vouched_for():
    views = circle(360)[:30]
    points = np.array([[1.0, 1.0], [1.0, 1.0] - 1.5 * views[15]])
    phases = flaws.delays(SWEEP, -2 * points @ views.T)
    values = SWEEP**2 * (phases[0] * np.exp(-SWEEP / 3) + 0.03 * phases[1])
    result = from_afar(noisy(values, 0.005), views)
    assert len(result.scatterers) == 1 or "behind" in doubt(result, "ambiguous_fit")


def test_the_echo_between_two_bodies_is_no_third_in_a_narrow_sector():
    views, pair = circle(360)[:30], np.array([[1.0, 1.5], [0.5, -1.0]])
    between = np.linalg.norm(pair[0] - pair[1]) - pair.sum(axis=0) @ views.T + 0.4
    bounce = 0.15 * SWEEP**2 * flaws.delays(SWEEP, between)
    direct = SWEEP**2 * flaws.delays(SWEEP, -2 * pair @ views.T).sum(axis=0)
    assert worst_error(positions_of(from_afar(noisy(direct + bounce, 0.01), views)), pair) < 0.1
