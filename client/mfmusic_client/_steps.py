"""The steps from which operations are made. An operation never waits: it yields each step."""

import time
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import Any, BinaryIO, TypeAlias, TypeVar

import httpx

from mfmusic_client._early_refusals import withholding_body

Result = TypeVar("Result")

# Even a request made at its deadline gets a fair chance of a reply.
_LEAST_TIMEOUT_SECONDS = 1.0


@dataclass(frozen=True)
class Send:
    """Make one HTTP request. The driver sends back the response, or throws in httpx's error.

    A successful reply's body is streamed to `sink`, if there is one. `deadline` is on the clock
    of `time.monotonic`.
    """

    method: str
    path: str
    content: bytes | None = field(default=None, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict)
    query: Mapping[str, str | int | list[str] | None] = field(default_factory=dict)
    sink: BinaryIO | None = None
    deadline: float | None = None
    headers_only: bool = False

    def arguments(self, http: httpx.Client | httpx.AsyncClient) -> dict[str, Any]:
        """The arguments of `http.stream`."""
        timeout = http.timeout
        is_async = isinstance(http, httpx.AsyncClient)
        if self.deadline is not None:
            left = max(self.deadline - time.monotonic(), _LEAST_TIMEOUT_SECONDS)
            limits = timeout.as_dict().items()
            timeout = httpx.Timeout(**{name: min(limit or left, left) for name, limit in limits})
        return {
            "method": self.method,
            "url": self.path,
            "params": {name: value for name, value in self.query.items() if value is not None},
            "content": self.content,
            "headers": self.headers,
            "timeout": timeout,
            "extensions": withholding_body(is_async=is_async) if self.headers_only else None,
        }


@dataclass(frozen=True)
class Pause:
    """Let time pass."""

    seconds: float


Steps: TypeAlias = Generator[Send | Pause, httpx.Response, Result]
