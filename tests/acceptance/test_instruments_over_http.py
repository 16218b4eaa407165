"""What instruments record, through a running service."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.score import judge
from tests.support.shared_data import DATA, fresnel_scene, measured_scenes, needs_shared_data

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


@needs_shared_data
def test_sixteen_channels_of_two_large_discs_are_no_trusted_void(client):
    scene = fresnel_scene("twodielTM_4f.txt")
    rows = np.random.default_rng(0).permutation(len(scene.values))[:16]
    few = scene.but(
        values=scene.values[rows], incident=scene.incident[rows], receivers=scene.receivers[rows]
    )
    result = client.reconstruct(few.measurement(), radius=0.1)
    assert result.scatterers or not result.trusted


def located(case, options="--backscatter"):
    options += " --wave-speed 299792458 --time-convention +iwt --radius 0.15 --json"
    command = [sys.executable, "-m", "mfmusic", "locate", CASES / case / "t.csv"]
    reply = json.loads(subprocess.run(command + options.split(), capture_output=True).stdout)
    return reply, {warning["code"] for warning in reply["warnings"]}


def test_a_creeping_wave_is_no_second_body():
    (sphere,) = located("metal-sphere")[0]["scatterers"]
    assert sphere["position"] == pytest.approx([0.06, -0.03], abs=0.015)  # its radius


def test_mirror_images_are_named():
    reply, codes = located("iq-imbalance")
    assert "iq_imbalance" in codes
    assert not reply["trusted"]


def test_a_constant_offset_is_no_unremarked_body():
    reply, codes = located("constant-offset")
    assert len(reply["scatterers"]) == 2 + ("on_the_axis" in codes)


def test_reversed_incidence_is_named_and_no_larger_radius_advised():
    reply, codes = located("reversed-incidence", options="")
    assert "reversed_incidence" in codes
    assert "outside_region" not in codes
    assert not reply["trusted"]
