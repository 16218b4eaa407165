"""A continuation makes the next frame quicker, decides nothing, and keeps each body's number."""

import base64
import json
import zlib

import numpy as np
import pytest

import mfmusic_client as wire
from mfmusic.core.fit import locating
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.reconstruction import reconstruct
from tests.support import flaws, probes, sites
from tests.support.probes import SWEEP
from tests.support.scenes import worst_error

POINTS = np.array([[1.5, -2.0], [-2.5, 0.5], [0.5, 3.0]])
VIEWS = probes.circle(24)


def turntable(points, seed=0, strengths=(1.0, 0.8, 0.6, 0.7), flaw=lambda values: values):
    phases = flaws.delays(SWEEP, -2 * np.asarray(points) @ VIEWS.T)
    values = flaw(SWEEP**2 * np.tensordot(strengths[: len(points)], phases, 1))
    measurement = wire.Measurement.from_arrays(
        far_field=probes.noisy(values, 0.1, seed, level=20),
        receiver_directions=VIEWS,
        backscatter=True,
        wavenumbers=SWEEP,
    )
    return {"measurement": measurement.model_dump(), "region": {"radius": 5}}


def array(points, seed=0):
    antennas = sites.ARRAY
    spectra = sites.point_echoes(points, antennas) + 3 * sites.plane_echo(antennas, 15.0)
    values = sites.signals(spectra + 5 * sites.direct_wave(antennas), noise=0)
    measurement = wire.Measurement.from_traces(
        values + np.random.default_rng(seed).normal(0, 0.02, values.shape),
        sample_rate_hz=sites.RATE,
        start_time_s=sites.START,
        wave_speed_range=[0.8, 1.3],
        emitter_positions=antennas[0],
        receiver_positions=antennas[1],
    )
    region = {"lower": [-9, 4], "upper": [9, 16]}
    return {"measurement": measurement.model_dump(mode="json"), "region": region}


def solved(request, continuation=None):
    body = json.dumps(request | {"continuation": continuation}).encode()
    return wire.Reconstruction.model_validate_json(reconstruct(body, TaskContext()))


def followed(requests):
    results = []
    for request in requests:
        results.append(solved(request, results[-1].continuation if results else ""))
    return results


def tracks_at(result, points):
    nearest = np.linalg.norm(result.positions - np.asarray(points)[:, None], axis=2).argmin(axis=1)
    return [result.scatterers[n].track for n in nearest]


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture
def searches(monkeypatch):
    calls, search = [], locating.explain_affordably
    monkeypatch.setattr(locating, "explain_affordably", lambda *a: calls.append(a) or search(*a))
    return calls


def test_a_request_without_one_gets_none():
    reply = json.loads(solved(turntable(POINTS)).model_dump_json())
    assert not {"continuation", "track", "velocity"} & {*reply, *reply["scatterers"][0]}


