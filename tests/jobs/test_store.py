"""Stored data, opened in this process: from old releases, from newer ones, and after crashes."""

import asyncio
import json
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.jobs import database, records, schema
from mfmusic.jobs.manager import JobManager
from mfmusic.jobs.runner import MOST_STARTS
from mfmusic.settings import Settings
from mfmusic.tasks.context import TaskContext
from mfmusic_client import Job
from tests.support.jobs import quick_body

pytestmark = pytest.mark.anyio

# Written by the release that introduced schema version 1. Never regenerate it.
VERSION_1 = Path(__file__).with_name("version-1")
TRUTH = [1.0, -2.0]


class Threads:
    """A backend without processes, which counts how many tasks overlap."""

    job_slots, running, most_running = 2, 0, 0

    async def run(self, task, body, *, workload, progress, write):
        self.running += 1
        self.most_running = max(self.most_running, self.running)
        await asyncio.sleep(0.1)
        reply = await asyncio.to_thread(task, body, TaskContext(progress=progress, write=write))
        self.running -= 1
        return reply


@pytest.fixture
def directory(tmp_path):
    """One job of each status, which is also its label and idempotency key."""
    directory = tmp_path / "données #1"
    shutil.copytree(VERSION_1 / "grids", directory / "grids")
    change(directory, (VERSION_1 / "jobs.sql").read_text())
    return directory


def change(directory, script):
    with closing(sqlite3.connect(directory / "jobs.sqlite3")) as db:
        db.executescript(script)


def manager_on(directory, backend=None, **settings):
    return JobManager(Settings(data_dir=directory, **settings), backend or Threads())


async def settled(manager, count=5):
    """The jobs by label, once `count` are left and all have finished."""
    async with asyncio.timeout(60):
        while True:
            jobs = (await manager.page(100, None, None)).jobs
            if len(jobs) == count and all(job.finished_at for job in jobs):
                break
            await asyncio.sleep(0.02)
    documents = [b"".join((await manager.document(job.id)).chunks) for job in jobs]
    return {job.label: job for job in map(Job.model_validate_json, documents)}


async def test_version_1_opens_and_its_unfinished_jobs_resume(directory):
    async with manager_on(directory) as manager:
        jobs = await settled(manager)
        body = b"".join((await manager.request(jobs["succeeded"].id)).chunks)
        assert await manager.submit(body, "succeeded") == jobs["succeeded"].id

    assert json.loads(body)["label"] == "succeeded"
    assert (jobs["failed"].error.code, jobs["cancelled"].status) == ("time_limit", "cancelled")
    stored = np.load(VERSION_1 / "grids" / jobs["succeeded"].id / "I1.npy")
    for label in ("succeeded", "running", "queued"):
        result = jobs[label].result
        np.testing.assert_allclose(result.positions, [TRUTH], atol=0.01)
        np.testing.assert_allclose(result.indicators.I1.grid.to_array(), stored, rtol=1e-3)
    old = jobs["succeeded"].result
    assert "trusted" not in old.model_fields_set
    assert old.trusted == (not old.warnings)
    assert "trusted" in jobs["queued"].result.model_fields_set


async def test_a_newer_schema_is_refused_and_left_untouched(directory):
    change(directory, f"PRAGMA user_version = {len(schema.MIGRATIONS) + 1}")
    before = (directory / "jobs.sqlite3").read_bytes()
    async with manager_on(directory) as manager:
        with pytest.raises(Refusal, match="a newer mfmusic wrote it"):
            await manager.check_ready()
    assert (directory / "jobs.sqlite3").read_bytes() == before


async def test_a_damaged_store_is_refused_and_keeps_its_grids(directory):
    (directory / "jobs.sqlite3").write_bytes(b"not a database" * 100)
    async with manager_on(directory) as manager:
        with pytest.raises(Refusal, match="MFMUSIC_DATA_DIR"):
            await manager.check_ready()
    assert list(directory.glob("grids/*/I1.npy"))


