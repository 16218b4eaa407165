import zipfile

import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.readers import read
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions
from tests.support.instruments import (
    HERTZ,
    UNITS,
    assert_is_the_scene,
    echoes,
    read_files,
    sweeps,
    touchstone,
    zipped,
)

TWO_PORT = {"name": "ch{}.s2p", "ports": 2, "at": (2, 1)}
NOISE = b"! noise\n0.5 0.7 0.64 69 0.38\n5 2.7 0.46 -33 0.40\n"


def scene_of(files, **options):
    return read_files(files, backscatter=True, **options).measurement


def edited(files, old, new):
    assert any(old in data for data in files.values())
    return {name: data.replace(old, new) for name, data in files.items()}


@pytest.mark.parametrize(
    "dialect",
    [
        *({"form": form, "unit": unit} for form in ("RI", "MA", "DB") for unit in UNITS),
        *({"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")),
        *(TWO_PORT | {"order": order} for order in (None, "21_12", "12_21")),
        TWO_PORT | {"at": (1, 2), "columns": {"parameter": "s12"}},
        TWO_PORT | {"name": "ch{}.ts", "order": "12_21"},
        TWO_PORT | {"name": "run 3/CH{}.S2P"},
        TWO_PORT | {"name": "ch{}.txt"},
        {"name": "ch{}.s4p", "ports": 4, "at": (4, 2), "columns": {"parameter": "S42"}},
        {"name": "ch{}.s10p", "ports": 10, "at": (10, 2), "columns": {"parameter": "S10_2"}},
        {"columns": {"parameter": "", "background_file": ""}},
    ],
    ids=str,
)
def test_every_dialect_gives_the_scene(dialect):
    upload = read_files(sweeps(**dialect), backscatter=True)
    assert_is_the_scene(upload.measurement)
    assert (upload.format, upload.warnings) == ("sweep-index", [])


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"\n", b"\r\n"), (b"\n", b"\r"), (b"# GHz S RI R 50", b"#ri r 75"), (b" ", b"\t")],
)
def test_the_layout_of_the_text_does_not_matter(old, new):
    assert_is_the_scene(scene_of(edited(sweeps(), old, new)))


def test_decimal_commas():
    files = sweeps()
    files["ch2.s1p"] = files["ch2.s1p"].replace(b".", b",")
    assert_is_the_scene(scene_of(files))


@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_matrix(half):
    files = sweeps(**TWO_PORT, order="21_12")
    pair = b" 2.500000000000e-01 -5.000000000000e-01"
    files = edited(files, pair + pair, pair)
    files = edited(files, b"[Network", f"[Matrix Format] {half}\n[Network".encode())
    assert_is_the_scene(scene_of(files))


def test_a_background_is_kept_with_its_path_removed_too():
    clutter = 0.3 * np.exp(1j * HERTZ / 1e9)
    delay = np.exp(-2j * np.pi * HERTZ * 7.3 / 3e8)
    files = sweeps(
        echoes() * delay + clutter, columns={"background_file": "e.s1p", "path_m": "7.3"}
    )
    measurement = scene_of(files | {"e.s1p": touchstone(clutter).encode()}, wave_speed=3e8)
    net = measurement.far_field.to_array() - measurement.background.to_array()
    np.testing.assert_allclose(net, echoes(), atol=1e-10)


def test_the_path_follows_the_time_convention():
    delayed = echoes() * np.exp(-2j * np.pi * HERTZ * 60 / 3e8 * 1.01)
    files = sweeps(delayed.conj(), columns={"path_m": "60.6"})
    measurement = scene_of(files, time_convention="exp(-iwt)", wave_speed=3e8)
    np.testing.assert_allclose(measurement.far_field.to_array(), echoes().conj(), atol=1e-10)


@pytest.mark.parametrize("noise", [b"", NOISE])
@pytest.mark.parametrize("steps", [np.r_[0:10, 6:16], np.r_[0:9, 8:16], np.r_[15:-1:-1]])
def test_segments_are_read_whole_and_noise_is_not(steps, noise):
    files = sweeps(echoes()[:, steps], hertz=HERTZ[steps], **TWO_PORT)
    measurement = scene_of({name: data + noise * ("ch" in name) for name, data in files.items()})
    np.testing.assert_allclose(measurement.frequencies_hz, HERTZ[np.sort(steps)])
    np.testing.assert_allclose(measurement.far_field.to_array(), echoes()[:, np.sort(steps)])


def test_version_2_noise_is_not_read():
    files = sweeps(**TWO_PORT, order="12_21")
    assert_is_the_scene(scene_of(edited(files, b"[End]", b"[Noise Data]\n" + NOISE + b"[End]")))


def test_a_point_at_zero_hertz_is_left_out_with_a_warning():
    upload = read_files(edited(sweeps(), b"R 50\n", b"R 50\n0 1 0\n"), backscatter=True)
    assert_is_the_scene(upload.measurement)
    assert [warning.code for warning in upload.warnings] == ["zero_frequency"]


