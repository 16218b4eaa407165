"""Samples travel packed, and as lists to a service that knows no packed arrays."""

import json

import httpx
import numpy as np
import pytest

import mfmusic_client as mf
from tests.support import near_scenes as near


def problem(status, code, *fields):
    errors = [{"field": field, "message": "refused"} for field in fields]
    document = {"title": "", "status": status, "detail": "", "code": code, "errors": errors}
    return httpx.Response(status, json=document)


def samples_in(request):
    return json.loads(request.content)["measurement"]["far_field"]


@pytest.mark.parametrize("dtype", ["<c8", "<c16"])
def test_a_sweep_travels_in_its_own_precision(scripted, sent, job_reply, dtype):
    values = near.spectra(near.paths()).astype(dtype)
    measurement = near.sweep(values)
    scripted(job_reply()).submit(measurement, **near.BOX)
    array = mf.PackedArray(**samples_in(sent[0]))
    assert array.dtype == dtype
    np.testing.assert_array_equal(array.to_array(), values)
    assert measurement.far_field.real == values.real.tolist()


def test_an_older_service_gets_lists_and_no_new_field(scripted, sent, job_reply, measurement):
    refusal = problem(422, "invalid_request", "measurement.far_field.real")
    client = scripted(refusal, job_reply())
    client.submit(measurement, radius=1), client.submit(measurement, radius=1)
    assert ["real" in samples_in(request) for request in sent] == [False, True, True]
    assert json.loads(sent[1].content)["region"] == {"radius": 1}


def test_another_refusal_is_not_answered_with_lists(scripted, sent, measurement):
    with pytest.raises(mf.InvalidRequestError):
        scripted(problem(422, "invalid_request", "music.rank")).submit(measurement, radius=1)
    assert len(sent) == 1


def test_a_key_that_came_with_lists_still_gives_its_job(client, http, measurement):
    body = mf.JobRequest(measurement=measurement, region={"radius": 1})
    headers = {"Idempotency-Key": "sent as lists"}
    first = http.post("/v1/jobs", content=body.model_dump_json(exclude_none=True), headers=headers)
    job = client.submit(measurement, radius=1, idempotency_key="sent as lists")
    assert job.id == first.json()["id"]
    client.delete(job)


def test_a_dump_has_no_field_that_the_first_release_would_refuse(measurement):
    assert mf.Region(radius=1).model_dump() == {"radius": 1, "center": None}
    assert set(measurement.model_dump()) == {
        *("wavenumbers", "frequencies_hz", "wave_speed", "time_convention", "wavenumber_power"),
        *("receiver_directions", "incident_directions", "backscatter", "far_field", "background"),
    }
    assert mf.Measurement(**measurement.model_dump()) == measurement
