"""Positions, traces and the mapping in NPZ and MAT files."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from typer.testing import CliRunner

from mfmusic.cli import app
from mfmusic.errors import Refusal
from mfmusic.formats.readers.hdf5 import process
from mfmusic_client import PackedArray
from tests.support.instruments import (
    AZIMUTHS,
    HERTZ,
    asked_for,
    assert_is_the_scene,
    echoes,
    mat_v5,
    mat_v7,
    mat_v73,
    npz,
    read_files,
    variables,
)

CASES = Path(__file__).parents[1] / "cases"
SPEED, RATE = 6300.0, 25e6
PINS = np.array([[-0.002, 0.014], [0.003, 0.019]])  # [M][x, z], m
X = (np.arange(8) - 3.5) * 1.2e-3  # [n]
TX, RX = np.triu_indices(len(X))  # Half the matrix, from 0.
TIMES = 2e-6 + np.arange(200) / RATE
ELEMENTS = np.column_stack([X, 0 * X])
MAPPING = {
    "traces": "exp_data.time_data",
    "times": "exp_data.time",
    "emitter_numbers": "exp_data.tx",
    "receiver_numbers": "exp_data.rx",
    "wave_speed": "exp_data.material.velocity",
} | {f"element_position_{axis}": f"exp_data.array.el_{axis}c" for axis in "xyz"}
mat_v4 = partial(mat_v5, format="4")
quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def pulses(tx=TX, rx=RX):
    """[J][N]"""
    distances = np.linalg.norm(ELEMENTS[:, None] - PINS, axis=2)
    t = TIMES - ((distances[tx] + distances[rx]) / SPEED)[..., None]
    clean = (np.cos(2 * np.pi * 5e6 * t) * np.exp(-((t / 2e-7) ** 2))).sum(axis=1)
    return clean + 0.02 * np.random.default_rng(0).normal(size=clean.shape)


def controller(**changes):
    fields = {
        "time_data": pulses().T,
        "time": TIMES[:, None],
        "tx": TX + 1.0,
        "rx": RX + 1.0,
        "array": {"el_xc": X, "el_yc": 0 * X, "el_zc": 0 * X, "manufacturer": "none"},
        "material": {"velocity": SPEED},
    }
    return {"exp_data": fields | changes}


def flat(**changes):
    fields = {
        "traces": pulses(),
        "sample_rate_hz": RATE,
        "start_time_s": TIMES[0],
        "wave_speed": SPEED,
        "element_positions": ELEMENTS,
        "emitter_numbers": TX,
        "receiver_numbers": RX,
    }
    return {name: value for name, value in (fields | changes).items() if value is not None}


def assert_is_the_array(measurement, tx=TX, rx=RX):
    np.testing.assert_array_equal(measurement.traces.values.to_array(), pulses(tx, rx))
    np.testing.assert_allclose(measurement.emitter_positions, ELEMENTS[tx], atol=1e-15)
    np.testing.assert_allclose(measurement.receiver_positions, ELEMENTS[rx], atol=1e-15)
    timing = measurement.traces.sample_rate_hz, measurement.traces.start_time_s
    np.testing.assert_allclose([*timing, measurement.wave_speed], [RATE, TIMES[0], SPEED])


@pytest.fixture(autouse=True)
def _without_a_process_for_each_file(request, monkeypatch):
    if "process" not in request.node.name:
        monkeypatch.setattr(process, "read_apart", process.read_here)


@pytest.mark.parametrize("y", ["", "0,"])
def test_the_command_finds_the_pins_in_a_controller_s_file(tmp_path, y):
    (path := tmp_path / "capture.mat").write_bytes(mat_v7(controller()))
    flags = [f"--map={name}={source}" for name, source in MAPPING.items()]
    box = [f"--lower=-0.006,{y}0.01", f"--upper=0.006,{y}0.022"]
    run = CliRunner().invoke(app, ["locate", str(path), *flags, *box, "--json"])
    assert run.exit_code == 0, run.output
    found = sorted(each["position"] for each in json.loads(run.stdout)["scatterers"])
    np.testing.assert_allclose(np.array(found)[:, [0, -1]], PINS, atol=2e-4)


@pytest.mark.parametrize("save", [mat_v5, mat_v7, mat_v73])
def test_the_mapping_reaches_into_structures(save):
    upload = read_files(save(controller()), mapping=MAPPING, dimension=2)
    assert_is_the_array(upload.measurement)
    assert upload.summary == "8 elements numbered from 1"
    short = {"traces": "time_data", "element_x": "el_xc", "wave_speed": "material.velocity"}
    assert_is_the_array(read_files(save(controller()), mapping=short).measurement)


def test_a_refusal_lists_what_the_file_holds_from_another_process():
    with pytest.raises(Refusal, match=r"\n  exp_data.time_data  \[200\]\[36\]") as refusal:
        read_files(mat_v73(controller(tx={"first": 1})))
    problem = refusal.value.problem
    assert [e.field for e in problem.errors] == ["mapping.far_field", "mapping.receiver_positions"]
    assert problem.file_holds["exp_data.array.el_xc"] == "[1][8]"
    assert set(MAPPING) <= set(problem.mapping_names)


def test_without_h5py_no_process_is_started(monkeypatch):
    monkeypatch.setattr(process, "find_spec", lambda _: None)
    with pytest.raises(Refusal, match=r"needs the package h5py.*-v7"):
        read_files(mat_v73(controller()))


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"element_positions": X}, {}),
        ({"element_positions": 1e3 * ELEMENTS}, {"length_unit": "mm"}),
        ({"element_positions": None, "Element_X_mm": 1e3 * X}, {}),
        ({"element_positions": None, "p": 1e3 * X}, {"mapping": ["element_position_x_mm=p"]}),
        ({"element_positions": None, "receiver_positions": ELEMENTS}, {}),
        ({"receiver_positions": ELEMENTS[RX], "emitter_positions": ELEMENTS[TX].T}, {}),
        ({"sample_rate_hz": None, "fs_MHz": 25.0}, {}),
        ({"sample_rate_hz": None, "adc_MHz": 25.0}, {"mapping": ["sample_rate_hz=adc_MHz"]}),
        ({"sample_rate_hz": None}, {"sample_rate_hz": RATE}),
        ({"sample_rate_hz": None, "start_time_s": None, "time_us": 1e6 * TIMES}, {}),
        ({"sample_rate_hz": None, "start_time_s": None, "t": 1e6 * TIMES}, {"time_unit": "us"}),
        ({"time": TIMES.astype("f4")}, {}),
    ],
)
def test_names_and_units_as_people_write_them(changes, options):
    assert_is_the_array(read_files(npz(flat(**changes)), **options).measurement)


@pytest.mark.parametrize("axis", range(3))
def test_three_axes_are_every_pair_of_elements(axis):
    tx, rx = np.divmod(np.arange(64), 8)
    cube = np.moveaxis(pulses(tx, rx).reshape(8, 8, -1), 2, axis)
    fields = flat(traces=cube, emitter_numbers=None, receiver_numbers=None)
    assert_is_the_array(read_files(mat_v5(fields)).measurement, tx, rx)


def test_numbers_that_could_count_from_either_need_the_base():
    tx, rx = np.array([1, 2, 3, 6]), np.array([2, 4, 5, 1])
    data = npz(flat(traces=pulses(tx, rx), emitter_numbers=tx + 1, receiver_numbers=rx + 1))
    with pytest.raises(Refusal, match="--index-base"):
        read_files(data)
    assert_is_the_array(read_files(data, index_base=1).measurement, tx, rx)


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"receiver_numbers": RX + 1}, {}, "holds 8, but the 8 elements are numbered from 0 to 7"),
        ({"receiver_numbers": RX + 0.5}, {}, "holds 0.5"),
        ({"receiver_numbers": None}, {}, "--map receiver_numbers"),
        ({"emitter_numbers": TX[1:]}, {}, "35 values for 36 channels"),
        ({"emitter_numbers": None}, {}, "--backscatter"),
        ({"sample_rate_hz": None, "rate": RATE}, {}, r"(?s)--sample-rate-hz.*\n  rate"),
        ({"times": np.delete(np.arange(201), 90) / RATE}, {}, "even steps"),
        ({"times": 1e6 * TIMES}, {}, "make sample_rate_hz 25, not"),
        ({"traces": 1j * pulses()}, {}, "--demodulation-hz"),
        ({"path_mm": 3.0}, {}, "element_positions has none"),
        ({}, {"mapping": {"trace": "traces"}}, "no name 'trace'; use traces"),
        ({}, {"mapping": {"traces": "trace"}}, "is it traces"),
        ({}, {"mapping": {"wavenumbers": "wave_speed"}}, "wavenumbers has no effect"),
        ({"element_positions": np.arange(24.0).reshape(8, 3)}, {"dimension": 2}, "not 2-D"),
    ],
)
def test_a_fault_is_named(changes, options, cause):
    with pytest.raises(Refusal, match=cause):
        read_files(npz(flat(**changes)), **options)


@pytest.mark.parametrize("save", [npz, mat_v4, mat_v73])
def test_a_sweep_has_delay_background_and_zero_hertz(save):
    samples = np.column_stack([np.ones(6), echoes()])
    fields = variables(far_field=None, frequencies_hz=None, receiver_directions=None) | {
        "S11": samples,
        "freq_GHz": np.append(0, HERTZ / 1e9),
        "azimuth_deg": AZIMUTHS,
        "background": samples[0],
        "path_mm": 100.0 * np.arange(6),
    }
    upload = read_files(save(fields), mapping={"samples": "S11"})
    assert_is_the_scene(upload.measurement)
    np.testing.assert_allclose(upload.measurement.extra_path, np.arange(6) / 10)
    np.testing.assert_array_equal(upload.measurement.background.to_array(), echoes()[[0] * 6])
    assert [warning.code for warning in upload.warnings] == ["zero_frequency"]


def test_version_4_is_read_and_octave_s_text_gets_the_remedy():
    arguments = ["--backscatter", "--radius=0.15", "--json"]
    run = CliRunner().invoke(app, ["locate", str(CASES / "octave-and-v4/v4.mat"), *arguments])
    [body] = json.loads(run.stdout)["scatterers"]
    np.testing.assert_allclose(body["position"], [0.06, -0.03], atol=1e-3)
    with pytest.raises(Refusal, match="save -v7"):
        read_files((CASES / "octave-and-v4/octave.mat").read_bytes())


@quick
@given(
    save=st.sampled_from([npz, mat_v4, mat_v5, mat_v7, mat_v73]),
    dtype=st.sampled_from(["i2", "u1", "u2", ">i4", "f4", "f8"]),
    shape=st.tuples(st.integers(4, 9), st.integers(10, 20), st.integers(2, 3)),
    turns=st.tuples(*[st.sampled_from([np.asarray, np.transpose])] * 2),
    base=st.integers(0, 1),
    has_times=st.booleans(),
)
def test_any_type_and_orientation_gives_the_same_channels(
    save, dtype, shape, turns, base, has_times
):
    (channels, length, dimension), random = shape, np.random.default_rng(shape)
    values, elements = random.integers(200, size=(channels, length)), random.random((5, dimension))
    tx, rx = random.integers(5, size=(2, channels))
    tx[0], rx[1] = 0, 4
    fields = flat(
        traces=turns[0](values.astype(dtype)),
        element_positions=turns[1](elements),
        emitter_numbers=tx + float(base),
        receiver_numbers=rx + float(base),
        times=TIMES[:length] if has_times else None,
    )
    measurement = read_files(save(fields)).measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), values)
    np.testing.assert_array_equal(measurement.emitter_positions, elements[tx])
    np.testing.assert_array_equal(measurement.receiver_positions, elements[rx])


@settings(quick, max_examples=200)
@given(
    name=st.sampled_from(
        [*flat(), "times", "background", "extra_path", "emitter_positions", "rx_pos_x", "band_hz"]
    ),
    values=arrays.arrays(
        st.sampled_from(["f8", "i2", "c16", "?"]),
        st.lists(st.sampled_from([0, 1, 2, 3, 8, 36]), max_size=3).map(tuple),
    ),
)
def test_any_array_under_any_name_is_read_or_refused(name, values):
    try:
        outcome = read_files(npz(flat(traces=np.ones((36, 5))) | {name: values})).format
    except Refusal as refusal:
        outcome = refusal.problem.status
    assert outcome in ("npz", 422)


@quick
@given(changes=st.dictionaries(st.integers(0, 120), st.integers(0, 255), min_size=1, max_size=4))
def test_a_damaged_file_of_version_4_is_read_or_refused(changes):
    data = bytearray(mat_v4({"wave_speed": SPEED, "sample_rate_hz": RATE} | flat()))
    for place, byte in changes.items():
        data[place] = byte
    try:
        outcome = read_files(bytes(data)).format
    except Refusal as refusal:
        outcome = refusal.problem.status
    assert outcome in ("mat", 422)


@quick
@given(
    arrays.arrays(
        st.sampled_from(["u1", "i2", ">u2", "i4", "f2", ">f4", "f8", "c8", ">c16"]),
        arrays.array_shapes(min_dims=2, max_dims=2),
        elements={"allow_nan": False, "allow_infinity": False},
    )
)
def test_packing_keeps_every_value(values):
    text = PackedArray.from_array(values.T).model_dump_json()
    np.testing.assert_array_equal(PackedArray.model_validate_json(text).to_array(), values.T)


def test_a_rate_in_megahertz_is_not_taken_for_hertz():
    data = npz({"traces": np.ones((4, 4, 50)), "fs": 50})
    options = {"element_pitch": 0.001, "wave_speed": "water"}
    assert asked_for(data, **options) == ["sample_rate_hz"]
    for remedy in ({"sample_rate_hz": 5e7}, {"mapping": {"sample_rate_mhz": "fs"}}):
        assert read_files(data, **options, **remedy).measurement.traces.sample_rate_hz == 5e7


def test_bare_traces_are_asked_for_everything_at_once():
    asked = asked_for(npz({"traces": np.ones((4, 4, 50))}))
    assert asked == ["mapping.receiver_positions", "wave_speed", "sample_rate_hz"]