def test_each_migration_is_applied_whole_or_not_at_all(directory, monkeypatch):
    steps = ["ALTER TABLE jobs ADD one", "ALTER TABLE jobs ADD two; SELECT nonsense"]
    monkeypatch.setattr(schema, "MIGRATIONS", schema.MIGRATIONS + steps)
    with closing(sqlite3.connect(directory / "jobs.sqlite3")) as db:
        with pytest.raises(sqlite3.OperationalError, match="nonsense"):
            schema.migrate(db)
        db.rollback()
        assert db.execute("PRAGMA user_version").fetchone() == (len(schema.MIGRATIONS) - 1,)
        assert db.execute("SELECT * FROM jobs").description[-1][0] == "one"


async def test_a_job_that_keeps_crashing_the_service_fails(directory):
    change(directory, f"UPDATE jobs SET starts = {MOST_STARTS} WHERE status = 'running'")
    async with manager_on(directory) as manager:
        jobs = await settled(manager)
    assert (jobs["running"].error.code, jobs["queued"].status) == ("job_interrupted", "succeeded")


@pytest.mark.parametrize(("starts", "at_once"), [(1, 2), (MOST_STARTS - 1, 1)])
async def test_the_last_start_is_taken_alone(directory, starts, at_once):
    change(directory, f"UPDATE jobs SET starts = {starts} WHERE status = 'running'")
    backend = Threads()
    async with manager_on(directory, backend) as manager:
        assert (await settled(manager))["running"].status == "succeeded"
    assert backend.most_running == at_once


async def test_retention_counts_from_a_jobs_end(directory):
    now, day = time.time(), 86_400
    change(
        directory,
        f"UPDATE jobs SET created_at = {now - 9 * day};"
        f"UPDATE jobs SET finished_at = {now - 3 * day} WHERE finished_at;"
        f"UPDATE jobs SET finished_at = {now - day} WHERE status = 'failed';",
    )
    async with manager_on(directory, job_retention_days=2) as manager:
        jobs = await settled(manager, count=3)
    assert set(jobs) == {"failed", "running", "queued"}
    kept = {path.name for path in directory.glob("grids/*")}
    assert kept == {jobs["running"].id, jobs["queued"].id}


async def test_a_key_that_version_1_stored_in_quotes_still_finds_its_job(directory):
    change(directory, """UPDATE jobs SET idempotency_key = '"a\\"b"' WHERE label = 'succeeded'""")
    async with manager_on(directory) as manager:
        job = (await settled(manager))["succeeded"]
        body = b"".join((await manager.request(job.id)).chunks)
        assert await manager.submit(body, 'a"b') == job.id


async def test_a_result_outlasts_a_lock_on_the_store(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(database, "_BUSY_WAIT_SECONDS", 0.05)

    class LockedAtTheEnd(Threads):
        async def run(self, *args, **options):
            reply = await super().run(*args, **options)
            backup.execute("BEGIN EXCLUSIVE")
            return reply

    async with manager_on(tmp_path, LockedAtTheEnd(), disk_wait_seconds=0) as manager:
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as backup:
            await manager.submit(quick_body(label="kept", grid={"points_per_axis": 9}), None)
            async with asyncio.timeout(60):
                while "database is locked" not in caplog.text:
                    await asyncio.sleep(0.02)
            with pytest.raises(Refusal, match="such as a backup, has locked"):
                await manager.submit(quick_body(), None)
        job = (await settled(manager, 1))["kept"]
    assert job.result.indicators.I1.grid.to_array().shape == (9, 9)


async def test_a_body_that_sqlite_cannot_hold_is_too_large_and_no_fault_of_the_disk(tmp_path):
    body = bytes(10**9 + 1)  # Its pages are never touched, so it takes no memory.
    async with manager_on(tmp_path) as manager:
        with pytest.raises(Refusal) as early:
            await manager.submit(body, None)
    store = database.Database(tmp_path)
    await store.open()
    with pytest.raises(Refusal) as late:
        await store.write(records.add, records.Submission(body, "", None), None, 1)
    await store.close()
    for refusal in (early.value, late.value):
        assert (refusal.problem.status, refusal.retry_after) == (413, None)
