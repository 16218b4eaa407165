import json
from pathlib import Path

import pytest

from mfmusic_client import Reconstruction
from tests.support.scenes import worst_error

PLAN = ["plan", "--radius", 0.1, "--count", 1, "--resolution", 0.02, "--dimension", 2]
IN_HERTZ = ["--wave-speed", 299792458, "--time-convention", "+iwt"]


def located(run, name):
    return Reconstruction.model_validate_json(run("locate", name, "--json").stdout).positions


def test_locate_finds_a_quick_scene(run):
    flags = ["--body", "2,1", "--body", "-1,-3", "--radius", 5, "--noise", 0.05]
    run("simulate", *flags, "-o", "scene.json")
    assert worst_error(located(run, "scene.json"), [[2, 1], [-1, -3]]) < 0.05
    assert run("simulate", *flags).stdout == Path("scene.json").read_text()


def test_a_plan_in_hertz_can_be_simulated_and_located(run):
    Path("plan.json").write_text(run(*PLAN, *IN_HERTZ, "--backscatter", "--json").stdout)
    run("simulate", "plan.json", "--body", "0.03,-0.02", "--radius", 0.1, "-o", "scene.json")
    assert worst_error(located(run, "scene.json"), [[0.03, -0.02]]) < 0.002
    assert "x (m)" in run("locate", "scene.json").stdout


def test_a_pulse_turns_a_plan_into_traces_that_can_be_located(run):
    Path("plan.json").write_text(run(*PLAN, *IN_HERTZ, "--backscatter", "--json").stdout)
    flags = ["--body", "0.03,-0.02", "--radius", 0.1, "--pulse", "1e10,8e9,8e10,400,-2.5e-9"]
    run("simulate", "plan.json", *flags, "--noise", 0.02, "-o", "scene.json")
    traces = json.loads(Path("scene.json").read_text())["measurement"]["traces"]
    assert (traces["values"]["shape"][1], traces["start_time_s"]) == (400, -2.5e-9)
    assert worst_error(located(run, "scene.json"), [[0.03, -0.02]]) < 0.002


def test_a_request_file_gives_what_the_service_gives(run, http):
    setup = json.loads(run(*PLAN, "--json").stdout)["setup"]
    body = {"position": [0.01, 0.02], "radius": 0.002, "q1": 2}
    request = {"setup": setup, "bodies": [body], "model": "point", "noise": 0.1, "seed": 3}
    Path("request.json").write_text(json.dumps(request), encoding="utf-16")
    expected = http.post("/v1/simulations", json=request).json()["measurement"]
    assert json.loads(run("simulate", "request.json").stdout) == {"measurement": expected}


def test_the_plan_lists_the_sweep_and_every_receiver(run):
    setup = json.loads(run(*PLAN, *IN_HERTZ, "--json").stdout)["setup"]
    heading, table = run(*PLAN, *IN_HERTZ).stdout.split("\n\n")
    assert f"{len(setup['frequencies_hz'])} frequencies" in heading
    rows = [list(map(float, line.split()[1:3])) for line in table.splitlines()[1:]]
    assert worst_error(rows, setup["receiver_directions"]) < 1e-4


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([*PLAN, "--wave-speed", 343], 1, "--time-convention: "),
        (["simulate", "absent.json"], 1, "absent.json"),
        (["simulate", "--body", "9,9", "--radius", 1], 1, "outside the region"),
        (["simulate", "--body", "0,0", "--radius", 1, "-o", "."], 1, "is a directory"),
        (["simulate", "--body", "1", "--radius", 1], 2, "two or three"),
        (["simulate", "plan.json", "--pulse", "1,2"], 2, "four or five"),
        (["simulate", "--body", "0,0", "--radius", 1, "--pulse", "1,1,9,99"], 2, "needs a FILE"),
    ],
)
def test_errors_name_their_cause(run, arguments, status, words):
    assert words in run(*arguments, status=status).stderr
