"""Each flaw of an instrument is put in by its formula, and must come out with its value."""

import gc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mfmusic.core import Ball, Box, Channels, GridSettings, Spectra, reconstruct
from mfmusic.core.fit.model.samples import Samples
from tests.support import flaws, probes
from tests.support.probes import BINS, SWEEP, circle, echoes, noisy
from tests.support.scenes import positions_of, worst_error

POINTS = np.array([[1.5, -2.0], [-2.5, 0.5], [0.5, 3.0]])
VIEWS = circle(24)
RING = probes.every_pair(circle(9, 9.0))
ARRAY = probes.every_pair(probes.line(12, 0.7))
BEFORE_THE_ARRAY = np.array([[-3.0, 14.0], [4.0, 19.0]])
BOX = Box([-8, 10], [8, 24])


def turntable(points=POINTS, k=SWEEP, amplitudes=(1.0, 0.7, 0.5)):
    phases = flaws.delays(k, -2 * np.asarray(points) @ VIEWS.T)
    return k**2 * np.tensordot(amplitudes[: len(points)], phases, 1)


def on_the_turntable(values, k=SWEEP, **options):
    channels = Channels(receiver_directions=VIEWS, backscatter=True)
    return reconstruct(Spectra.from_arrays(values, channels, wavenumbers=k), Ball(5.0), **options)


def test_a_flawless_instrument_gets_no_term():
    result = on_the_turntable(noisy(turntable(), 0.05))
    assert worst_error(positions_of(result), POINTS) < 0.01
    assert result.instrument == type(result.instrument)()


@pytest.mark.parametrize("delay", [1.5, -2.7, 12.0])
def test_a_common_delay(delay):
    result = on_the_turntable(noisy(turntable() * flaws.delays(SWEEP, delay), 0.05))
    found = result.instrument
    assert worst_error(positions_of(result), POINTS) < 0.02
    assert abs(found.delay_path - delay) < 4 * found.delay_path_std < 0.1


def test_a_response():
    response = flaws.response(np.random.default_rng(1), SWEEP)
    result = on_the_turntable(noisy(turntable() * response, 0.02))
    found = result.instrument.response
    assert worst_error(positions_of(result), POINTS) < 0.02
    estimate = found.magnitude * np.exp(1j * (found.phase + SWEEP * result.instrument.delay_path))
    weighted = [SWEEP**2 * own / np.linalg.norm(SWEEP**2 * own) for own in (estimate, response)]
    assert abs(np.vdot(*weighted)) > 0.995


def test_a_delay_for_each_channel():
    delays = np.random.default_rng(2).normal(0, 0.2, len(VIEWS))
    delays -= VIEWS @ np.linalg.lstsq(VIEWS, delays)[0] + delays.mean()  # no shift of the scene
    result = on_the_turntable(noisy(turntable() * flaws.delays(SWEEP, delays), 0.05))
    assert worst_error(positions_of(result), POINTS) < 0.03
    found = result.instrument.channel_delay_paths
    np.testing.assert_allclose(found - found.mean(), delays, atol=0.05)


def test_a_gain_for_each_channel():
    rng = np.random.default_rng(3)
    gains = rng.uniform(0.5, 2, len(VIEWS)) * np.exp(2j * np.pi * rng.random(len(VIEWS)))
    found = on_the_turntable(noisy(turntable() * gains[:, None], 0.03)).instrument
    estimate = found.channel_gains * np.exp(1j * found.channel_phases)
    assert abs(np.vdot(estimate, gains)) > 0.99 * np.linalg.norm(estimate) * np.linalg.norm(gains)


@pytest.mark.parametrize("points", [POINTS[:2], [[0, 0], POINTS[0]], [[0, 0]], []], ids=str)
def test_standing_echoes_are_no_bodies_unless_on_the_axis(points):
    k, rng = 2 * np.pi * np.linspace(0.25, 1, 101), np.random.default_rng(4)
    level = flaws.rms(turntable(k=k))
    room = flaws.standing_echoes(rng, k, [-18, 7, 15], level * np.array([20, 2, 5]))
    bodies = turntable(np.reshape(points, (-1, 2)), k)
    result = on_the_turntable(noisy(bodies + room, 0.03, level=level), k)
    assert len(result.scatterers) == len(points)
    assert not len(points) or worst_error(positions_of(result), points) < 0.02
    paths = [echo.path for echo in result.instrument.echoes if echo.kind == "standing"]
    np.testing.assert_allclose(paths[:3], [-18, 15, 7], atol=0.7)


