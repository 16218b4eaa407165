"""A disk that really refuses writes, and then takes them again."""

import shutil
import subprocess
import sys

import psutil
import pytest

from tests.support.jobs import long_body, quick_body, serving_jobs
from tests.support.service import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit or tmpfs")


@pytest.fixture
def small_disk(tmp_path):
    command = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("this user may not mount a tmpfs")
    yield tmp_path
    subprocess.run(["umount", tmp_path], check=True)


def assert_full(problem):
    assert (problem["status"], problem["code"]) == (507, "disk_full")
    assert "MFMUSIC_DATA_DIR" in problem["detail"]


def test_a_disk_without_space(small_disk):
    with serving_jobs(small_disk, disk_wait_seconds=0) as jobs:
        too_large = jobs.submit(quick_body(grid={"points_per_axis": 2000}))
        assert_full(jobs.finished(too_large)["error"])
        kept = jobs.submit(quick_body(grid={"points_per_axis": 300}))
        result = jobs.result(kept)

        filler = small_disk / "filler"
        filler.write_bytes(bytes(shutil.disk_usage(small_disk).free))
        assert_full(jobs.post(quick_body()).json())
        assert jobs.http.get("/readyz").status_code == 503
        assert jobs.result(kept) == result
        assert jobs.http.delete(f"/v1/jobs/{kept}").status_code == 204

        filler.unlink()
        assert jobs.http.get("/readyz").is_success
        assert jobs.result(jobs.submit(quick_body()))["scatterers"] == result["scatterers"]


def test_a_disk_that_takes_not_even_the_news_of_a_failure(tmp_path):
    with serving_jobs(tmp_path, disk_wait_seconds=0) as jobs:
        service = psutil.Process(jobs.service.process.pid)
        usual = service.rlimit(psutil.RLIMIT_FSIZE)
        running = jobs.computing(long_body(channels=40, points=2000))
        queued = jobs.submit(quick_body())
        service.rlimit(psutil.RLIMIT_FSIZE, (1024, usual[1]))

        assert_full(jobs.post(quick_body()).json())
        assert_full(jobs.finished(running)["error"])
        assert jobs.get(queued)["status"] == "queued"
        assert not list(tmp_path.glob("grids/*"))

        service.rlimit(psutil.RLIMIT_FSIZE, usual)
        assert jobs.result(queued) == jobs.result(jobs.submit(quick_body()))
        assert jobs.get(running)["finished_at"]
        assert_full(jobs.get(running)["error"])
        assert len(jobs.page()["jobs"]) == 3


def test_a_disk_that_is_full_for_a_while_loses_no_work(tmp_path):
    with serving_jobs(tmp_path) as jobs:
        service = psutil.Process(jobs.service.process.pid)
        usual = service.rlimit(psutil.RLIMIT_FSIZE)
        service.rlimit(psutil.RLIMIT_FSIZE, (2**20, usual[1]))  # The database fits, but no grid.
        body = quick_body(grid={"points_per_axis": 600, "indicators": ["I1"]})

        def waiting_job():
            failures = jobs.service.log.read_text().count("the job store failed")
            job = jobs.submit(body)
            wait_until(
                lambda: jobs.service.log.read_text().count("the job store failed") > failures,
                "the disk refuses the grid",
            )
            return job

        cancelled = jobs.http.post(f"/v1/jobs/{waiting_job()}/cancel").json()
        assert cancelled["status"] == "cancelled"
        assert not list(tmp_path.glob("grids/*"))

        kept = waiting_job()
        assert jobs.get(kept)["stage"] == "saving"
        service.rlimit(psutil.RLIMIT_FSIZE, usual)
        assert jobs.result(kept) == jobs.result(jobs.submit(body))
        assert jobs.service.log.read_text().count(f"job {kept} started") == 1
