"""The job routes of one real service, with one worker and small limits."""

import base64
import io
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mfmusic_client import Grid
from tests.support.jobs import body_of, comparable, long_body, quick_body, serving_jobs, truth
from tests.support.scenes import point_scene, worst_error
from tests.support.service import wait_until


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs")


@pytest.fixture(scope="module")
def jobs(directory):
    with serving_jobs(directory, max_queued_jobs=3, max_inline_grid_points=500**2) as jobs:
        yield jobs


def download(jobs, job_id, indicator):
    reply = jobs.http.get(f"/v1/jobs/{job_id}/grids/{indicator}", params={"format": "npy"})
    return np.load(io.BytesIO(reply.raise_for_status().content))


def stored_bytes(directory):
    return sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())


def test_a_job_gives_the_direct_result_and_keeps_its_request(jobs):
    label, grid = "Probe 'ä'; \"data\":null\x00<b>", {"points_per_axis": 500}
    body = quick_body(label=label, grid=grid)
    accepted = jobs.post(body)
    job = jobs.finished(accepted.json()["id"])
    direct = jobs.http.post("/v1/reconstructions", content=quick_body(grid=grid)).json()

    assert (job["status"], job["label"], job["progress"]) == ("succeeded", label, 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert comparable(job["result"]) == comparable(direct)
    assert jobs.http.get(accepted.headers["Location"] + "/request").content == body
    for name, indicator in direct["indicators"].items():
        assert download(jobs, job["id"], name).data == memoryview(
            np.frombuffer(base64.b64decode(indicator["grid"]["data"]), "<f4").reshape(500, 500)
        )
    assert jobs.http.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_a_large_grid_is_only_a_file_and_progress_never_falls(jobs):
    job_id = jobs.submit(quick_body(grid={"points_per_axis": 2000, "indicators": ["I1"]}))
    seen = []
    wait_until(lambda: seen.append(jobs.get(job_id)["progress"]) or seen[-1] == 1, "it succeeds")
    grid = Grid(**jobs.result(job_id)["indicators"]["I1"]["grid"])
    values = download(jobs, job_id, "I1")

    assert seen == sorted(seen)
    with pytest.raises(ValueError, match="download"):
        grid.to_array()
    top = np.unravel_index(values.argmax(), grid.shape)
    peak = [axis[index] for axis, index in zip(grid.axes, top, strict=True)]
    assert worst_error(np.array([peak]), truth(0)) < 0.06  # A tenth of the shortest wavelength.
    assert values.min() > 0
    assert jobs.http.get(f"/v1/jobs/{job_id}/grids/I2").status_code == 404


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"{", 422),
        (quick_body(lable="typo"), 422),
        (quick_body(region={"radius": 1e-30}), 422),
        (quick_body(grid={"points_per_axis": 9000}), 413),
        (quick_body(lable="checked by a worker") + b" " * 2**20, 422),
    ],
    ids=["malformed", "unknown field", "wrong unit", "huge grid", "large body"],
)
def test_a_bad_body_makes_no_job(jobs, body, status):
    before = jobs.page()
    assert jobs.post(body).status_code == status
    assert jobs.page() == before


def test_a_fault_that_shows_only_in_computing_fails_the_job(jobs):
    scene = point_scene(truth(0), wavenumbers=np.geomspace(0.5, 5, 20))
    job = jobs.finished(jobs.submit(body_of(scene)))
    assert (job["status"], job["error"]["status"], job["result"]) == ("failed", 422, None)


def test_simultaneous_posts_with_one_key_make_one_job(jobs):
    body, before = quick_body(), len(jobs.page()["jobs"])
    with ThreadPoolExecutor(12) as threads:
        (job_id,) = set(threads.map(lambda _: jobs.submit(body, "sweep 7"), range(12)))
    jobs.finished(job_id)

    assert jobs.post(body, "sweep 7").json() == jobs.get(job_id)
    assert jobs.post(quick_body(1), "sweep 7").status_code == 409
    assert len(jobs.page()["jobs"]) == before + 1


def test_pages_run_from_the_newest_job_despite_deletions(jobs):
    ids = [jobs.finished(jobs.submit(quick_body()))["id"] for _ in range(4)][::-1]
    first = jobs.page(limit=2, status="succeeded")
    jobs.http.delete(f"/v1/jobs/{ids[1]}")
    second = jobs.page(limit=2, status="succeeded", cursor=first["next_cursor"])

    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids
    assert "result" not in first["jobs"][0]
    assert jobs.page(status="running") == {"jobs": [], "next_cursor": None}
    assert jobs.http.get("/v1/jobs?cursor=x").status_code == 422
    assert 'mfmusic_jobs{status="running"} 0.0' in jobs.http.get("/metrics").text


def test_a_long_job_holds_up_only_other_jobs_and_can_be_stopped(jobs):
    long = jobs.computing(long_body())
    direct = jobs.http.post("/v1/reconstructions", content=quick_body())
    second = jobs.submit(long_body())
    queued = [jobs.submit(quick_body() + b" " * 2**20, f"waiting {n}") for n in range(2)]
    refused = jobs.post(quick_body())

    assert direct.status_code == 200
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
    assert jobs.submit(quick_body() + b" " * 2**20, "waiting 0") == queued[0]
    assert jobs.http.get(f"/v1/jobs/{long}/grids/I2").status_code == 409
    assert jobs.get(long)["status"] == "running"
    assert 0 < jobs.get(long)["progress"] < 1

    workers = jobs.workers()
    for job_id in (queued[0], long, long):
        assert jobs.http.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    wait_until(lambda: jobs.get(second)["stage"] == "grids", "the next job computes")
    assert not all(worker.is_running() for worker in workers)

    workers = jobs.workers()
    assert jobs.http.delete(f"/v1/jobs/{second}").status_code == 204
    assert jobs.result(queued[1]) == comparable(direct.json())
    assert not all(worker.is_running() for worker in workers)
    assert jobs.get(queued[0])["started_at"] is None
    assert jobs.http.get(f"/v1/jobs/{second}").status_code == 404


def test_deleting_a_job_gives_its_space_back(jobs, directory):
    before, size = stored_bytes(directory), 24 * 2**20
    body = quick_body(grid={"points_per_axis": 1500}) + b" " * size
    job_id = jobs.submit(body)
    jobs.result(job_id)
    assert json.loads(jobs.http.get(f"/v1/jobs/{job_id}/request").content) == json.loads(body)
    assert stored_bytes(directory) > before + size

    jobs.http.delete(f"/v1/jobs/{job_id}").raise_for_status()
    assert stored_bytes(directory) <= before + 4 * 2**20  # What SQLite keeps of its log.
