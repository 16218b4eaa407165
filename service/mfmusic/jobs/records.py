"""Every question to the database, and every change. Each runs inside a transaction."""

import time
import uuid
from dataclasses import dataclass
from sqlite3 import Connection, Row
from typing import Literal, get_args

from mfmusic.errors import Refusal
from mfmusic_client import Job, Problem
from mfmusic_client._wire.jobs import JobStatus

DocumentName = Literal["request", "result"]

# Copying a large body in one piece would hold the interpreter's lock, and so the event loop.
_PIECE_BYTES = 2**20
_UNFINISHED = "status IN ('queued', 'running')"


@dataclass(frozen=True)
class Submission:
    body: bytes
    sha256: str
    idempotency_key: str | None


def find(db: Connection, job_id: str) -> Job:
    """The job, without its result."""
    row = db.execute("SELECT * FROM jobs WHERE id = ?", [job_id]).fetchone()
    if row is None:
        detail = "there is no such job; it may have been deleted or expired. GET /v1/jobs lists all"
        raise Refusal(404, "not_found", detail)
    return _job(row)


def find_with(db: Connection, job_id: str, name: DocumentName) -> tuple[Job, bytes | None]:
    job = find(db, job_id)
    row = db.execute(
        "SELECT number FROM documents WHERE job = ? AND name = ?", [job_id, name]
    ).fetchone()
    if row is None:
        return job, None
    with db.blobopen("documents", "body", row["number"], readonly=True) as blob:
        return job, blob.read()


def page(
    db: Connection, limit: int, before: int | None, status: JobStatus | None
) -> tuple[list[Job], int | None]:
    """The newest jobs with numbers below `before`, and the `before` of the next page."""
    conditions = ["TRUE" if before is None else "number < :before"]
    if status:
        conditions.append("status = :status")
    rows = db.execute(
        f"SELECT * FROM jobs WHERE {' AND '.join(conditions)} ORDER BY number DESC LIMIT :count",
        {"before": before, "status": status, "count": limit + 1},
    ).fetchall()
    following = rows[limit - 1]["number"] if len(rows) > limit else None
    return [_job(row) for row in rows[:limit]], following


def counts(db: Connection) -> dict[str, int]:
    rows = db.execute("SELECT status, count(*) FROM jobs GROUP BY status")
    return dict.fromkeys(get_args(JobStatus), 0) | dict(map(tuple, rows))


def succeeded_ids(db: Connection) -> set[str]:
    return {row["id"] for row in db.execute("SELECT id FROM jobs WHERE status = 'succeeded'")}


def finished_before(db: Connection, moment: float, limit: int) -> list[str]:
    rows = db.execute("SELECT id FROM jobs WHERE finished_at < ? LIMIT ?", [moment, limit])
    return [row["id"] for row in rows]


def next_queued(db: Connection) -> tuple[str, int] | None:
    """The oldest queued job's id, and how many of its starts a crash has ended."""
    row = db.execute(
        "SELECT id, starts FROM jobs WHERE status = 'queued' ORDER BY number LIMIT 1"
    ).fetchone()
    return (row["id"], row["starts"]) if row else None


def screen(db: Connection, submission: Submission, most_queued: int) -> str | None:
    """The id of the job that this submission repeats, or None if it may become a new one."""
    key = submission.idempotency_key
    # A store of the first release holds a quoted key with its quotes.
    quoted = key and '"{}"'.format(key.replace("\\", "\\\\").replace('"', '\\"'))
    row = db.execute(
        "SELECT id, request_sha256 FROM jobs WHERE idempotency_key IN (?, ?) "
        "ORDER BY request_sha256 = ? DESC",
        [key, quoted, submission.sha256],
    ).fetchone()
    if row is not None:
        if row["request_sha256"] != submission.sha256:
            detail = "this Idempotency-Key came with another body before; use a new key a job"
            raise Refusal(409, "idempotency_conflict", detail)
        return str(row["id"])
    (queued,) = db.execute("SELECT count(*) FROM jobs WHERE status = 'queued'").fetchone()
    if queued >= most_queued:
        detail = f"{queued:,} jobs are waiting; try again later, or raise MFMUSIC_MAX_QUEUED_JOBS"
        raise Refusal(429, "job_queue_full", detail, retry_after=5)
    return None


def add(db: Connection, submission: Submission, label: str | None, most_queued: int) -> str:
    # Screened within the transaction, so that simultaneous submissions make one job.
    if job_id := screen(db, submission, most_queued):
        return job_id
    job_id = uuid.uuid4().hex
    db.execute(
        "INSERT INTO jobs (id, status, label, idempotency_key, request_sha256, created_at) "
        "VALUES (?, 'queued', ?, ?, ?, ?)",
        [job_id, label, submission.idempotency_key, submission.sha256, time.time()],
    )
    _attach(db, job_id, "request", submission.body)
    return job_id


def start(db: Connection, job_id: str) -> bool:
    """False if the job is no longer queued."""
    return bool(
        db.execute(
            "UPDATE jobs SET status = 'running', starts = starts + 1, started_at = ? "
            "WHERE id = ? AND status = 'queued'",
            [time.time(), job_id],
        ).rowcount
    )


def finish(db: Connection, job_id: str, status: JobStatus, error: Problem | None = None) -> bool:
    """False if the job had already finished or been deleted."""
    return bool(
        db.execute(
            "UPDATE jobs SET status = ?, error = ?, finished_at = ? "
            f"WHERE id = ? AND {_UNFINISHED}",
            [status, error.model_dump_json() if error else None, time.time(), job_id],
        ).rowcount
    )


def succeed(db: Connection, job_id: str, result: bytes) -> bool:
    """False, and nothing is stored, if the job was cancelled or deleted meanwhile."""
    if finished := finish(db, job_id, "succeeded"):
        _attach(db, job_id, "result", result)
    return finished


def requeue_running(db: Connection, *, orderly: bool) -> None:
    """Let interrupted jobs start again. An orderly shutdown is not held against them."""
    db.execute(
        "UPDATE jobs SET status = 'queued', started_at = NULL, starts = starts - ? "
        "WHERE status = 'running'",
        [int(orderly)],
    )


def delete(db: Connection, job_ids: list[str]) -> None:
    db.executemany("DELETE FROM jobs WHERE id = ?", [[job_id] for job_id in job_ids])


def _attach(db: Connection, job_id: str, name: DocumentName, body: bytes) -> None:
    number = db.execute(
        "INSERT INTO documents (job, name, body) VALUES (?, ?, zeroblob(?))",
        [job_id, name, len(body)],
    ).lastrowid
    assert number is not None
    with db.blobopen("documents", "body", number) as blob:
        for offset in range(0, len(body), _PIECE_BYTES):
            blob.write(body[offset : offset + _PIECE_BYTES])


def _job(row: Row) -> Job:
    shown = ("id", "status", "label", "created_at", "started_at", "finished_at")
    return Job(
        **{name: row[name] for name in shown},
        progress=float(row["status"] == "succeeded"),
        error=Problem.model_validate_json(row["error"]) if row["error"] else None,
    )
