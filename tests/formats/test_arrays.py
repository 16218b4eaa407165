import io
import os

import h5py
import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.readers.hdf5 import process
from mfmusic.limits import Limits
from tests.support.instruments import (
    HERTZ,
    RECEIVERS,
    assert_is_the_scene,
    echoes,
    mat_v5,
    mat_v7,
    mat_v73,
    npz,
    read_files,
    sweeps,
    variables,
    zipped,
)

MAT = [mat_v5, mat_v7, mat_v73]
every_format = pytest.mark.parametrize("save", [npz, *MAT])


@pytest.fixture(autouse=True)
def _without_a_process_for_each_file(request, monkeypatch):
    if "crash" not in request.node.name:
        monkeypatch.setattr(process, "read_apart", process.read_here)


def test_a_refusal_leaves_the_process_kept_for_a_crash():
    with pytest.raises(Refusal, match="--time-convention") as refusal:
        read_files(mat_v73(variables(time_convention=None)))
    assert refusal.value.problem.errors[0].field == "time_convention"


def test_a_crash_of_hdf5_is_a_damaged_file(tmp_path, monkeypatch):
    # Which bytes crash the library differs between its versions, so a stand-in does it.
    (tmp_path / "h5py.py").write_text(
        "import os\nfrom unittest.mock import MagicMock\n"
        "def File(*_): os._exit(134)\ndef __getattr__(_): return MagicMock\nh5z = MagicMock()\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(Refusal, match="damaged"):
        read_files(mat_v73(variables()))


@every_format
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"far_field": echoes().T, "frequencies_hz": HERTZ[:, None]},
        {"receiver_directions": RECEIVERS.T, "frequencies_hz": HERTZ.astype("u4")},
    ],
)
def test_any_orientation_gives_the_scene(save, changes):
    upload = read_files(save(variables(**changes)))
    assert_is_the_scene(upload.measurement)
    assert (upload.format, upload.warnings) == ("npz" if save is npz else "mat", [])


@pytest.mark.parametrize("save", MAT)
def test_structures_may_hold_the_fields(save):
    fields = variables(far_field={"real": echoes().real, "imag": echoes().imag})
    upload = read_files(save({"run": fields, "region": {"radius": 0.2, "center": [0.0, 0.1]}}))
    assert_is_the_scene(upload.measurement)
    assert (upload.region.radius, upload.region.center) == (0.2, [0.0, 0.1])
    with pytest.raises(Refusal, match="several measurements"):
        read_files(save({"first": fields, "second": fields}))


@every_format
def test_one_incident_direction_and_a_background_are_kept(save):
    fields = variables(backscatter=False, incident_directions=[0.6, 0.8], background=echoes().T / 2)
    measurement = read_files(save(fields)).measurement
    assert measurement.incident_directions == [[0.6, 0.8]]
    np.testing.assert_array_equal(measurement.background.to_array(), echoes() / 2)


@every_format
@pytest.mark.parametrize(
    ("square", "channels", "count"), [("far_field", 6, 6), ("receiver_directions", 2, 16)]
)
def test_a_square_matrix_needs_the_layout(save, square, channels, count):
    samples, receivers = echoes()[:channels, :count], 2 * RECEIVERS[:channels]
    fields = variables(
        far_field=samples, receiver_directions=receivers, frequencies_hz=HERTZ[:count]
    )
    with pytest.raises(Refusal, match=f"{square} is square.*--layout") as refusal:
        read_files(save(fields))
    assert refusal.value.problem.errors[0].field == "layout"
    turned = fields | {square: fields[square].T}
    for layout, saved in [("channels-by-frequencies", fields), ("frequencies-by-channels", turned)]:
        measurement = read_files(save(saved), layout=layout).measurement
        np.testing.assert_array_equal(measurement.far_field.to_array(), samples)
        np.testing.assert_array_equal(measurement.receiver_directions, receivers)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_unit_vectors_show_which_way_round_a_square_matrix_is(turn):
    fields = variables(far_field=echoes()[:2], receiver_directions=turn(RECEIVERS[:2]))
    assert read_files(npz(fields)).measurement.receiver_directions == RECEIVERS[:2].tolist()
    rotation = [[0.6, 0.8], [-0.8, 0.6]]  # Its columns are unit vectors too.
    with pytest.raises(Refusal, match="--layout"):
        read_files(npz(fields | {"receiver_directions": turn(rotation)}))


