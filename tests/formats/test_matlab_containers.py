"""Cells, arrays of structures, parts of variables, and BRAIN's structure."""

import struct
import zlib

import h5py
import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.readers.hdf5 import process
from mfmusic_client import Layer
from tests.support.instrument_files import ELEMENTS, RX, TX, capture, damaged_copies
from tests.support.instruments import (
    assert_is_the_scene,
    codes,
    mat_v5,
    mat_v7,
    mat_v73,
    outcomes,
    read_files,
    variables,
)

CUBE = np.random.default_rng(0).normal(size=(10, 40, 10))  # [emitter][sample][receiver]
WATER = {"wave_speed": "water", "sample_rate_hz": 1e6}


@pytest.fixture(autouse=True)
def _without_a_process_for_each_file(monkeypatch):
    monkeypatch.setattr(process, "read_apart", process.read_here)


def in_v5(name, elements):
    """A cell of arrays, or an array of structures from dictionaries."""
    is_cell = not isinstance(elements[0], dict)
    values = np.empty(len(elements), object if is_cell else [(key, object) for key in elements[0]])
    for number, element in enumerate(elements):
        values[number] = element if is_cell else tuple(element.values())
    return lambda others: mat_v7(others | {name: values})


def in_v73(name, elements):
    def refer(file, path, arrays):
        stored = []
        for number, values in enumerate(arrays):
            dataset = file.create_dataset(f"#refs#/{path}{number}", data=np.atleast_2d(values).T)
            stored.append([dataset.ref])
        return file.create_dataset(path, data=stored, dtype=h5py.ref_dtype)

    def amend(file):
        if not isinstance(elements[0], dict):
            refer(file, name, elements).attrs["MATLAB_class"] = np.bytes_("cell")
            return
        for key in elements[0]:
            refer(file, f"{name}/{key}", [element[key] for element in elements])

    return lambda others: mat_v73(others, amend)


both_versions = pytest.mark.parametrize("contain", [in_v5, in_v73])


@both_versions
def test_a_cell_for_each_emitter_is_a_full_matrix(contain):
    data = contain("data", list(CUBE))({})
    measurement = read_files(
        data, mapping={"traces": "data"}, element_pitch=1e-3, **WATER
    ).measurement
    traces = measurement.traces.values.to_array()
    np.testing.assert_array_equal(traces[23], CUBE[2, :, 3])
    assert (measurement.emitter_positions[23], measurement.receiver_positions[23]) == (
        [2e-3, 0],
        [3e-3, 0],
    )


@both_versions
def test_a_structure_for_each_trace_and_for_each_layer(contain):
    shots = [{"signal": CUBE[n, :, 0], "x": 0.01 * n} for n in range(10)]
    shots[4]["signal"] = np.zeros((0, 0))
    mapping = {"traces": "shots.signal", "receiver_position_x": "shots.x"}
    upload = read_files(contain("shots", shots)({}), mapping=mapping, backscatter=True, **WATER)
    expected = np.where(np.arange(10)[:, None] == 4, np.nan, CUBE[:, :, 0])
    np.testing.assert_array_equal(upload.measurement.traces.values.to_array(), expected)
    assert upload.measurement.receiver_positions[9] == [0.09, 0]

    layers = [{"wave_speed": 1e8, "depth": np.zeros((0, 0))}, {"wave_speed": 2e8, "depth": 0.5}]
    upload = read_files(contain("layers", layers)(variables()))
    assert upload.measurement.layers == [Layer(wave_speed=1e8), Layer(wave_speed=2e8, depth=0.5)]
    assert codes(upload) == []


@both_versions
def test_the_elements_of_a_mixed_cell_have_their_own_names(contain):
    data = contain("run", [1e-6 * np.arange(40), CUBE[0]])({})
    mapping = {"times": "run{1}", "traces": "run{2}"}
    options = {"backscatter": True, "wave_speed": 1480, "trace_spacing": 1e-3}
    measurement = read_files(data, mapping=mapping, **options).measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), CUBE[0].T)


