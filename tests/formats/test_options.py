"""Speeds, layers and timing as options and as variables, and options over a file's own values."""

import io
import json

import numpy as np
import pytest
from pydantic import ValidationError
from typer.testing import CliRunner

import mfmusic
from mfmusic.cli import app, one_file
from mfmusic.errors import Refusal
from mfmusic.formats.readers import Source
from mfmusic.formats.readers.pulse import read_pulse
from mfmusic.limits import Limits
from mfmusic_client import Layer, ReadOptions
from tests.support.instruments import LIGHT_SPEED, codes, mat_v5, mat_v73, npz, read_files, sweeps

TRACES = np.random.default_rng(0).normal(size=(9, 40))
X = 0.1 + 0.01 * np.arange(9)
SCAN = {"traces": TRACES, "times": 1e-9 + np.arange(40) / 1e10, "receiver_position_x": X}
KNOWN = SCAN | {"backscatter": True, "wave_speed": 1e8}
LAYERS = [
    Layer(wave_speed_range=[5600, 6050]),
    Layer(wave_speed=2700, depth=0.02),
    Layer(wave_speed_range=[1000, 2000], depth=0.05, slope=[-0.1]),
]
LAYER_TEXTS = ["steel", "2700@0.02", "1e3..2e3@0.05,-0.1"]


@pytest.mark.parametrize(
    ("given", "speed", "speeds"),
    [
        ({"wave_speed": "Water"}, 1480, None),
        ({"wave_speed": "steel"}, None, [5600, 6050]),
        ({"wave_speed": "1e8..2e8"}, None, [1e8, 2e8]),
        ({"wave_speed": [1e8, 2e8]}, None, [1e8, 2e8]),
        ({"wave_speed_range": [1e8, 2e8]}, None, [1e8, 2e8]),
        ({"permittivity": 4}, LIGHT_SPEED / 2, None),
        ({"permittivity": "4..16"}, None, [LIGHT_SPEED / 4, LIGHT_SPEED / 2]),
    ],
)
def test_a_speed_is_the_same_as_an_option_and_as_a_variable(given, speed, speeds):
    scan = SCAN | {"backscatter": True, "times": np.arange(40) * 0.005 / (speed or speeds[0])}
    uploads = [read_files(save(scan | given)) for save in (npz, mat_v5)]
    uploads.append(read_files(npz(scan | {"wave_speed": 5}), **given))
    for upload in uploads:
        assert (upload.measurement.wave_speed, upload.measurement.wave_speed_range) == (
            speed,
            speeds,
        )
    assert "overridden" in codes(uploads[-1])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"wave_speed": "2..1"}, "lowest value"),
        ({"wave_speed": "0..1"}, "above zero"),
        ({"wave_speed": 3, "permittivity": 4}, "not both"),
        ({"permittivity": "0.5..4"}, "at least 1"),
        ({"start_time_s": "1..2..3"}, "LOW..HIGH"),
        ({"layers": ["steel@deep"]}, "SPEED@DEPTH"),
        ({"layers": ["steel@0,02"]}, "decimal point"),
    ],
)
def test_a_bad_option_is_named(given, words):
    with pytest.raises(ValidationError, match=words):
        ReadOptions(**given)


def test_layers_are_the_same_as_text_and_as_vectors():
    assert read_files(npz(KNOWN), layers=LAYER_TEXTS).measurement.layers == LAYERS
    assert (
        read_files(mat_v5(KNOWN | {"layers": ";".join(LAYER_TEXTS)})).measurement.layers == LAYERS
    )
    vectors = {"layer_speeds": [2700, 6300], "layer_depths_mm": [np.nan, 20]}
    assert read_files(npz(KNOWN | vectors)).measurement.layers == [
        Layer(wave_speed=2700),
        Layer(wave_speed=6300, depth=0.02),
    ]
    assert codes(read_files(npz(KNOWN | {"layers": 3}))) == ["unused_variables"]


def test_a_chirp_and_iq_samples_are_variables():
    signal = {"traces": TRACES + 1j, "pulse": [1j, 2], "demodulation_mhz": 5}
    signal["start_time_range_ns"] = [-2, 1]
    traces = read_files(mat_v73(KNOWN | signal)).measurement.traces
    np.testing.assert_array_equal(traces.values.to_array(), TRACES + 1j)
    assert traces.pulse.to_array().tolist() == [[1j, 2]]
    assert (traces.demodulation_hz, traces.start_time_range_s) == (5e6, [-2e-9, 1e-9])


