"""Every code block of the README and docs/ is run, and gives what its page says."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import mfmusic
from mfmusic.cli import app
from tests.docs.elsewhere import ELSEWHERE
from tests.docs.pages import PAGES, README, ROOT, blocks, every_page, text_of
from tests.docs.reader import Reader, check_flags, commands
from tests.support import instruments

EXAMPLES = Path("service/mfmusic/examples")


@pytest.fixture
def reader(service_url, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lay_out_files()
    earlier = {job.id for job in client.jobs().jobs}
    yield Reader(service_url, client)
    for job_id in {job.id for job in client.jobs().jobs} - earlier:
        client.delete(job_id)


def lay_out_files():
    """The files that the pages take their reader to have."""
    shutil.copytree(ROOT / EXAMPLES, EXAMPLES)
    request = json.loads((EXAMPLES / "paper-example-1.json").read_bytes())
    Path("request.json").write_text(json.dumps(request | {"grid": {"points_per_axis": 11}}))
    Path("run.zip").write_bytes(instruments.zipped(instruments.sweeps()))
    for name in ("run-1.mat", "run-2.mat"):
        Path(name).write_bytes(instruments.mat_v5(instruments.variables()))
    rows = ["frequency_hz,receiver_azimuth_deg,real,imag"]
    for (channel, step), sample in np.ndenumerate(instruments.echoes()):
        hertz, azimuth = instruments.HERTZ[step], instruments.AZIMUTHS[channel]
        rows.append(f"{hertz},{azimuth},{sample.real},{sample.imag}")
    Path("run-1.csv").write_text("\n".join(rows))
    k = 2 * np.pi * instruments.HERTZ / instruments.LIGHT_SPEED
    for azimuth in (0, 45, 90):  # of a body at (0.1, 0), with 6 m of path
        echo = 1e-6 * k**2 * np.exp(-1j * k * (6 - 0.2 * np.cos(np.radians(azimuth))))
        for folder, samples in (("sweeps", echo + 0.3), ("empty", 0 * echo + 0.3)):
            Path(folder).mkdir(exist_ok=True)
            Path(folder, f"{azimuth:03}.s1p").write_text(instruments.touchstone(samples), "utf-8")


def assert_found(positions, truth, tolerance):
    found = sorted(np.asarray(positions).tolist())
    np.testing.assert_allclose(found, sorted(np.asarray(truth).tolist()), atol=tolerance)


def check_sample(names, outputs, printed):
    """Also each tutorial: both ways find the positions that the sample printed."""
    truth = np.array(re.findall(r"^  (\S+), (\S+)$", outputs[0], re.M), dtype=float)
    assert_found(names["result"].positions, truth, 0.005 * np.abs(truth).max())
    assert names["result"].trusted
    assert "\nTrusted" in outputs[1]
    assert "3 scatterers" in outputs[1]
    assert len(list(Path().glob("*.png"))) == 1


def check_api(names, outputs, printed):
    assert len(json.loads(outputs[0])["scatterers"]) == 3
    assert_found(names["result"].positions, [[0.5, 0]], 0.01)


def check_cli(names, outputs, printed):
    assert "2 scatterers" in outputs[0]
    assert "2 scatterers" in outputs[3]
    rows = list(csv.DictReader(Path("results.csv").read_text().splitlines()))
    for name in "run-1", "run-2":
        own = [row for row in rows if row["file"] == f"{name}.mat"]
        found = [[float(row[axis]) for axis in "xyz" if row[axis]] for row in own]
        assert_found(found, instruments.BODIES, 1e-4)
        assert Path(f"out-{name}.png").exists()


def check_client(names, outputs, printed):
    assert_found(names["results"][0].positions, names["bodies"], 1e-4)
    np.testing.assert_array_equal(np.load("I1.npy"), names["image"])
    assert "music.hankel_bound" in printed


def check_core(names, outputs, printed):
    found = [scatterer.position for scatterer in names["result"].scatterers]
    assert_found(found, [body.position for body in names["bodies"]], 0.05)
    assert names["image"].shape == (101, 101)


def check_formats(names, outputs, printed):
    assert [json.loads(reply)["format"] for reply in outputs] == ["sweep-index", "mat"]


def check_touchstone(names, outputs, printed):
    assert "1 scatterer within" in outputs[0]
    assert " 0.1000" in outputs[0]


def check_variables(names, outputs, printed):
    assert len(mfmusic.read("run.npz").wavenumbers) == 16
    assert "3 scatterers in the box" in outputs[-1]


def check_medium(names, outputs, printed):
    assert "\nTrusted" in outputs[1]
    assert len(names["result"].scatterers) == 3
    assert names["medium"].wave_speed == pytest.approx(1.2e8, rel=0.04)


def check_frames(names, outputs, printed):
    for bodies in names["frame"].tracks.values(), names["result"].scatterers:
        assert {body.track for body in bodies} == {0, 1}
        assert_found([body.velocity for body in bodies], [[0, 0], [0.1, 0]], 1e-3)


def check_jobs(names, outputs, printed):
    assert json.loads(outputs[1])["status"] == "succeeded"
    assert np.load("I1.npy").shape == (11, 11, 11)


def check_planning(names, outputs, printed):
    assert names["result"].warnings == []
    assert_found(names["result"].positions, names["bodies"], 1e-4)


def check_simulation(names, outputs, printed):
    assert_found(names["result"].positions, [body.position for body in names["bodies"]], 0.05)
    assert json.loads(Path("scenes/random-2d.jsonl").read_text())["truth"]


OUTCOMES = {
    "README.md": check_sample,
    "turntable.md": check_sample,
    "array.md": check_sample,
    "scan.md": check_sample,
    "api.md": check_api,
    "cli.md": check_cli,
    "client.md": check_client,
    "core.md": check_core,
    "formats.md": check_formats,
    "touchstone.md": check_touchstone,
    "variables.md": check_variables,
    "medium.md": check_medium,
    "frames.md": check_frames,
    "jobs.md": check_jobs,
    "planning.md": check_planning,
    "simulation.md": check_simulation,
}


@pytest.mark.parametrize(**every_page)
def test_the_examples_work(page, reader, capsys):
    for language, block in blocks(page):
        reader.try_block(language, block)
    if check := OUTCOMES.get(page.name):
        check(reader.names, reader.outputs, capsys.readouterr().out)


@pytest.mark.parametrize(("start", "cover"), ELSEWHERE.items(), ids=list(ELSEWHERE))
def test_what_is_not_run_here_is_in_the_manual_and_has_its_cover(start, cover):
    lines = [line for page in PAGES for _, block in blocks(page) for line in commands(block)]
    assert any(line.startswith(start) for line in lines)
    if cover:
        file, _, test = cover.partition("::")
        assert test in (ROOT / file).read_text(encoding="utf-8")


def test_the_examples_in_the_help_have_real_flags():
    root = typer.main.get_command(app)
    epilogs = "\n".join(command.epilog or "" for command in (root, *root.commands.values()))
    examples = [line for line in epilogs.splitlines() if line.startswith("mfmusic ")]
    assert examples
    for example in examples:
        check_flags(shlex.split(example.partition(">")[0])[1:])


def test_the_commands_for_each_kind_of_file_have_real_flags():
    examples = re.findall(r"\| `mfmusic (.*?)` \|", text_of(README))
    assert examples
    for example in examples:
        check_flags(shlex.split(example))