FLAWS = {
    "none": lambda values: values,
    "gains": lambda values: values * np.exp(2j * np.pi * np.arange(24) ** 2 / 7.3)[:, None],
    "cable and response": lambda values: values * np.exp(1.3j * SWEEP + 0.1j * SWEEP**2),
    "standing echo": lambda values: values + 100 * np.exp(7j * SWEEP),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_moving_bodies_need_one_search_and_show_their_velocities(searches, flaw):
    steps = np.array([[0.1, 0.05], [-0.05, 0.1], [0, 0]])
    frames = [turntable(POINTS + n * steps, n, flaw=FLAWS[flaw]) for n in range(5)]
    first, *_, last = followed(frames)
    assert len(searches) == 1
    assert all(body.velocity is None for body in first.scatterers)
    assert tracks_at(last, POINTS + 4 * steps) == tracks_at(first, POINTS)
    np.testing.assert_allclose([body.velocity for body in last.scatterers], steps, atol=0.01)
    alone = solved(frames[-1])
    assert last.trusted == alone.trusted
    np.testing.assert_allclose(last.positions, alone.positions, atol=0.02)
    np.testing.assert_allclose(last.position_stds, alone.position_stds, rtol=0.5)


def test_the_speed_the_wall_and_the_pulse_of_an_array_are_carried(searches):
    step = np.array([0.15, -0.1])
    *_, last = followed(array(sites.POINTS + n * step, n) for n in range(4))
    assert len(searches) == 1
    assert last.trusted
    assert worst_error(last.positions, sites.POINTS + 3 * step) < 0.05
    assert last.medium.wave_speed == pytest.approx(1, abs=0.005)
    assert [wall.depth for wall in last.reflectors] == pytest.approx([15], abs=0.05)


@pytest.mark.parametrize(
    ("points", "strengths", "tracks"),
    [
        pytest.param([*POINTS, [-3, -3]], (1, 0.8, 0.6, 0.7), [0, 1, 2, 3], id="appears"),
        pytest.param([*POINTS, [-3, -3]], (1, 0.8, 0.6, 0.03), [0, 1, 2, 3], id="faintly"),
        pytest.param(POINTS[:2], (1, 0.8), [0, 1], id="vanishes"),
        pytest.param([*POINTS[:2], [-3, -3]], (1, 0.8, 0.6), [0, 1, 3], id="jumps"),
    ],
)
def test_a_change_is_noticed_in_its_own_frame(points, strengths, tracks):
    *_, last = followed([turntable(POINTS), turntable(POINTS, 1), turntable(points, 2, strengths)])
    assert worst_error(last.positions, np.array(points)) < 0.1
    assert tracks_at(last, points) == tracks


@pytest.mark.parametrize(("frame", "middle"), [(turntable, [0.5, 1]), (array, [0, 9])])
def test_bodies_that_pass_through_each_other_keep_their_numbers(frame, middle):
    paths = [np.outer([1, -1], [0.3 * n, 0]) + middle for n in range(-5, 6)]
    first, *between, last = followed(frame(points, n) for n, points in enumerate(paths))
    assert min(len(result.scatterers) for result in between) == 1
    assert tracks_at(last, paths[-1]) == tracks_at(first, paths[0])


def test_a_continuation_of_another_set_up_keeps_only_the_tracks(searches):
    first = solved(turntable(POINTS), "")
    second = solved(turntable(POINTS, 1) | {"region": {"radius": 6}}, first.continuation)
    assert (len(searches), second.trusted) == (2, True)
    assert "fresh_start" in codes(second)
    assert all(body.velocity for body in second.scatterers)


@pytest.mark.parametrize(
    "spoil",
    [lambda t: t[:-9], lambda t: "0.0.1" + t[t.index(":") :], str.swapcase, lambda _: "é:::\0"],
    ids=["cut", "release", "altered", "other"],
)
def test_a_damaged_continuation_starts_afresh_with_a_note(spoil):
    result = solved(turntable(POINTS), spoil(solved(turntable(POINTS), "").continuation))
    assert result.trusted
    assert "fresh_start" in codes(result)
    assert worst_error(result.positions, POINTS) < 0.02


def places_in(document):
    for key, value in document.items() if isinstance(document, dict) else enumerate(document[:2]):
        yield document, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def test_wild_values_behind_a_right_checksum_still_give_the_bodies():
    request, rng = array(sites.POINTS), np.random.default_rng(0)
    version, _, packed = solved(request, "").continuation.split(":")
    for _ in range(15):
        document = json.loads(base64.b64decode(packed))
        places = list(places_in(document))
        owner, key = places[rng.integers(len(places))]
        owner[key] = [0, -1, 10**9, 1e300, float("nan"), []][rng.integers(6)]
        text = json.dumps(document).encode()
        forged = f"{version}:{zlib.crc32(text):08x}:{base64.b64encode(text).decode()}"
        assert worst_error(solved(request, forged).positions, sites.POINTS) < 0.1
