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