def two_port(**changes):
    return touchstone(echoes()[3], **{"ports": 2, "at": (2, 1)} | changes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (two_port(hertz=HERTZ + 1e5), r"ch3.s2p.* 250100000 Hz.*ch0.s2p.* 250000000 Hz"),
        (two_port().rsplit("\n", 2)[0], r"ch3.s2p.* 15 frequencies.*ch0.s2p.* 16"),
        (two_port().rsplit(" ", 4)[0], "ch3.s2p: line 19 has 5 numbers"),
        (two_port(order="12_21").rsplit("\n", 3)[0], "declares 16 frequencies but holds 15"),
        (touchstone(echoes()[3]), "line 4 has 3 numbers"),
        (two_port().replace("\n0.5 ", "\nO.5 "), "line 5: 'o.5' is not a number"),
        (two_port().replace("\n0.5 ", "\nnan "), "ch3.s2p.*not finite"),
        (two_port().replace(" S ", " Z "), "Z-parameters"),
        (two_port() + two_port(unit="MHz"), "line 22 changes the unit"),
        ("", "ch3.s2p: no option line"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_faulty_sweep_is_named(text, cause):
    with pytest.raises(Refusal, match=cause):
        scene_of(sweeps(**TWO_PORT) | {"ch3.s2p": text.encode()})


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (sweeps(columns={"parameter": "S21"}), "row 2.*S21.*1 port"),
        (sweeps(name="ch{}.s3p", ports=3), "3 ports.*parameter"),
        (sweeps(columns={"path_m": "far"}), "row 2.*path_m"),
        (sweeps(columns={"background_file": "gone.s1p"}), "gone.s1p.* missing"),
        (sweeps(columns={"background_file": "empty/ch0.s1p"}), "another folder.*zip"),
        (touchstone(echoes()[0]).encode(), "Touchstone.*index.*receiver_azimuth_deg"),
        ({k: v for k, v in sweeps().items() if "ch" in k}, "index.*Touchstone"),
        (sweeps() | {"other.csv": sweeps()["index.csv"]}, "2 sweep indexes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_index_is_explained(files, cause):
    with pytest.raises(Refusal, match=cause):
        scene_of(files)


def test_windows_paths_work_on_disk_and_in_a_zip(tmp_path):
    files = sweeps(name="myVNA/ChNo{}.S1p")
    files["index.csv"] = files["index.csv"].lower().replace(b"myvna/", b".\\myvna\\")
    (tmp_path / "myVNA").mkdir()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    source = Source.from_path(tmp_path / "index.csv")
    assert_is_the_scene(read(source, ReadOptions(backscatter=True), Limits()).measurement)
    litter = {"__MACOSX/run/._index.csv": b"\0\5", "run/": b"", "run/notes.txt": b"Bench 3\n"}
    archive = zipped(litter | {f"run/{name}": data for name, data in files.items()})
    assert_is_the_scene(scene_of(archive))


@pytest.mark.parametrize("name", ["gone/ch0.s1p", "index.csv/ch0.s1p", "x" * 300 + ".s1p"], ids=len)
def test_a_file_that_cannot_be_on_the_disk_is_refused_by_name(tmp_path, name):
    (tmp_path / "index.csv").write_text(f"file,receiver_azimuth_deg\n{name},0\n")
    with pytest.raises(Refusal, match=name[:20]):
        read(Source.from_path(tmp_path / "index.csv"), ReadOptions(backscatter=True), Limits())


@pytest.mark.parametrize("path", ["{folder}/ch0.s1p", "../{name}/ch0.s1p", "ch0.s1p"])
def test_an_upload_or_a_zip_reaches_nothing_on_disk(tmp_path, monkeypatch, path):
    files = sweeps()
    (tmp_path / "ch0.s1p").write_bytes(files.pop("ch0.s1p"))
    files = edited(files, b"ch0.s1p", path.format(folder=tmp_path, name=tmp_path.name).encode())
    (tmp_path / "run.zip").write_bytes(zipped(files))
    monkeypatch.chdir(tmp_path)
    for source in (Source.from_upload(files, Limits()), Source.from_path(tmp_path / "run.zip")):
        with pytest.raises(Refusal, match="missing"):
            read(source, ReadOptions(backscatter=True), Limits())


@pytest.mark.parametrize(
    ("data", "limits", "status", "cause"),
    [
        (zipped({"zeros": bytes(10**5)}), {"max_body_bytes": 10**4}, 413, "expands"),
        (zipped({f"{n}": b"" for n in range(105)}), {"max_channels": 1}, 413, "over 104 files"),
        (zipped(sweeps()), {"max_samples": 95}, 413, "96 samples"),
        (zipped(sweeps(), zipfile.ZIP_BZIP2), {}, 422, "Deflate"),
        (zipped({"inner.zip": zipped(sweeps())}), {}, 422, "inside a zip"),
        (zipped({}), {}, 422, "holds no file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_zip_is_bounded(data, limits, status, cause):
    with pytest.raises(Refusal, match=cause) as refusal:
        read_files(data, Limits(**limits), backscatter=True)
    assert refusal.value.problem.status == status


@pytest.mark.parametrize("cell", ["4.25 m", "4.25m", "425 cm"])
def test_a_cell_may_carry_its_unit(cell):
    plain, own = (
        read_files(sweeps(columns={"path_m": text}), backscatter=True) for text in ("4.25", cell)
    )
    assert own.measurement == plain.measurement
    with pytest.raises(Refusal, match=r"'4\.25 Hz' is not a finite number"):
        read_files(sweeps(columns={"path_m": "4.25 Hz"}), backscatter=True)


@pytest.mark.parametrize("line", ["#", "# ! defaults", "# GHz S MA R 5.000000E+01", "#GHZ MA R50"])
def test_any_option_line_begins_a_multi_port_file(line):
    text = touchstone(echoes()[0], form="MA", ports=3).replace("# GHz S MA R 50", line)
    files = {"ring.s3p": text.encode(), "ports.csv": b"port,x_m,y_m\n1,1,0\n2,0,1\n3,-1,0\n"}
    np.testing.assert_allclose(read_files(files).measurement.far_field.to_array()[0], echoes()[0])
