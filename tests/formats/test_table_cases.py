"""The tables of tests/cases, from the file to the bodies."""

import json
from pathlib import Path

import pytest

from mfmusic.formats.readers import open_path, read
from mfmusic.limits import Limits
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client import ReadOptions, ReconstructionRequest
from tests.support.dialects import IN_AIR
from tests.support.scenes import worst_error

CASES = Path(__file__).parents[1] / "cases"
ONE = [[0.06, -0.03]]


@pytest.mark.parametrize(
    ("name", "bodies", "notes"),
    [
        ("path-and-background/path.csv", ONE, []),
        ("path-and-background/background.csv", ONE, []),
        ("own-titles", [[0.06, 0.02], [-0.04, 0.07], [-0.02, -0.09]], []),
        ("analyser-csv/index-pna.csv", ONE, []),
        ("analyser-csv/index-rs.csv", ONE, []),
        ("zero-hertz", ONE, [("zero_frequency", "note")]),
    ],
)
def test_a_case_gives_its_bodies(name, bodies, notes):
    options, limits = ReadOptions(backscatter=True, **IN_AIR), Limits()
    upload = read(open_path(CASES / name, options, limits), options, limits)
    assert [(warning.code, warning.severity) for warning in upload.warnings] == notes
    request = ReconstructionRequest(measurement=upload.measurement, region={"radius": 0.15})
    reply = json.loads(reconstruct(request.model_dump_json().encode(), TaskContext(limits)))
    found = [body["position"] for body in reply["scatterers"]]
    assert len(found) == len(bodies)
    assert worst_error(found, bodies) < 0.002
    assert reply["trusted"]
