import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mfmusic.cli.reports import with_uncertainty
from mfmusic_client import Reconstruction
from tests.support.jobs import comparable
from tests.support.pictures import brightest, heat_maps
from tests.support.scenes import point_scene, worst_error
from tests.support.shared_data import DATA, FRESNEL_CENTERS, needs_shared_data


def positions_in_table(text):
    return np.array(re.findall(r"(\S+) \+/-", text), dtype=float).reshape(-1, 2)


def test_the_table_gives_positions_and_the_fit(run, write_scene, bodies):
    text = run("locate", write_scene()).stdout
    np.testing.assert_allclose(positions_in_table(text), bodies, atol=0.02)
    assert "2 scatterers within 5 of the origin" in text
    assert "Fit: model point" in text


def test_without_a_region_the_sweep_bounds_one(run, write_scene, bodies):
    text = run("locate", write_scene(region=None)).stdout
    np.testing.assert_allclose(positions_in_table(text), bodies, atol=0.02)
    assert re.search(r"2 scatterers within 5\.0\d* of the origin", text)


@pytest.mark.parametrize(
    ("value", "std", "radius", "text"),
    [
        (1.23456, 0.0123, 5, "1.235 +/- 0.012"),
        (1.23456, 0.0996, 5, "1.23 +/- 0.10"),
        (-0.0001, 0.02, 5, "0.000 +/- 0.020"),
        (12345.6, 234.0, 5e4, "12350 +/- 230"),
        (2.0000000001, 3e-15, 5, "2.000000 +/- 3e-15"),
        (1.23456, None, 5, "1.235"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, std, radius, text):
    assert with_uncertainty(value, std, radius) == text


def test_json_is_the_reply_of_the_service_here_or_there(run, write_scene, http, service_url):
    name = write_scene()
    reply = http.post("/v1/reconstructions", content=Path(name).read_bytes()).json()
    for extra in (["--plot", "a.pdf"], ["--server", service_url]):
        outcome = run("locate", name, "--json", *extra)
        assert comparable(json.loads(outcome.stdout)) == comparable(reply)
        assert not outcome.stderr
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_flags_override_a_request_file_whose_other_fields_hold(run, write_scene, bodies):
    name = write_scene(method="music", scatterer_count=3, grid={"points_per_axis": 5}, label="a")
    text = run("locate", name, "--json", "--count", 2, "--center", "-0.5,0").stdout
    result = Reconstruction.model_validate_json(text)
    assert result.method == "music"
    assert worst_error(result.positions, bodies) < 0.1
    assert result.indicators.I2.grid.axes[0] == [-5.5, -3, -0.5, 2, 4.5]


def test_a_batch_outlives_a_bad_file_and_keeps_its_pictures_apart(run, write_scene):
    Path("bad.csv").write_text("nothing to see")
    files = [write_scene("a/x.json"), "bad.csv", "absent.csv", write_scene("b/X.json")]
    outcome = run("locate", *files, "--json", "--plot", "p.svg", status=1)
    lines = [json.loads(line) for line in outcome.stdout.splitlines()]

    assert [Path(line["file"]) for line in lines] == list(map(Path, files))
    assert [line["result"] is None for line in lines] == [False, True, True, False]
    assert [line["error"] is None for line in lines] == [True, False, False, True]
    assert sorted(path.name for path in Path().glob("*.svg")) == ["p-X-2.svg", "p-x.svg"]
    assert "2 of 4 files failed" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.json"], "absent.json: No such file"),
        (["scene.json", "--radius", "5000"], "--radius: the region is"),
        (["scene.json", "--center", "1,2,3"], "--center: the directions are 2-D"),
        (["scene.json", "--count", "-1"], "--count: "),
        (["scene.json", "--layout", "sideways"], "--layout: "),
        (["scene.json", "--plot", "no/a.png"], "there is no directory no"),
        (["scene.json", "--plot", "scene.json"], "ends in .png"),
        (["scene.json", "--server", "somewhere"], "--server: give the service's URL"),
        (["forward.json"], "bound none"),
        (["typo.json"], "metod: unknown field"),
    ],
)
def test_an_error_is_one_line(run, write_scene, arguments, words):
    write_scene(), write_scene("typo.json", metod="music")
    forward = point_scene([[1.0, 1.0]], receivers=np.eye(2)[[0, 0]]).measurement()
    write_scene("forward.json", measurement=forward.model_dump(exclude_none=True), region=None)
    outcome = run("locate", *arguments, status=1)
    [line] = outcome.stderr.splitlines()
    assert words in line
    assert not outcome.stdout


def test_a_folder_of_several_measurements_is_refused_with_what_it_holds(run, write_scene):
    write_scene(), write_scene("other.json")
    first, *rest = run("locate", ".", status=1).stderr.splitlines()
    assert first.startswith("Error: .: ")
    assert any("other.json" in line for line in rest)


def test_a_server_that_is_down_is_reported_once(run, write_scene, monkeypatch):
    monkeypatch.setattr("mfmusic_client._retries._ABSENT_SERVICE_SECONDS", 0)
    with socket.socket() as reserved:  # Bound, but not listening.
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = run("locate", write_scene(), "scene.json", "--server", url, status=1)
    [line] = outcome.stderr.splitlines()
    assert url.removeprefix("http://") in line


@needs_shared_data
def test_the_two_fresnel_cylinders_are_reported_and_drawn(run):
    name = "twodielTM_8f.txt"
    text = run("locate", DATA / "fresnel" / name, "--radius", 0.1, "--plot", "out.png").stdout
    panel = heat_maps(Path("out.png").read_bytes())[0]
    top, bottom = np.array_split(panel, 2)
    drawn = [brightest(top, [-0.1, 0], [0.1, 0.1]), brightest(bottom, [-0.1, -0.1], [0.1, 0])]

    assert worst_error(positions_in_table(text), FRESNEL_CENTERS[name]) < 0.005
    assert worst_error(drawn, FRESNEL_CENTERS[name]) < 0.015  # Inside the bodies.


def test_help_has_examples_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mfmusic", "locate", "--help"]
    outcome = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "Examples" in outcome.stdout
    assert not re.search(r"\| +(numpy|scipy|matplotlib|mfmusic_client)\b", outcome.stderr)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_real_batch_with_a_terminal_an_ascii_console_and_a_closed_pipe(write_scene, tmp_path):
    name = write_scene("測定[b].json")
    ours, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "mfmusic", "locate", *[name] * 50],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "TERM": "xterm"},
    ) as process:
        first = process.stdout.readline()
        process.stdout.close()
    shown = os.read(ours, 2**16).decode("cp1252")
    os.close(ours), os.close(terminal)

    assert first.startswith(rb"\u6e2c\u5b9a[b].json: 12 channels")
    assert "0/50" in shown
    assert process.returncode == 1
    assert not re.search("Traceback|Error|Exception", shown)