def test_options_replace_a_file_s_times_and_positions():
    options = {"start_time_s": -3e-9, "sample_rate_hz": 2e10, "trace_spacing": 0.02}
    request = read_files(npz(KNOWN)).measurement.model_dump_json(exclude_none=True).encode()
    for data in (npz(KNOWN), mat_v5(KNOWN), request):
        upload = read_files(data, **options)
        traces = upload.measurement.traces
        assert (traces.start_time_s, traces.sample_rate_hz) == (-3e-9, 2e10)
        np.testing.assert_allclose(upload.measurement.receiver_positions[-1], [0.16, 0])
        assert codes(upload) == ["overridden"] * 3


def test_an_option_without_effect_is_named():
    upload = read_files(npz(KNOWN), decimal="comma")
    assert codes(upload) == ["unused_option"]
    assert "--decimal" in upload.warnings[0].message


@pytest.mark.parametrize("way", [1, -1])
def test_separated_antennas_straddle_each_stop(way):
    scan = KNOWN | {"receiver_position_x": X[::way]}
    for upload in (
        read_files(npz(scan), antenna_separation=0.06, backscatter=True),
        read_files(npz(scan | {"antenna_separation_mm": 60})),
    ):
        emitters, receivers = (
            upload.measurement.emitter_positions,
            upload.measurement.receiver_positions,
        )
        np.testing.assert_allclose(np.array(emitters)[:, 0], X[::way] - way * 0.03)
        np.testing.assert_allclose(np.array(receivers)[:, 0], X[::way] + way * 0.03)


def test_a_scan_in_unmarked_millimetres_is_asked_for_its_unit():
    data = npz(KNOWN | {"receiver_position_x": 1000 * X})
    with pytest.raises(Refusal, match=r"lie 10 apart.*--length-unit"):
        read_files(data)
    positions = read_files(data, length_unit="mm").measurement.receiver_positions
    np.testing.assert_allclose(np.array(positions)[:, 0], X)


def test_with_a_range_of_speeds_a_path_is_left_to_the_fit():
    files = sweeps(columns={"path_m": "6"})
    measurement = read_files(files, backscatter=True, permittivity="2..4").measurement
    assert measurement.extra_path == [6] * 6


def as_npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        b"volts\n0.5\n-1\n0.25\n",
        b"0,5\r\n-1\r\n0,25\r\n",
        b"0.5,-1,0.25",
        "0,5;-1;0,25".encode("utf-16"),
        as_npy([[0.5], [-1], [0.25]]),
    ],
)
def test_a_pulse_is_one_column_or_one_row(data):
    assert read_pulse(Source("chirp", data), Limits()) == [0.5, -1, 0.25]


@pytest.mark.parametrize("data", [b"0,0.5\n1,0.2\n", b"0,5\n1,2\n2,7\n3,1", b"", as_npy(np.eye(2))])
def test_a_pulse_beside_its_times_is_refused(data):
    with pytest.raises(Refusal, match="one column or one row"):
        read_pulse(Source("chirp", data), Limits())


def test_every_way_in_gives_the_same_measurement(client, http, tmp_path, monkeypatch):
    (path := tmp_path / "scan.npz").write_bytes(npz(SCAN))
    pulse = np.sin(np.arange(300.0) ** 2).tolist()
    np.save(tmp_path / "chirp.npy", pulse)
    texts = {"permittivity": "4..9", "start_time_s": "-2e-9..1e-9", "antenna_separation": "0.05"}
    expected = mfmusic.read(path, **texts, layers=LAYER_TEXTS, pulse=pulse)
    assert expected.layers == LAYERS
    assert (expected.traces.start_time_range_s, expected.traces.pulse) == ([-2e-9, 1e-9], pulse)

    typed = {"permittivity": (4, 9), "start_time_range_s": np.array([-2e-9, 1e-9])}
    typed |= {"antenna_separation": 0.05, "layers": LAYERS, "pulse": np.array(pulse)}
    found = [mfmusic.read(path, **typed), client.upload(path, **typed).measurement]
    form = texts | {"layers": LAYER_TEXTS, "pulse": json.dumps(pulse)}
    reply = http.post("/v1/measurements", data=form, files={"file": path.read_bytes()})
    found.append(type(found[-1]).model_validate(reply.json()["measurement"]))

    def stop_after_reading(measurement, *_, **__):
        found.append(measurement)
        raise Refusal(422, "invalid_request", "read")

    monkeypatch.setattr(one_file, "solve", stop_after_reading)
    flags = [f"--{name.replace('_', '-')}={text}" for name, text in texts.items()]
    flags += [*(f"--layer={text}" for text in LAYER_TEXTS), f"--pulse={tmp_path / 'chirp.npy'}"]
    CliRunner().invoke(app, ["locate", str(path), *flags])
    assert [each.model_dump() for each in found] == [expected.model_dump()] * 4
