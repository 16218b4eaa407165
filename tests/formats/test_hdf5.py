"""MFMC and gprMax's output."""

import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.readers.hdf5 import process
from mfmusic.limits import Limits
from mfmusic_client import Layer
from tests.support.instrument_files import (
    ELEMENTS,
    RX,
    STEP,
    STOPS,
    TX,
    ZERO,
    capture,
    gprmax,
    hdf5,
    mfmc,
    scan,
)
from tests.support.instruments import asked_for, mat_v73, outcomes, read_files, variables

X = ELEMENTS[:, 0]


@pytest.fixture(autouse=True)
def _without_a_process_for_each_file(request, monkeypatch):
    if "process" not in request.node.name:
        monkeypatch.setattr(process, "read_apart", process.read_here)


def test_a_contact_capture_from_another_process():
    measurement = read_files(mfmc(capture())).measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), capture()[0])
    np.testing.assert_allclose(measurement.emitter_positions, np.c_[X[TX], 0 * TX])
    np.testing.assert_allclose(measurement.receiver_positions, np.c_[X[RX], 0 * RX])
    assert (measurement.wave_speed, measurement.layers) == (5900, None)
    assert measurement.traces.sample_rate_hz == pytest.approx(25e6)
    # Up to four periods of 5 MHz before the start that the clock gave, and half a one after.
    assert measurement.traces.start_time_range_s == pytest.approx([1.2e-6, 2.1e-6], abs=2e-7)


def test_a_wedge_becomes_a_layer_under_tilted_elements():
    tilt, places = 0.4, [[0, 0, -0.012], [0.005, 0, -0.012]]
    measurement = read_files(mfmc(capture(2), places=places, tilt=tilt, wedge=0.015)).measurement
    along = np.outer(X[RX], [np.cos(tilt), np.sin(tilt)])
    expected = np.vstack([along + np.array([x, z]) for x, _, z in places])
    np.testing.assert_allclose(measurement.receiver_positions, expected, atol=1e-12)
    assert measurement.wave_speed == 2330
    assert measurement.layers == [Layer(wave_speed=5900, depth=0.003, slope=[0])]


def test_a_normal_that_leans_against_the_placement_is_turned():
    def mirror(sequence):
        probe = sequence.file["PROBE<1>"]
        probe.attrs["WEDGE_SURFACE_NORMAL"] = probe.attrs["WEDGE_SURFACE_NORMAL"] * [-1, 1, 1]

    upload = read_files(mfmc(capture(), tilt=0.3, wedge=0.015, amend=mirror), start_time_s=2e-6)
    assert upload.measurement.layers == [Layer(wave_speed=5900, depth=0.015, slope=[0])]
    assert [note.code for note in upload.warnings] == ["inconsistent_header"]


def test_a_probe_that_looks_up_is_turned_over():
    data = mfmc(capture(), places=[[0, 0, 0.01]], tilt=np.pi)
    upload = read_files(data, start_time_s=0)
    np.testing.assert_allclose(upload.measurement.receiver_positions, np.c_[-X[RX], 0 * RX - 0.01])
    assert "negated" in upload.warnings[0].message


def test_frames_across_the_array_make_a_3d_scene_and_repeats_are_left_out():
    places = [[0, 0, 0], [0, 0.002, 0], [0, 0, 0]]
    measurement = read_files(mfmc(capture(3), places=places)).measurement
    assert measurement.dimension == 3
    np.testing.assert_array_equal(measurement.traces.values.to_array(), capture(2).reshape(-1, 80))


def test_a_bath_a_dead_element_and_an_unknown_speed():
    def amend(sequence):
        sequence.attrs.update({"WEDGE_VELOCITY": [0, 1480], "SPECIMEN_VELOCITY": [np.nan] * 2})
        sequence.file["PROBE<1>/DEAD_ELEMENT"] = [0, 0, 0, 1]

    measurement = read_files(mfmc(capture(), amend=amend)).measurement
    assert (measurement.wave_speed, measurement.layers) == (
        1480,
        [Layer(wave_speed_range=[1400, 6500])],
    )
    is_dead = np.isnan(measurement.traces.values.to_array()).all(axis=1)
    np.testing.assert_array_equal(is_dead, RX == 3)


