"""A long job on real processes: local workers, and a Dask cluster that loses one."""

import io
import json

import numpy as np
import pytest

from tests.support.cluster import dask_cluster
from tests.support.decks import deck
from tests.support.jobs import serving_jobs
from tests.support.service import metric, wait_until

GRID = {"points_per_axis": 40, "indicators": ["backprojection"]}


@pytest.fixture(scope="module")
def scene():
    return deck(90, np.arange(5, 90, 12))


@pytest.fixture(scope="module")
def direct(http, scene):
    """All windows in one process."""
    result = (
        http.post("/v1/reconstructions", json=scene.request(grid=GRID)).raise_for_status().json()
    )
    scene.assert_found([body["position"] for body in result["scatterers"]])
    return result


def assert_same_bars(result, direct):
    def table(found):
        return [[*body["position"], body["trusted"]] for body in found["scatterers"]]

    np.testing.assert_allclose(table(result), table(direct), atol=1e-3)
    assert result["warnings"] == direct["warnings"]


def test_two_workers_share_a_job_and_its_progress_is_the_share_done(scene, direct, tmp_path):
    with serving_jobs(tmp_path, workers=2) as jobs:
        job_id, shares, busy = jobs.submit(json.dumps(scene.request(grid=GRID))), [], []

        def has_ended():
            job = jobs.get(job_id)
            shares.extend([job["progress"]] * (job["stage"] == "windows"))
            busy.append(metric(jobs.http, "mfmusic_tasks_running"))
            return job["status"] not in ("queued", "running")

        wait_until(has_ended, "it ends")
        assert_same_bars(jobs.result(job_id), direct)
        reply = jobs.http.get(f"/v1/jobs/{job_id}/grids/backprojection").raise_for_status()
    assert max(busy) == 2
    assert shares == sorted(shares)
    assert any(0 < share < 0.9 for share in shares)
    grid = np.load(io.BytesIO(reply.content))
    assert (grid.shape, grid.max()) == ((40, 40), 1)


def test_a_killed_dask_worker_costs_only_its_window(scene, direct, tmp_path):
    with (
        dask_cluster(tmp_path, workers=2) as cluster,
        serving_jobs(tmp_path / "data", dask_scheduler=cluster.address) as jobs,
    ):
        wait_until(lambda: metric(jobs.http, "mfmusic_workers") == 2, "both are warm")
        job_id = jobs.submit(json.dumps(scene.request(grid=GRID)))
        wait_until(lambda: jobs.get(job_id)["progress"] > 0, "a window is done")
        cluster.processes[-1].kill()
        assert_same_bars(jobs.result(job_id), direct)
        log = jobs.service.log.read_text()
    assert log.count("Attempt 1 of 3 at a job failed") == 1
