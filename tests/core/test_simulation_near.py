"""Simulations with antenna positions, and with a pulse."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mfmusic.core import Body, Channels, InputError, Pulse, simulate
from tests.core.test_simulation import EXTREME, SWEEP, both_dimensions, channels, error, oval_pair
from tests.support.exact_series import exact_near_field

both_models = pytest.mark.parametrize("model", ["point", "finite"])
PULSE = Pulse(center_hz=1.0, bandwidth_hz=0.6, sample_rate_hz=8.0, length=400, start_time_s=-2.03)
PROBE = Channels(receiver_positions=[[0, 3], [3, 0]], backscatter=True)


def sweep(bodies, model="finite", **ends):
    simulation = simulate(bodies, wavenumbers=SWEEP, channels=Channels(**ends), model=model)
    return simulation.recording.values


def source_scale(d, k):
    """The documented wave of an antenna, over the fundamental solution."""
    return 4 * np.pi if d == 3 else np.sqrt(-8j * np.pi * k)


@both_dimensions
@pytest.mark.parametrize(("radii", "tolerance"), [(1.2, 1e-2), (2, 1e-4), (5, 1e-4), (100, 1e-4)])
@pytest.mark.parametrize(("radius", "q1", "q2"), [(0.1, 2, 1), (0.35, -0.5, 0)])
def test_near_antennas_match_the_exact_series(d, radii, tolerance, radius, q1, q2):
    center = np.array([1.0, -2.0, 0.5][:d])
    emitters, receivers = channels(d) * radii * radius
    receivers[0] = emitters[0]
    series = exact_near_field(radius, q1, q2, SWEEP, emitters, receivers)
    values = sweep(
        [Body(center, radius, q1, q2)],
        emitter_positions=center + emitters,
        receiver_positions=center + receivers,
    )
    assert error(values, series * source_scale(d, SWEEP) ** 2) < tolerance


@both_dimensions
@both_models
@pytest.mark.parametrize("near", ["emitter", "receiver", "emitter receiver"])
def test_distant_positions_give_the_far_field_of_directions(d, model, near):
    incident, receivers = channels(d)
    distance, extra = 1e8, np.linspace(-1, 2, 7)
    ends = {"incident_directions": incident, "receiver_directions": receivers}
    if "emitter" in near:
        ends["emitter_positions"] = -distance * ends.pop("incident_directions")
    if "receiver" in near:
        ends["receiver_positions"] = distance * ends.pop("receiver_directions")
    count = len(near.split())
    values = sweep(oval_pair(d), model, **ends, extra_path=extra - count * distance)
    far = simulate(
        oval_pair(d), wavenumbers=SWEEP, incident=incident, receivers=receivers, model=model
    ).far_field.values
    factor = np.exp(1j * np.outer(extra, SWEEP)) / distance ** (count * (d - 1) / 2)
    assert error(values, far * factor) < 1e-4


@both_dimensions
def test_the_point_model_is_the_limit_of_small_bodies_near_antennas(d):
    bodies = [Body([1, 2, 0][:d], 1e-4, 2, 1), Body([0, -1, 1][:d], [1e-4, 2e-4, 3e-4][:d], -0.5)]
    ends = dict(zip(("emitter_positions", "receiver_positions"), channels(d) / 2, strict=True))
    assert error(sweep(bodies, "point", **ends), sweep(bodies, **ends)) < 1e-4


@both_models
def test_an_antenna_inside_a_body_is_refused_and_one_beside_it_is_not(model):
    bodies = [Body([9, 9], 0.1, 1), Body([0, 0], [0.5, 0.1], 1)]
    ends = {"receiver_positions": [[0, 0.2], [0, 3]]}
    assert np.all(sweep(bodies, model, **ends, backscatter=True))
    with pytest.raises(InputError, match="emitter of channel 1 is inside body 1"):
        sweep(bodies, model, **ends, emitter_positions=[[0, 3], [0.4, 0]])


@pytest.mark.parametrize("bandwidth", [0.1, 0.6, 2.0])
def test_a_point_returns_the_second_derivative_of_the_pulse_at_its_path(bandwidth):
    speed, extra = 2.0, np.array([1.0, 30.0])
    antennas, body = np.array([[0, 0, 3.0], [9, 1, 0]]), Body([0.3, 0.2, 0.1], 0.01, 1.5)
    pulse = replace(PULSE, bandwidth_hz=bandwidth)
    probes = Channels(receiver_positions=antennas, backscatter=True, extra_path=extra)
    traces = simulate([body], channels=probes, pulse=pulse, wave_speed=speed, model="point")
    distances = np.linalg.norm(antennas - body.position, axis=1)[:, None]
    t = pulse.start_time_s + np.arange(400) / 8 - (2 * distances + extra[:, None]) / speed

    def sent(t):
        return np.exp(-((np.pi * bandwidth * t) ** 2) / np.log(16)) * np.cos(2 * np.pi * t)

    curvature = (sent(t + 1e-4) - 2 * sent(t) + sent(t - 1e-4)) / 1e-8
    truth = -curvature / speed**2 * 1.5 * (4 / 3 * np.pi * 0.01**3) / distances**2
    np.testing.assert_allclose(traces.recording.values, truth, atol=3e-4 * np.abs(truth).max())


@pytest.mark.parametrize(("d", "radius", "q1"), [(2, 0.15, 1.0), (2, 0.1, 12.0), (3, 0.1, 2.0)])
def test_full_wave_traces_match_a_fine_sum_of_the_exact_series(d, radius, q1):
    """The disc of high contrast rings for longer than the first period that is tried."""
    emitters, receivers = channels(d) * 2
    probes = Channels(emitter_positions=emitters, receiver_positions=receivers)
    traces = simulate([Body([0] * d, radius, q1)], channels=probes, pulse=PULSE, wave_speed=1.0)
    hertz, deviation = np.arange(1, 1000) / 400, 0.6 / np.sqrt(np.log(256))
    k = 2 * np.pi * hertz
    spectra = exact_near_field(radius, q1, 0, k, emitters, receivers) * source_scale(d, k) ** 2
    spectra *= np.exp(-(((hertz - 1) / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    truth = (spectra @ np.exp(-1j * np.outer(k, -2.03 + np.arange(400) / 8))).real / 400
    np.testing.assert_allclose(traces.recording.values, truth, atol=2e-3 * np.abs(truth).max())


def test_echoes_that_underflow_are_not_taken_for_ringing():
    traces = simulate([Body([0, 0], 0.1, 5e-324)], channels=PROBE, pulse=PULSE, wave_speed=1.0)
    assert traces.signal_rms < 1e-300


def test_the_noise_of_traces_is_real_and_the_share_asked_for():
    options = {"channels": PROBE, "pulse": PULSE, "wave_speed": 1.0, "model": "point"}
    clean, noisy = (simulate([Body([0, 0], 0.1, 1)], noise=n, **options) for n in (0, 0.2))
    assert noisy.recording.values.dtype == np.float64
    difference = noisy.recording.values - clean.recording.values
    assert np.sqrt(np.mean(difference**2)) == pytest.approx(0.2 * clean.signal_rms)
    assert simulate([], noise_std=3, **options).recording.values.std() == pytest.approx(3, rel=0.1)
    assert clean.far_field is None


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"pulse": replace(PULSE, sample_rate_hz=3)}, "alias"),
        ({"pulse": replace(PULSE, bandwidth_hz=2.5)}, "below 0 Hz"),
        ({"pulse": replace(PULSE, length=10**9)}, "whole number"),
        ({"pulse": replace(PULSE, length=10.5)}, "whole number"),
        ({"pulse": replace(PULSE, center_hz=np.nan)}, "center_hz"),
        ({"pulse": replace(PULSE, start_time_s=1e3)}, "echoes arrive"),
        ({"pulse": replace(PULSE, start_time_s=-1e3)}, "echoes arrive"),
        ({"pulse": replace(PULSE, bandwidth_hz=1e-9)}, "too many samples"),
        ({"wave_speed": None}, "needs channels and wave_speed"),
        ({"wavenumbers": SWEEP}, "no wavenumbers"),
        ({"pulse": None}, "either these or a pulse"),
    ],
)
def test_what_cannot_be_recorded_is_refused(options, complaint):
    options = {"channels": PROBE, "pulse": PULSE, "wave_speed": 1.0} | options
    with pytest.raises(InputError, match=complaint):
        simulate([Body([0, 0], 0.1, 1)], **options)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([2, 3]), st.sampled_from(["point", "finite"]), st.tuples(*[EXTREME] * 5))
def test_extreme_antennas_give_finite_samples_or_a_refusal(d, model, numbers):
    k, radius, q1, distance, extra = numbers
    try:
        probe = Channels(receiver_positions=[[distance] * d], backscatter=True, extra_path=extra)
        bodies = [Body([0] * d, radius, q1)]
        simulation = simulate(bodies, wavenumbers=[k], channels=probe, model=model)
    except InputError:
        return
    assert np.isfinite(simulation.recording.values).all()