def replaced(name, values):
    def amend(sequence):
        del sequence[name]
        if values is not None:
            sequence[name] = values

    return mfmc(capture(), amend=amend)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("LAW<1>/ELEMENT", [1, 2], "forms a beam from 2 elements"),
        ("LAW<1>/ELEMENT", [0], "counts from 1"),
        ("PROBE_PLACEMENT_INDEX", np.full((1, 10), 2), "counts from 1"),
        ("PROBE_POSITION", None, "lacks PROBE_POSITION"),
        ("MFMC_DATA", np.zeros((0, 10, 80)), "no frame"),
    ],
)
def test_a_fault_is_named(name, values, words):
    with pytest.raises(Refusal, match=words):
        read_files(replaced(name, values))


def test_any_dataset_may_hold_nonsense():
    names = ["MFMC_DATA", "PROBE_LIST", "TRANSMIT_LAW", "LAW<2>/PROBE", "PROBE_X_DIRECTION"]
    nonsense = [0.0, np.full((1, 1, 3), np.nan), np.zeros((1, 1, 3)), "text"]
    assert outcomes(replaced(name, values) for name in names for values in nonsense) == {422}


def test_a_merged_b_scan_asks_for_what_it_lacks():
    data = gprmax(scan(0.04))
    assert asked_for(data) == ["trace_spacing", "antenna_separation"]
    options = {"trace_spacing": STEP, "antenna_separation": 0.04}
    upload = read_files(data, **options)
    assert upload.summary.startswith("gprMax, Ez")
    traces = upload.measurement.traces
    np.testing.assert_array_equal(traces.values.to_array(), scan(0.04))
    np.testing.assert_allclose(np.array(upload.measurement.receiver_positions)[:, 0], STOPS + 0.02)
    assert traces.start_time_range_s[0] < -ZERO < traces.start_time_range_s[1]
    magnetic = read_files(data, parameter="hx", **options).measurement.traces.values.to_array()
    np.testing.assert_array_equal(magnetic, -2.0 * scan(0.04))


def test_one_run_of_gprmax_has_its_positions():
    receivers = np.c_[STOPS, 0 * STOPS + 0.17, 0 * STOPS]
    measurement = read_files(gprmax(scan(), source=[0.3, 0.17, 0], receivers=receivers)).measurement
    assert measurement.emitter_positions == [[0.3, 0]]
    np.testing.assert_allclose(measurement.receiver_positions, np.c_[STOPS, 0 * STOPS])
    assert measurement.traces.start_time_range_s[0] < -ZERO
    with pytest.raises(Refusal, match="outputfiles_merge"):
        read_files(gprmax(scan()[:1], source=[0, 0, 0], receivers=receivers))


@pytest.mark.parametrize(
    ("group", "words"),
    [("Domain", "from version 4 on"), ("Public", "lacks Public/Setup"), ("a", "no known kind")],
)
def test_other_hdf5_files_are_named(group, words):
    with pytest.raises(Refusal, match=words):
        read_files(hdf5(lambda file: file.create_group(group)))


def test_all_that_is_loaded_counts_towards_the_limit_on_expansion():
    zeros = np.zeros((6, 1500))  # 72 kB each
    data = mat_v73(
        variables(far_field=None, frequencies_hz=None, fs=1e9, traces=zeros, background=zeros)
    )
    assert read_files(data, Limits(max_body_bytes=150_000)).measurement.shape == zeros.shape
    with pytest.raises(Refusal, match="expands to over") as refusal:
        read_files(data, Limits(max_body_bytes=100_000))
    assert refusal.value.problem.status == 413