def test_the_backprojection_shows_the_bodies_and_not_the_instrument():
    rng = np.random.default_rng(5)
    room = flaws.standing_echoes(rng, SWEEP, [-7], [20 * flaws.rms(turntable())])
    values = noisy(turntable(), 0.05) * flaws.delays(SWEEP, 2.0) + room
    result = on_the_turntable(values, grid=GridSettings(41, ["backprojection"]))
    assert worst_error(result.backprojection.peaks.positions, POINTS) < 0.05


def test_faulty_channels_and_wild_samples():
    values = noisy(turntable(), 0.03)
    level = flaws.rms(values)
    values[[2, 11]] = values[[11, 2]]
    values[17] = 5 * level * flaws.white_noise(np.random.default_rng(6), len(SWEEP))
    values[5, 30] += 20 * level
    values[20, 7] -= 9j * level
    backwards = slice(None, None, -1)
    result = on_the_turntable(values[:, backwards], SWEEP[backwards])
    assert worst_error(positions_of(result), POINTS) < 0.02
    assert result.instrument.faulty_channels == (2, 11, 17)
    assert result.instrument.wild_samples == ((5, 10), (20, 33))


def test_a_strong_body_outside():
    outsider = [11.0, -6.0]
    k = 2 * np.pi * np.linspace(0.25, 1, 81)
    values = turntable([POINTS[0], outsider], k, amplitudes=(1.0, 4.0))
    result = on_the_turntable(noisy(values, 0.03), k)
    assert worst_error(positions_of(result), POINTS[:1]) < 0.02
    (echo,) = result.instrument.echoes
    assert (echo.kind, echo.share) == ("outside", pytest.approx(16 / 17, abs=0.02))
    np.testing.assert_allclose(echo.position, outsider, atol=0.02)


def test_the_late_echo_of_one_body():
    late = 0.5 * turntable(POINTS[:1]) * flaws.delays(SWEEP, 5.0)
    result = on_the_turntable(noisy(turntable() + late, 0.03))
    assert worst_error(positions_of(result), POINTS) < 0.02
    (echo,) = result.instrument.echoes
    assert (echo.kind, echo.scatterers, echo.path) == ("late", (0,), pytest.approx(5, abs=0.3))


def test_near_antennas_with_an_extra_path():
    extra = np.linspace(-40, 60, len(RING[0]))
    values = SWEEP**2 * echoes(POINTS, *RING, SWEEP) * flaws.delays(SWEEP, extra)
    result = reconstruct(probes.sweep_of(values, *RING, extra_path=extra), Ball(5.0))
    assert worst_error(positions_of(result), POINTS) < 1e-4


def test_a_plane_wave_and_near_receivers():
    receivers = circle(14, 8.0)
    distances = np.linalg.norm(POINTS[:, None] - receivers, axis=2)
    phases = flaws.delays(SWEEP, POINTS[:, :1] + distances) / np.sqrt(distances)[..., None]
    channels = Channels(incident_directions=[1, 0], receiver_positions=receivers)
    spectra = Spectra.from_arrays(SWEEP**2 * phases.sum(axis=0), channels, wavenumbers=SWEEP)
    assert worst_error(positions_of(reconstruct(spectra, Ball(5.0))), POINTS) < 1e-4


@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(st.floats(4, 6), st.integers(0, 2**31))
def test_positions_far_away_give_the_answer_of_directions(exponent, seed):
    far = VIEWS * 10**exponent
    by_directions = on_the_turntable(noisy(turntable(), 0.1, seed))
    values = noisy(turntable(), 0.1, seed) * flaws.delays(SWEEP, 2 * 10**exponent)
    by_positions = reconstruct(probes.sweep_of(values, far, far), Ball(5.0))
    for one, other in zip(by_positions.scatterers, by_directions.scatterers, strict=True):
        np.testing.assert_allclose(one.position, other.position, atol=1e-3)
        np.testing.assert_allclose(one.position_std, other.position_std, rtol=0.05)


def test_an_aircraft_ten_kilometres_from_a_plane():
    k = 2 * np.pi * np.linspace(9.3e9, 9.9e9, 64) / 299_792_458
    azimuths = np.radians(np.linspace(29, 31, 80))
    track = 7071 * np.column_stack([np.cos(azimuths), np.sin(azimuths), np.ones(80)])
    reflectors = np.array([[2.0, -3.0, 0.0], [-4.0, 1.0, 0.0]])
    ranges = np.linalg.norm(track, axis=1)
    values = echoes(reflectors, track, track, k) * flaws.delays(k, -2 * ranges)
    spectra = probes.sweep_of(noisy(values, 0.3), track, track, k, extra_path=-2 * ranges)
    result = reconstruct(spectra, Box([-6, -6, 0], [6, 6, 0]))
    assert worst_error(positions_of(result), reflectors) < 0.02
    assert [body.position_std[2] for body in result.scatterers] == [0, 0]


