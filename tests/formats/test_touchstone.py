"""Keywords, files that analysers write out of rule, and one file with a port for each antenna."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from mfmusic.cli import app
from mfmusic.errors import Refusal
from tests.support.instruments import (
    BODIES,
    HERTZ,
    LIGHT_SPEED,
    RECEIVERS,
    assert_is_the_scene,
    read_files,
    sweeps,
    zipped,
)

CASES = Path(__file__).parents[1] / "cases"
ANTENNAS = 0.4 * RECEIVERS  # [n][d], m
CABLES = np.arange(6) / 20  # [n], m
COUPLING = 0.01 * np.arange(36).reshape(6, 6)  # Not reciprocal, so that a swap shows.


def matrices():
    """[K][n][n]"""
    ways = np.linalg.norm(ANTENNAS[:, None] - BODIES, axis=2) + CABLES[:, None]
    one_way = np.exp(-2j * np.pi * HERTZ[:, None, None] * ways / LIGHT_SPEED)
    return 1e-3 * one_way @ one_way.transpose(0, 2, 1)


def multiport(values):
    lines = ["# Hz S RI R 50"]
    for hertz, matrix in zip(HERTZ, np.broadcast_to(values, (16, 6, 6)), strict=True):
        rows = (" ".join(f"{v.real:.12e} {v.imag:.12e}" for v in row) for row in matrix)
        lines.append(f"{hertz} " + "\n".join(rows))
    return "\n".join(lines).encode()


def antennas(header="Port,X (mm),Y (mm),Cable (m)", more="", rows=(3, 0, 1, 2, 5, 4)):
    body = [
        f"{n + 1},{1e3 * ANTENNAS[n, 0]},{1e3 * ANTENNAS[n, 1]},{CABLES[n]}{more}" for n in rows
    ]
    return "\n".join([header, *body]).encode()


def located(*arguments):
    run = CliRunner().invoke(app, ["locate", *map(str, arguments), "--radius=0.15", "--json"])
    assert run.exit_code == 0, run.output
    result = json.loads(run.stdout)
    return sorted(each["position"] for each in result["scatterers"]), result


def edited(old, new):
    files = sweeps(name="ch{}.s2p", ports=2, at=(2, 1), order="12_21")
    assert old in files["ch0.s2p"]
    return {name: data.replace(old, new) for name, data in files.items()}


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(Refusal, match=r"line 6: .* write \[two-port data order\]"):
        read_files(edited(b"Port Data Order", b"Port_Data_Order"), backscatter=True)


@pytest.mark.parametrize(
    ("old", "new"), [(b"R 50\n", b"R 50\n# Hz Z MA R 75\n"), (b"[End]", b"[End]\n[Saved] by\n1 2")]
)
def test_what_the_standard_ignores_is_ignored(old, new):
    assert_is_the_scene(read_files(edited(old, new), backscatter=True).measurement)


def test_an_extra_pair_in_a_one_port_file_is_left_out_with_a_note():
    positions, result = located(CASES / "s1p-extra-pair/index.csv", "--backscatter")
    np.testing.assert_allclose(positions, [[0.06, -0.03]], atol=1e-3)
    assert {w["code"]: w["severity"] for w in result["warnings"]}["extra_columns"] == "note"


def test_a_reflection_in_two_port_files_is_pointed_out():
    index = CASES / "reflection-in-s2p/index.csv"
    run = CliRunner().invoke(app, ["locate", str(index), "--backscatter", "--radius=0.15"])
    assert "S21" in run.stdout.splitlines()[0]
    assert "--parameter" in run.stdout
    assert "S11" in run.stdout
    positions, _ = located(index, "--backscatter", "--parameter=S11")
    np.testing.assert_allclose(positions, [[0.06, -0.03]], atol=1e-3)


@pytest.mark.parametrize("argument", ["ring.s6p", "ring.csv"])
def test_the_command_finds_the_bodies_in_a_multiport_file(tmp_path, argument):
    (tmp_path / "ring.s6p").write_bytes(multiport(matrices() + COUPLING))
    (tmp_path / "empty.s6p").write_bytes(multiport(COUPLING))
    table = antennas("port,x,y,cable,background_file\n,mm,mm,m,", ",empty.s6p")
    (tmp_path / "ring.csv").write_bytes(table)
    np.testing.assert_allclose(located(tmp_path / argument)[0], BODIES[::-1], atol=2e-3)


@pytest.mark.parametrize("pack", [dict, zipped])
@pytest.mark.parametrize(("parameter", "channels"), [(None, 24), ("Sij", 20), ("Sii", 4)])
def test_each_channel_has_its_ports_antennas(pack, parameter, channels):
    table = antennas("no,a (mm),Y (mm),cable_m", rows=(3, 0, 1, 2, 5))
    files = pack({"run.s6p": multiport(COUPLING), "where.txt": table})
    upload = read_files(files, parameter=parameter, mapping={"port": "no", "x": "a (mm)"})
    measurement = upload.measurement
    receivers, emitters = (
        np.linalg.norm(np.array(end)[:, None] - ANTENNAS, axis=2).argmin(axis=1)
        for end in (measurement.receiver_positions, measurement.emitter_positions)
    )
    assert upload.summary.endswith("of 5 ports")
    assert len(receivers) == channels  # S11 is zero.
    np.testing.assert_allclose(measurement.receiver_positions, ANTENNAS[receivers])
    np.testing.assert_allclose(
        measurement.far_field.to_array()[:, 0], COUPLING[receivers, emitters]
    )
    np.testing.assert_allclose(measurement.extra_path, CABLES[receivers] + CABLES[emitters])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (antennas(rows=(0, 1, 1)), "row 4.* has a row already"),
        (antennas().replace(b"\n1,", b"\n0,"), "has the ports 1 to 6"),
        (antennas("port,x_mm,y,cable_m"), "only some lengths have a unit"),
        (antennas("port,x_mm,y (inch),cable_m"), "needs the unit m, cm"),
    ],
)
def test_a_fault_in_the_table_of_ports_is_named(table, cause):
    with pytest.raises(Refusal, match=cause):
        read_files({"run.s6p": multiport(COUPLING), "antennas.csv": table})
