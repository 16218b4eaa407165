"""Reconstructions that are stored, and run in the background."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from mfmusic_client._wire.base import ReplyModel
from mfmusic_client._wire.requests import ReconstructionRequest
from mfmusic_client._wire.results import Reconstruction
from mfmusic_client._wire.status import Problem

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
GridFormat = Literal["npy", "png", "vti"]


class JobRequest(ReconstructionRequest):
    """The body of `POST /v1/jobs`."""

    label: str | None = Field(default=None, max_length=200, description="Any text, to know it by.")


class JobSummary(ReplyModel):
    """A job without its result."""

    id: str
    status: JobStatus
    label: str | None = None
    stage: str | None = Field(
        default=None,
        description="What a running job is doing, such as fit, windows, grids or saving.",
    )
    progress: float = Field(default=0.0, description="From 0 to 1. It never falls within a run.")
    created_at: datetime = Field(description="When it was submitted, in UTC.")
    started_at: datetime | None = Field(default=None, description="When it began to run, in UTC.")
    finished_at: datetime | None = Field(default=None, description="When it ended, in UTC.")


class Job(JobSummary):
    """The reply of `GET /v1/jobs/{id}`."""

    result: Reconstruction | None = None
    error: Problem | None = None


class JobPage(ReplyModel):
    """The reply of `GET /v1/jobs`."""

    jobs: list[JobSummary] = Field(description="Newest first.")
    next_cursor: str | None = Field(default=None, description="Gives the next page, if any.")