def test_backscatter_may_come_with_its_incident_directions():
    assert_is_the_scene(read_files(npz(variables(incident_directions=-RECEIVERS))).measurement)
    with pytest.raises(Refusal, match="exactly one"):
        read_files(npz(variables(incident_directions=RECEIVERS)))


def test_a_single_array_is_told_from_an_npz():
    np.save(file := io.BytesIO(), echoes())
    with pytest.raises(Refusal, match="savez"):
        read_files(file.getvalue())


@every_format
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"time_convention": None}, "--time-convention"),
        ({"far_field": None, "S": echoes()}, r"(?s)a variable far_field.*holds:.*\n  S "),
        ({"far_field": echoes()[:, 1:]}, r"\[6, 15\], but there are 16"),
        ({"far_field": echoes() * np.nan}, r"NaN or infinity at \[0, 0\]"),
        ({"receiver_directions": RECEIVERS[1:]}, "has 6 channels"),
        ({"wavenumbers": HERTZ / 5e7}, "both wavenumbers and frequencies_hz"),
        ({"wave_speed": "fast"}, "wave_speed: give a number, a range .* water"),
    ],
)
def test_a_fault_is_named(save, changes, cause):
    with pytest.raises(Refusal, match=cause):
        read_files(save(variables(**changes)))


@every_format
def test_a_misspelt_variable_is_pointed_out(save):
    [warning] = read_files(save(variables(backgrund=echoes()))).warnings
    assert "backgrund" in warning.message


@pytest.mark.parametrize("save", [npz, mat_v5])
def test_objects_are_never_loaded(save):
    objects = np.array([1.0, "two"], dtype=object)
    assert_is_the_scene(read_files(save(variables(notes=objects))).measurement)
    with pytest.raises(Refusal, match=r"far_field (is an object|differ in shape or in kind)"):
        read_files(save(variables(far_field=objects)))


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_reads_no_other_file(tmp_path, way):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["speed"] = [343.0]

    def point_outside(file):
        if way == "link":
            file["wave_speed"] = h5py.ExternalLink(other, "speed")
        elif way == "storage":
            file.create_dataset("wave_speed", (1,), "u1", external=[(other, 0, 1)])
        else:
            layout = h5py.VirtualLayout((1,), "f8")
            layout[:] = h5py.VirtualSource(other, "speed", (1,))
            file.create_virtual_dataset("wave_speed", layout)

    with pytest.raises(Refusal, match=r"wave_speed is .* a link"):
        read_files(mat_v73(variables(wave_speed=None), point_outside))


def test_a_declared_size_is_refused_before_it_is_allocated():
    shape, header = (10**6, 10**6), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    for data in (
        zipped({"far_field.npy": header.getvalue()}),
        mat_v73({}, lambda file: file.create_dataset("far_field", shape, "f8", chunks=(9, 9))),
        mat_v5({"far_field": echoes()}).replace(
            np.array(echoes().shape, "i4").tobytes(), np.array(shape, "i4").tobytes()
        ),
    ):
        with pytest.raises(Refusal, match="declares 1,000,000,000,000 values") as refusal:
            read_files(data)
        assert refusal.value.problem.status == 413


@pytest.mark.parametrize("save", [npz, mat_v7])
def test_expansion_is_bounded(save):
    with pytest.raises(Refusal, match="expands to over"):
        read_files(save(variables(spare=np.zeros(10**5))), Limits(max_body_bytes=10**5))


@pytest.mark.parametrize("save", [npz, *MAT, lambda _: zipped(sweeps())])
def test_a_damaged_file_is_refused_or_read(save):
    data, random = save(variables()), np.random.default_rng(1)
    for length in np.linspace(8, len(data) - 9, 12, dtype=int):
        with pytest.raises(Refusal) as refusal:
            read_files(data[:length])
        assert refusal.value.problem.status == 422
    if save is mat_v73:
        return  # Wrong bytes could crash this process.
    statuses = set()
    for _ in range(25):
        damaged = np.frombuffer(data, "u1").copy()
        damaged[random.integers(len(data), size=8)] = random.integers(256, size=8)
        try:
            read_files(damaged.tobytes(), backscatter=True)
        except Refusal as error:
            statuses.add(error.problem.status)
    assert {422} <= statuses <= {413, 422}
