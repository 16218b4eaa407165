"""The service's settings. Each comes from the variable MFMUSIC_<NAME>, unless a flag gives it."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import Field, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from mfmusic.cpu_quota import usable_cores
from mfmusic.limits import Limits

ENV_PREFIX = "MFMUSIC_"

# Each worker holds its own NumPy and SciPy.
_MOST_DEFAULT_WORKERS = 8
# A root path that began with one of these could not be told from a route.
_ROUTE_NAMES = {"v1", "docs", "healthz", "readyz", "metrics", "page", "static"}


def _default_workers() -> int:
    return min(usable_cores(), _MOST_DEFAULT_WORKERS)


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    root_path: str = Field(default="", description="The path under which a proxy shows it.")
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

    data_dir: Path = Field(
        default_factory=lambda: user_data_path("mfmusic", appauthor=False),
        description="Where jobs are kept.",
    )
    max_queued_jobs: PositiveInt = Field(
        default=1000, description="Jobs that may wait for a worker; the next gets 429."
    )
    job_retention_days: float = Field(
        default=0,
        ge=0,
        allow_inf_nan=False,
        description="How long a finished job is kept; 0 keeps it for ever.",
    )
    disk_wait_seconds: float = Field(
        default=3600,
        ge=0,
        allow_inf_nan=False,
        description="How long a job keeps what it has computed while the disk refuses it.",
    )

    api_key: SecretStr | None = Field(default=None, description="Sent as a bearer token.")
    allow_unauthenticated: bool = Field(
        default=False, description="Serve without a key on any address and under any host name."
    )
    max_buffered_bytes: PositiveInt = Field(
        default=512 * 2**20, description="Of all the request bodies in memory at one time."
    )
    header_timeout_seconds: float = Field(
        default=30, gt=0, allow_inf_nan=False, description="For all the headers of a request."
    )
    upload_timeout_seconds: float = Field(
        default=60, gt=0, allow_inf_nan=False, description="For each mebibyte of a body."
    )
    shutdown_grace_seconds: int = Field(
        default=20, ge=0, description="How long requests and jobs may go on after SIGTERM."
    )
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("root_path")
    @classmethod
    def _plain_path(cls, path: str) -> str:
        names = path.strip("/").split("/")
        if names == [""]:
            return ""
        # It goes unescaped into headers and into the script of /docs.
        if not all(re.fullmatch(r"[\w~-][\w.~-]*", name, re.ASCII) for name in names):
            raise ValueError("give a path alone, of letters, digits and ._~-, as in /lab/mfmusic")
        if names[0] in _ROUTE_NAMES:
            raise ValueError(f"the service's own routes begin with /{names[0]}; take another path")
        return "/" + "/".join(names)

    @field_validator("api_key")
    @classmethod
    def _trim_key(cls, key: SecretStr | None) -> SecretStr | None:
        # HTTP trims a header, and a key read from a file often ends in a newline.
        text = key.get_secret_value().strip() if key else ""
        return SecretStr(text) if text else None

    @field_validator("dask_scheduler")
    @classmethod
    def _need_dask(cls, address: str | None) -> str | None:
        if address and not find_spec("distributed"):
            raise ValueError("Dask is not installed; install the extra mfmusic[dask]")
        if address and not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", address):
            raise ValueError("give the scheduler's address and port, as in tcp://scheduler:8786")
        return address

    @field_validator("log_level", mode="before")
    @classmethod
    def _ignore_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level

    @property
    def limits(self) -> Limits:
        """The limits alone, which may travel to a worker: they hold no key."""
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})
