"""The verdict and the time budget, between a request and the core."""

import json
import math
import time

import pytest

import mfmusic_client as wire
from mfmusic.tasks import job, reconstruction
from mfmusic.tasks.budget import search_seconds
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.picture import describe
from mfmusic.tasks.rank_estimate import estimate_rank
from tests.support.scenes import point_scene

BODIES = [[3.0, -1.0], [-2.0, 1.5]]


def request_of(receivers=12, **fields):
    measurement = point_scene(BODIES, receivers=receivers, noise=0.05).measurement()
    return wire.ReconstructionRequest(measurement=measurement, region={"radius": 5}, **fields)


def reply_to(request):
    return json.loads(reconstruction.reconstruct(request.model_dump_json().encode(), TaskContext()))


@pytest.mark.parametrize(("method", "severity"), [("auto", "note"), ("music", "warning")])
def test_an_unmet_theorem_casts_doubt_on_music_alone(method, severity):
    request = request_of(3, method=method, scatterer_count=2)
    reply = reply_to(request)
    severities = {each["code"]: each["severity"] for each in reply["warnings"]}
    assert severities["too_few_directions_i2"] == severity
    assert reply["trusted"] is (method == "auto")
    caption = " ".join(describe(request, wire.Reconstruction(**reply), "title").notes)
    assert ("too_few_directions_i2" in caption) is (method == "music")


def test_a_warning_of_the_task_ends_trust_too():
    request = request_of(method="music", scatterer_count=2)
    assert reply_to(request)["trusted"]
    samples = request.measurement.far_field
    samples.imag = [[0.0] * len(row) for row in samples.imag]
    reply = reply_to(request)
    assert not reply["trusted"]
    body = request.model_dump_json(include={"measurement", "region"}).encode()
    for document in (reply, json.loads(estimate_rank(body, TaskContext()))):
        first = document["warnings"][0]
        assert (first["code"], first["severity"]) == ("no_phase", "warning")


@pytest.mark.parametrize("codes", [[], ["dependent_directions"]])
def test_any_warning_of_an_earlier_release_ends_trust(codes):
    reply = reply_to(request_of())
    del reply["trusted"], reply["fit"]["detection_limit"]
    reply["warnings"] = [{"code": code, "message": "Text."} for code in codes]
    result = wire.Reconstruction.model_validate_json(json.dumps(reply))
    assert result.trusted is (not codes)
    assert result.fit.detection_limit is None


def test_a_budget_is_written_only_when_it_is_given():
    assert "time_budget_s" not in request_of().model_dump()
    assert request_of(time_budget_s=2).model_dump()["time_budget_s"] == 2


@pytest.mark.parametrize(
    ("fields", "limit", "spent", "seconds"),
    [
        ({}, math.inf, 1, None),
        ({"time_budget_s": 3}, 300, 1, 2),
        ({"time_budget_s": 3}, math.inf, 4, 0.001),
        ({"time_budget_s": 1000}, 100, 1, 88.5),
        ({"grid": {"points_per_axis": 10_000}}, 100, 1, 64.5),
        ({"grid": {"points_per_axis": 100_000}}, 100, 1, 24),
    ],
)
def test_the_search_gets_the_time_that_is_left(fields, limit, spent, seconds):
    assert search_seconds(request_of(**fields), limit, spent) == pytest.approx(seconds)


@pytest.mark.parametrize(("module", "task"), [(reconstruction, "reconstruct"), (job, "run")])
def test_parsing_counts_against_the_budget(monkeypatch, module, task):
    budgets, parse, deadlines = [], module.parse, reconstruction.deadlines

    def slow_parse(*arguments):
        time.sleep(0.2)
        return parse(*arguments)

    def spy(time_budget_s):
        budgets.append(time_budget_s)
        return deadlines(time_budget_s)

    monkeypatch.setattr(module, "parse", slow_parse)
    monkeypatch.setattr(reconstruction, "deadlines", spy)
    getattr(module, task)(request_of(time_budget_s=60).model_dump_json().encode(), TaskContext())
    assert 0 < budgets[0] <= 59.8
