"""The one retry policy, through which every request passes."""

import math
import random
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import httpx

from mfmusic_client._errors import error_of_transport, seconds_to_retry
from mfmusic_client._steps import Pause, Send, Steps

IDEMPOTENCY_HEADER = "Idempotency-Key"

_PASSING_STATUSES = frozenset({429, 502, 503, 504})
_PASSING_ERRORS = (httpx.NetworkError, httpx.RemoteProtocolError, httpx.ConnectTimeout)
_NO_CONNECTION = (httpx.ConnectError, httpx.ConnectTimeout)
_FIRST_PAUSE_SECONDS = 0.2
_LONGEST_PAUSE_SECONDS = 5.0
_ABSENT_SERVICE_SECONDS = 2.0
_LARGE_BODY_BYTES = 2**16
_REFUSAL_SECONDS = 1.0

# Not the module's generator: scripts that all call random.seed(0) would retry in step.
_jitter = random.SystemRandom()


@dataclass(frozen=True)
class Outcome:
    """The last reply to a request, successful or not."""

    response: httpx.Response
    was_retried: bool


class RetryPolicy:
    """Repeats a request for up to `seconds` after its first failure."""

    def __init__(self, seconds: float, url: httpx.URL) -> None:
        if not seconds >= 0:
            raise ValueError("retry_seconds must be zero, for no retries, or more")
        self._seconds = seconds
        self._url = url
        # A service that was there is probably restarting; one that never was is not running.
        self._has_connected = False

    def send(self, step: Send, *, is_probe: bool = False) -> Steps[Outcome]:
        """Get a reply. A probe asks whether the service is there, so it awaits no restart."""
        started = time.monotonic()
        give_up_at = math.inf if step.deadline is None else step.deadline
        pauses = _backoff()
        was_retried = False
        while True:
            try:
                response = yield from _attempt(step)
            except httpx.RequestError as error:
                give_up_at = min(give_up_at, time.monotonic() + self._seconds)
                limit = give_up_at
                if not isinstance(error, _NO_CONNECTION):
                    self._has_connected = True
                if is_probe or not self._has_connected:
                    limit = min(limit, started + _ABSENT_SERVICE_SECONDS)
                left = limit - time.monotonic()
                if left <= 0 or not _may_pass(error, step):
                    raise error_of_transport(error, self._url) from error
                pause = min(next(pauses), left)
            else:
                self._has_connected = True
                give_up_at = min(give_up_at, time.monotonic() + self._seconds)
                left = give_up_at - time.monotonic()
                asked = seconds_to_retry(response) or 0.0
                if is_probe or response.status_code not in _PASSING_STATUSES or asked >= left:
                    return Outcome(response, was_retried)
                # Added, so that clients which were all told the same time do not return together.
                pause = min(asked + next(pauses), left)
            yield Pause(pause)
            was_retried = True


def _attempt(step: Send) -> Steps[httpx.Response]:
    if step.sink is not None:
        step.sink.seek(0)
        step.sink.truncate()
    try:
        return (yield step)
    except (httpx.WriteError, httpx.ReadError, httpx.RemoteProtocolError):
        if len(step.content or b"") > _LARGE_BODY_BYTES:
            # The upload may have been cut off by a refusal. If so, the headers alone get it again.
            with suppress(httpx.RequestError):
                deadline = time.monotonic() + _REFUSAL_SECONDS
                return (yield replace(step, headers_only=True, deadline=deadline))
        raise


def _may_pass(error: httpx.RequestError, step: Send) -> bool:
    if isinstance(error, _PASSING_ERRORS):
        return True
    # A computation that outlasted the timeout would do so again. A submission computes nothing,
    # and only its reply can tell the caller whether the job exists.
    return isinstance(error, httpx.TimeoutException) and IDEMPOTENCY_HEADER in step.headers


def _backoff() -> Iterator[float]:
    ceiling = _FIRST_PAUSE_SECONDS
    while True:
        yield _jitter.uniform(ceiling / 2, ceiling)
        ceiling = min(2 * ceiling, _LONGEST_PAUSE_SECONDS)