def test_an_array_with_cross_talk_a_back_wall_and_an_offset():
    bodies = echoes(BEFORE_THE_ARRAY, *ARRAY, BINS)
    level = flaws.rms(bodies)
    clutter = level * (
        4 * flaws.layer(BINS, *ARRAY, 22.0) + 60 * flaws.direct_coupling(BINS, *ARRAY, 3)
    )
    traces = probes.in_time(noisy(bodies + clutter, 0.1, level=level))
    counts = flaws.digitised(traces, np.abs(traces).max() / 4, offset=0.05)
    result = reconstruct(probes.traces_of(counts, *ARRAY), BOX)
    assert worst_error(positions_of(result), BEFORE_THE_ARRAY) < 0.1
    assert [wall.depth for wall in result.reflectors] == pytest.approx([22], abs=0.05)
    low, high = result.instrument.band_hz
    assert 0.1 < low < 0.7 < 1.3 < high < 2.3
    assert result.instrument.clipped_samples == 0  # Only the cross-talk is, before the gate.


def test_clipped_echoes_are_counted_and_still_located():
    traces = probes.in_time(noisy(echoes(BEFORE_THE_ARRAY, *ARRAY, BINS), 0.05))
    counts = flaws.digitised(traces, 0.4 * np.abs(traces).max())
    result = reconstruct(probes.traces_of(counts, *ARRAY), BOX)
    assert worst_error(positions_of(result), BEFORE_THE_ARRAY) < 0.1
    assert result.instrument.clipped_samples == np.sum((counts == 32767) | (counts == -32768))


def test_a_scan_whose_beam_shows_each_body_in_a_tenth_of_it():
    stops, points = probes.line(120, 0.4), np.array([[-15.0, 12.0], [2.0, 17.0], [14.0, 14.0]])
    gains = flaws.beam(stops, points, np.array([0, 1]), np.radians(10)) ** 2
    bodies = echoes(points, stops, stops, BINS, gains=gains)
    layer = 5 * flaws.rms(bodies) * flaws.layer(BINS, stops, stops, 9.0)
    traces = probes.in_time(noisy(bodies + layer, 0.2, level=flaws.rms(bodies)))
    result = reconstruct(probes.traces_of(traces, stops, stops), Box([-24, 6], [24, 22]))
    assert worst_error(positions_of(result), points) < 0.1
    assert result.instrument.beam_width_deg == pytest.approx(20 / np.sqrt(2), rel=0.1)


def test_traces_of_noise_alone_hold_nothing():
    traces = np.random.default_rng(7).normal(size=(len(ARRAY[0]), probes.LENGTH))
    assert reconstruct(probes.traces_of(traces, *ARRAY), BOX).scatterers == []


@pytest.mark.parametrize("level", [0.6, -3e7])
def test_flat_traces_are_dead_at_any_level(level):
    traces = np.full((len(ARRAY[0]), probes.LENGTH), level)
    result = reconstruct(probes.traces_of(traces, *ARRAY), BOX)
    assert result.scatterers == []
    assert [caveat.code for caveat in result.caveats] == ["dead_channels"]


def test_a_given_band_is_used():
    traces = probes.in_time(noisy(echoes(BEFORE_THE_ARRAY, *ARRAY, BINS), 0.05))
    result = reconstruct(probes.traces_of(traces, *ARRAY, band_hz=[0.8, 1.3]), BOX)
    assert worst_error(positions_of(result), BEFORE_THE_ARRAY) < 0.2
    np.testing.assert_allclose(result.instrument.band_hz, [0.8, 1.3], atol=0.03)


def test_a_body_straight_behind_another_is_no_part_of_the_pulse():
    points = np.array([[0.0, 14.0], [0.0, 17.0]])
    traces = probes.in_time(noisy(echoes(points, *ARRAY, BINS), 0.03))
    result = reconstruct(probes.traces_of(traces, *ARRAY), BOX)
    assert worst_error(positions_of(result), points) < 0.1


def test_a_scan_over_bodies_nearer_than_a_wavelength():
    stops, points = probes.line(90, 0.1), np.array([[-2.5, 0.7], [0.0, 0.6], [2.5, 0.7]])
    gains = flaws.beam(stops, points, np.array([0, 1]), np.radians(35)) ** 2
    traces = probes.in_time(noisy(echoes(points, stops, stops, BINS, gains=gains), 0.1))
    result = reconstruct(probes.traces_of(traces, stops, stops), Box([-4, 0.2], [4, 2]))
    assert worst_error(positions_of(result), points) < 0.1


def test_a_fit_leaves_no_arrays_to_the_garbage_collector():
    gc.collect()
    gc.disable()
    try:
        on_the_turntable(noisy(turntable(), 0.05))
        assert not [each for each in gc.get_objects() if isinstance(each, Samples)]
    finally:
        gc.enable()
