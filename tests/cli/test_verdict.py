"""The verdict leads the report, and the notes are folded away."""

import json
from pathlib import Path

import mfmusic_client as wire
from mfmusic.cli.reports import reconstruction_report
from tests.support.scenes import point_scene


def test_warnings_lead_and_notes_are_only_named(run, write_scene, bodies):
    few = point_scene(bodies, receivers=3, noise=0.05).measurement()
    name = write_scene(measurement=few.model_dump(exclude_none=True), scatterer_count=2)
    lines = run("locate", name).stdout.splitlines()
    assert lines[1].startswith("Trusted")
    assert "--notes" in lines[-1]
    assert "too_few_directions_i2" in lines[-1]
    assert "Note (too_few_directions_i2): I2 is sure" in run("locate", name, "--notes").stdout
    lines = run("locate", name, "--method", "music").stdout.splitlines()
    assert lines[1].startswith("NOT TRUSTED")
    assert lines[2].startswith("Warning (")


def test_an_empty_answer_gives_its_detection_limit(run, write_scene):
    name = write_scene()
    request = wire.ReconstructionRequest.model_validate_json(Path(name).read_text())
    reply = json.loads(run("locate", name, "--json").stdout)
    reply["scatterers"], reply["fit"]["detection_limit"] = [], 0.0123
    text = reconstruction_report(name, request, wire.Reconstruction(**reply), None, False)
    assert "a body of strength 0.012 or more would have been found" in text


def test_a_budget_must_be_above_zero(run, write_scene):
    assert "above zero" in run("locate", write_scene(), "--time-budget", 0, status=2).stderr
