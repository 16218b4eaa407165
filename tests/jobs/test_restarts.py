"""Real services and workers, killed or stopped while they hold jobs."""

import sqlite3
from contextlib import closing, suppress

import psutil

from tests.support.jobs import comparable, long_body, quick_body, serving_jobs
from tests.support.service import has_ended, metric, wait_until, workers_of

BODIES = [quick_body(seed, grid={"points_per_axis": 40}) for seed in range(50)]


def test_fifty_jobs_survive_a_killed_service_and_then_killed_workers(tmp_path):
    with serving_jobs(tmp_path) as jobs:
        expected = [
            comparable(jobs.http.post("/v1/reconstructions", content=body).json())
            for body in BODIES
        ]
        # Suspended workers make sure that all 50 are unfinished, and one of them is running.
        workers = jobs.workers()
        for worker in workers:
            worker.suspend()
        try:
            ids = [jobs.submit(body, f"key {number}") for number, body in enumerate(BODIES)]
            assert jobs.get(ids[0])["status"] == "running"
        finally:
            jobs.service.process.kill()
            for worker in workers:
                with suppress(psutil.NoSuchProcess):  # It may have gone with the service.
                    worker.kill()
    orphan = tmp_path / "grids" / ("0" * 32) / "I1.npy.part"
    foreign = tmp_path / "grids" / "notes" / "mine.txt"
    for path in (orphan, foreign):
        path.parent.mkdir(parents=True)
        path.touch()

    with serving_jobs(tmp_path) as jobs:
        assert [jobs.result(job_id) for job_id in ids] == expected
        assert jobs.submit(BODIES[7], "key 7") == ids[7]
        assert (orphan.parent.exists(), foreign.exists()) == (False, True)

        service = psutil.Process(jobs.service.process.pid)
        idle, _ = workers_of(service)
        idle.kill()  # It must be replaced though nothing asks for it.
        wait_until(lambda: len({*workers_of(service)} - {idle}) == 2, "it is replaced")
        wait_until(lambda: metric(jobs.http, "mfmusic_workers") == 2, "both are warm")
        workers = workers_of(service)
        for worker in workers:
            worker.suspend()
        try:
            ids = [jobs.submit(body) for body in BODIES]
            assert jobs.get(ids[0])["status"] == "running"
        finally:
            for worker in workers:
                worker.kill()
        assert [jobs.result(job_id) for job_id in ids] == expected


def test_a_second_service_has_no_jobs_until_the_first_has_drained(tmp_path):
    with (
        serving_jobs(tmp_path) as first,
        serving_jobs(tmp_path, shutdown_grace_seconds=0) as second,
    ):
        refused = second.post(quick_body())
        assert (refused.status_code, refused.json()["code"]) == (503, "jobs_unavailable")
        assert "another mfmusic service" in second.http.get("/readyz").json()["detail"]
        assert second.http.post("/v1/reconstructions", content=quick_body()).is_success

        running = first.computing(long_body(channels=40, points=2000))
        queued = first.submit(long_body())
        started_at, workers = first.get(running)["started_at"], first.workers()
        first.service.process.terminate()
        wait_until(lambda: second.http.get("/readyz").is_success, "the second takes over")
        job = second.get(running)
        assert (job["status"], job["started_at"]) == ("succeeded", started_at)

        wait_until(lambda: second.get(queued)["stage"] == "grids", "the queued job computes")
        workers += second.workers()
    wait_until(lambda: all(map(has_ended, workers)), "no worker is left")
    # Beyond the grace period a job is left to resume, and the start is not held against it.
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as db:
        row = db.execute("SELECT status, starts FROM jobs WHERE id = ?", [queued]).fetchone()
    assert row == ("queued", 0)
