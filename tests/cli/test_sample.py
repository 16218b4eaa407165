import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("name", "tolerance"), [("turntable", 5e-4), ("array", 5e-5), ("scan", 1e-3)]
)
def test_the_printed_command_finds_the_printed_positions(run, name, tolerance):
    printed = run("sample", name, "my lab/run").stdout
    truth = np.array(re.findall(r"^  (\S+), (\S+)$", printed, re.M), dtype=float)
    command = shlex.split(printed.splitlines()[-1])[1:]
    result = json.loads(run(*command, "--json").stdout)

    assert result["trusted"]
    found = sorted(body["position"] for body in result["scatterers"])
    np.testing.assert_allclose(found, sorted(truth.tolist()), atol=tolerance)


def test_a_sample_may_be_written_again_but_replaces_no_other_file(run):
    run("sample", "array", "lab")
    run("sample", "array", "lab")
    Path("lab/index.csv").write_text("mine")
    assert "index.csv exists already" in run("sample", "turntable", "lab", status=1).stderr
    assert Path("lab/index.csv").read_text() == "mine"
    assert sorted(path.name for path in Path("lab").iterdir()) == ["capture.mat", "index.csv"]
    assert "cannot write" in run("sample", "turntable", "lab/index.csv", status=1).stderr
