"""Time and memory are estimated before the work, and plans and simulations follow the limits."""

import gc
import json
import tracemalloc
import weakref

import httpx
import numpy as np
import pytest

from mfmusic import core
from mfmusic.core import scaled
from mfmusic.core.imaging.hankel import decompose, matrix_shape
from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from mfmusic.settings import Settings
from mfmusic.tasks.admission import admitted_site
from mfmusic.tasks.budget import size_limits
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.cost import steps_of
from mfmusic.tasks.plan import plan
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic.tasks.simulation import simulate
from mfmusic_client import JobRequest, PackedArray, ReconstructionRequest
from tests.support.service import running_service


def request_of(channels, frequencies, highest=20.0, *, near=False, **fields):
    """One body in the unit disc, seen from all round."""
    angles = np.linspace(0, 6, channels)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    k, body = np.linspace(highest / frequencies, highest, frequencies), np.array([0.3, -0.2])
    paths = 2 * np.linalg.norm(3 * ring - body, axis=1) if near else -2 * ring @ body
    samples = PackedArray.from_array(k**2 * np.exp(1j * np.outer(paths, k)))
    measurement = {
        "wavenumbers": k.tolist(),
        "receiver_positions" if near else "receiver_directions": (3 * ring).tolist(),
        "backscatter": True,
        "far_field": samples.model_dump(),
    }
    return {"measurement": measurement, "region": {"radius": 1}} | fields


def run(task, request, **limits):
    return json.loads(task(json.dumps(request).encode(), TaskContext(Limits(**limits))))


def test_the_service_refuses_what_cannot_end_in_time_and_names_the_remedy():
    request = request_of(4, 4002, method="music", music={"hankel_bound": 2000})
    env = {"MFMUSIC_REQUEST_TIME_LIMIT_SECONDS": "10", "MFMUSIC_JOB_TIME_LIMIT_SECONDS": "15"}
    with (
        running_service(env=env) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=60) as http,
    ):
        ranks = {name: value for name, value in request.items() if name != "method"}
        for route, body, setting in (
            ("reconstructions", request, "REQUEST"),
            ("rank-estimates", ranks, "REQUEST"),
            ("jobs", request, "JOB"),
        ):
            problem = http.post(f"/v1/{route}", json=body).json()
            assert (problem["status"], problem["code"]) == (422, "time_limit")
            assert problem["errors"][0]["field"] == "music.hankel_bound"
            assert f"leave it out, or raise MFMUSIC_{setting}_TIME" in problem["detail"]
        reply = http.post("/v1/reconstructions", json=request | {"music": {}}).json()
    assert reply["scatterers"][0]["position"] == pytest.approx([0.3, -0.2], abs=1e-3)


def test_what_only_a_job_has_time_for_is_sent_there():
    grid = {"points_per_axis": 2800}
    request, limits = request_of(8000, 16, near=True, grid=grid), Settings().limits
    with pytest.raises(Refusal, match=r"grid\.points_per_axis: .*/v1/jobs"):
        admitted_site(ReconstructionRequest.model_validate(request), limits)
    admitted_site(JobRequest.model_validate(request), limits)
    admitted_site(ReconstructionRequest.model_validate(request), limits.untimed())


def test_the_fit_is_not_refused_for_its_time():
    reply = run(reconstruct, request_of(12, 32), request_time_limit_seconds=1e-9)
    assert len(reply["scatterers"]) == 1


@pytest.mark.parametrize(
    ("shape", "fields", "blamed"),
    [
        ((32, 200), {"method": "music", "music": {"hankel_bound": 99}}, "music.hankel_bound"),
        ((12, 32), {"grid": {"points_per_axis": 1000}}, "grid.points_per_axis"),
        ((400, 32), {"scatterer_count": 2}, "scatterer_count"),
        ((6, 200, 1200), {"time_budget_s": 0.2}, "region"),
    ],
)
def test_memory_is_refused_only_where_it_would_be_taken(shape, fields, blamed):
    request = request_of(*shape, **fields)
    tracemalloc.start()
    try:
        run(reconstruct, request)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    parsed = ReconstructionRequest.model_validate(request)
    # LAPACK's own memory is not traced.
    admitted_site(parsed, Limits(max_memory_bytes=int(1.3 * peak)))
    with pytest.raises(Refusal, match="MFMUSIC_MAX_MEMORY_BYTES") as refused:
        admitted_site(parsed, Limits(max_memory_bytes=peak // 10))
    problem = refused.value.problem
    assert (problem.status, problem.code, problem.errors[0].field) == (413, "out_of_memory", blamed)


@pytest.mark.parametrize(("frequencies", "bound"), [(40, None), (900, None), (300, 20)])
def test_the_estimate_counts_the_matrices_that_are_decomposed(frequencies, bound):
    request = request_of(3, frequencies, method="music", music={"hankel_bound": bound})
    parsed = ReconstructionRequest.model_validate(request)
    site = admitted_site(parsed, Limits())
    data = site.data
    spaces = decompose(data, bound, False)
    assert matrix_shape(data, bound) == (spaces.rows, spaces.bound + 1, spaces.step)
    assert f"{spaces.rows} by {spaces.bound + 1}" in steps_of(parsed, site, 0)[0].name


def test_a_measurement_is_scaled_once_and_not_held(monkeypatch):
    made, original = [], scaled.ScaledData

    def counted(**fields):
        data = original(**fields)
        made.append(weakref.ref(data))
        return data

    monkeypatch.setattr(scaled, "ScaledData", counted)
    run(reconstruct, request_of(12, 32, near=True))
    gc.collect()
    assert [data() for data in made] == [None]


def test_plans_follow_the_limits():
    request = {"radius": 1, "scatterer_count": 1, "resolution": 1e-4, "dimension": 2}
    with pytest.raises(Refusal, match="at most 20,001 frequencies"):
        run(plan, request)
    assert len(run(plan, request, max_frequencies=10**5)["setup"]["wavenumbers"]) > 20_001
    for limit in ("max_channels", "max_frequencies", "max_samples"):
        with pytest.raises(Refusal, match="fewer scatterers"):
            run(plan, request | {"resolution": 1}, **{limit: 3})


def test_simulations_follow_the_limits():
    def scene(model):
        setup = request_of(8, 8)["measurement"]
        del setup["far_field"]
        body = {"position": [0, 0], "radius": 0.01, "q1": 1}
        return {"setup": setup, "bodies": [body], "model": model}

    large = {"wavenumbers": np.linspace(1, 2, 20_000), "receivers": [[1, 0]] * 101}
    with pytest.raises(core.InputError, match="2,000,000 samples"):
        core.simulate([], incident=[[0, 1]], **large)
    raised = size_limits(Limits(max_samples=2_020_000))
    made = core.simulate([], incident=[[0, 1]], limits=raised, **large)
    assert made.recording.values.shape == (101, 20_000)
    for model in ("point", "finite"):
        with pytest.raises(Refusal, match="too much time"):
            run(simulate, scene(model), request_time_limit_seconds=1e-6)
    with pytest.raises(Refusal, match="memory"):
        run(simulate, scene("finite"), max_memory_bytes=1000)
