import json
import subprocess
import sys

import pytest

PLAN = "plan --radius 1 --count 1 --resolution 0.5 --time-convention +iwt --json --wave-speed"


@pytest.mark.parametrize(
    ("text", "speed"), [("light", 299792458), ("Air", 343), ("water", 1480), ("1.2e8", 1.2e8)]
)
def test_a_wave_speed_by_name_or_number(run, text, speed):
    assert json.loads(run(*PLAN.split(), text).stdout)["setup"]["wave_speed"] == speed


@pytest.mark.parametrize("text", ["cheese", "0", "nan", "2..1"])
def test_a_bad_wave_speed(run, text):
    assert "--wave-speed" in run("locate", "a.csv", "--wave-speed", text, status=2).stderr


@pytest.mark.parametrize("command", ["", "locate", "plan", "sample", "serve", "simulate"])
def test_a_switch_shows_no_value(run, command):
    assert "bool" not in run(*command.split(), "--help").stdout.lower()


@pytest.mark.parametrize(
    ("words", "said"), [("--version", "mfmusic "), ("locate a.csv", "a.csv: ")]
)
def test_a_quick_answer_loads_no_numpy(words, said, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "mfmusic", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert said in done.stdout + done.stderr
    assert "numpy" not in done.stderr