@pytest.mark.parametrize("part", ["cube(2:6,:,3)", "cube[1:6, :, 2]"])
def test_a_line_of_a_plane_scan(part):
    options = {"trace_spacing": 1e-3, "backscatter": True, "layout": "channels-by-frequencies"}
    upload = read_files(mat_v5({"cube": CUBE}), mapping={"traces": part}, **options, **WATER)
    np.testing.assert_array_equal(upload.measurement.traces.values.to_array(), CUBE[1:6, :, 2])
    assert codes(upload) == []


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("cube(:,:,0)", "not within 1 to 10"),
        ("cube(3)", "each of its 3 axes"),
        ("cube[::2]", "FIRST:LAST"),
    ],
)
def test_a_bad_subscript_is_named(part, words):
    with pytest.raises(Refusal, match=words):
        read_files(mat_v5({"cube": CUBE}), mapping={"traces": part})


def test_a_workspace_full_of_cells_is_still_read():
    assert_is_the_scene(read_files(in_v5("notes", [1.0] * 11_000)(variables())).measurement)


def test_damaged_cells_are_refused_or_read():
    cells = np.empty(3, object)
    cells[:] = list(CUBE[:3, :8, :3])
    options = {"mapping": {"traces": "data"}, "element_pitch": 1e-3, **WATER}
    assert (
        {200, 422}
        <= outcomes(damaged_copies(mat_v5({"data": cells}), 200), **options)
        <= {200, 413, 422}
    )


def test_a_compressed_variable_may_lack_its_end_marker():
    plain, rest = mat_v5(variables()), b""
    data, at = plain[:128], 128
    while at < len(plain):
        size = 8 + struct.unpack_from("<I", plain, at + 4)[0]
        deflater = zlib.compressobj()
        rest = deflater.compress(plain[at : at + size]) + deflater.flush(zlib.Z_SYNC_FLUSH)
        last, data = data, data + struct.pack("<II", 15, len(rest)) + rest
        at += size
    assert_is_the_scene(read_files(data).measurement)
    with pytest.raises(Refusal, match="damaged or cut short"):
        read_files(last + struct.pack("<II", 15, len(rest) - 12) + rest[:-12])


def brain(**changes):
    array = {f"el_{axis}c": ELEMENTS[:, at] for at, axis in enumerate("xyz")}
    fields = {"time_data": capture()[0].T, "tx": TX + 1, "rx": RX + 1, "array": array}
    return {"exp_data": fields | {"time": 5e-6 + np.arange(80) / 25e6} | changes}


@pytest.mark.parametrize("save", [mat_v7, mat_v73])
@pytest.mark.parametrize(
    ("changes", "speeds"),
    [
        ({"material": {"vel_spherical_harmonic_coeffs": 6300}}, (6300, None)),
        ({"ph_velocity": 5900, "time_data": capture()[0].T + 1j}, (5900, None)),
        ({}, (None, [1400, 6500])),
    ],
)
def test_brain_s_structure_needs_no_option(save, changes, speeds):
    upload = read_files(save(brain(**changes)))
    measurement = upload.measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), capture()[0])
    np.testing.assert_allclose(measurement.receiver_positions, ELEMENTS[RX, :2])
    np.testing.assert_allclose(measurement.emitter_positions, ELEMENTS[TX, :2])
    assert (measurement.wave_speed, measurement.wave_speed_range) == speeds
    assert measurement.traces.start_time_range_s == pytest.approx([4.2e-6, 5.1e-6], abs=2e-7)
    assert set(codes(upload)) == {"assumed"}


def test_options_override_brain_s_structure():
    options = {"wave_speed": 1480, "start_time_s": 4e-6, "element_pitch": 2e-3}
    measurement = read_files(mat_v7(brain(ph_velocity=5900)), **options).measurement
    assert (measurement.wave_speed, measurement.traces.start_time_s) == (1480, 4e-6)
    assert measurement.receiver_positions[-1] == [6e-3, 0]
