"""The service's settings. Each comes from the variable MFMUSIC_<NAME>, unless a flag gives it."""

import os

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

ENV_PREFIX = "MFMUSIC_"

# Each worker holds its own NumPy and SciPy, and a container sees all its host's cores.
_MOST_DEFAULT_WORKERS = 8


def _default_workers() -> int:
    affinity = getattr(os, "sched_getaffinity", None)  # Linux only.
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default_factory=_default_workers, ge=1)
    max_waiting_requests: int = Field(
        default=64, ge=0, description="Requests that may wait for a worker; the next gets 429."
    )
    request_time_limit_seconds: float = Field(
        default=300, gt=0, allow_inf_nan=False, description="Of computing, for a direct request."
    )
    job_time_limit_seconds: float = Field(
        default=21_600, gt=0, allow_inf_nan=False, description="Of computing, for a job."
    )
    dask_scheduler: str | None = Field(
        default=None, description="Compute on this Dask cluster, as in tcp://scheduler:8786."
    )
