import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest


def located(run, name, tolerance, *flags):
    """The medium that the printed command finds, if it also finds the printed positions."""
    printed = run("sample", name, "my lab/run").stdout
    truth = np.array(re.findall(r"^  (\S+), (\S+)$", printed, re.M), dtype=float)
    command = shlex.split(printed.splitlines()[-1])[1:]
    result = json.loads(run(*command, *flags, "--json").stdout)

    assert result["trusted"]
    found = sorted(body["position"] for body in result["scatterers"])
    np.testing.assert_allclose(found, sorted(truth.tolist()), atol=tolerance)
    return result["medium"]


@pytest.mark.parametrize(
    ("name", "tolerance", "flags"),
    [("turntable", 5e-4, []), ("array", 5e-5, []), ("scan", 1e-3, ["--wave-speed", "1.2e8"])],
)
def test_the_printed_command_finds_the_printed_positions(run, name, tolerance, flags):
    located(run, name, tolerance, *flags)


def test_the_scan_finds_its_own_speed(run):
    assert located(run, "scan", 3e-3)["wave_speed"] == pytest.approx(1.2e8, rel=0.005)


def test_the_immersed_block_is_found_with_its_holes(run):
    [block] = located(run, "immersion", 5e-4)["layers"]
    assert block["wave_speed"] == pytest.approx(5920, rel=0.015)
    assert block["depth"] == pytest.approx(0.016, abs=5e-5)
    assert block["slope"] == pytest.approx([np.tan(np.radians(2))], abs=1e-3)


def test_a_sample_may_be_written_again_but_replaces_no_other_file(run):
    run("sample", "array", "lab")
    run("sample", "array", "lab")
    Path("lab/index.csv").write_text("mine")
    assert "index.csv exists already" in run("sample", "turntable", "lab", status=1).stderr
    assert Path("lab/index.csv").read_text() == "mine"
    assert sorted(path.name for path in Path("lab").iterdir()) == ["capture.mat", "index.csv"]
    assert "cannot write" in run("sample", "turntable", "lab/index.csv", status=1).stderr
