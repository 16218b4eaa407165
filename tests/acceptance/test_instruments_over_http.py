"""What instruments record, through a running service."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.score import judge
from tests.support.shared_data import DATA, measured_scenes, needs_shared_data

FAMILIES = sorted(path.stem for path in DATA.glob("instruments/*.jsonl") if path.stem != "slips")
CASES = Path(__file__).parents[1] / "cases"


def fault_of(http, scene):
    return judge(scene, http.post("/v1/reconstructions", json=scene["request"]).json()).fault


@needs_shared_data
@pytest.mark.parametrize("family", FAMILIES)
def test_first_scene_of_each_benchmark_family(http, family):
    with (DATA / "instruments" / f"{family}.jsonl").open() as lines:
        assert not fault_of(http, json.loads(next(lines)))


@needs_shared_data
@pytest.mark.parametrize(
    "family", ["pins-32-elements", "pins-5-elements", "rebars", "phantom", "fresnel-wild-samples"]
)
def test_measured_data(http, family):
    assert not fault_of(http, measured_scenes()[family][0])


def test_a_creeping_wave_is_no_second_body():
    options = "--backscatter --wave-speed 299792458 --time-convention +iwt --radius 0.15 --json"
    command = [sys.executable, "-m", "mfmusic", "locate", CASES / "metal-sphere" / "t.csv"]
    reply = json.loads(subprocess.check_output(command + options.split()))
    (sphere,) = reply["scatterers"]
    assert sphere["position"] == pytest.approx([0.06, -0.03], abs=0.015)  # its radius
