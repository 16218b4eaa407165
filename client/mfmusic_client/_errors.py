"""Everything that can go wrong between a call and its reply."""

import math
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from pydantic import ValidationError

from mfmusic_client._wire.jobs import Job
from mfmusic_client._wire.status import Problem

_LONGEST_EXCERPT = 200


class MfmusicError(Exception):
    """The root of the client's exceptions."""


class ServiceConnectionError(MfmusicError):
    """The service could not be reached, or the connection broke."""


class ServiceTimeoutError(ServiceConnectionError):
    """The service was reached, but did not answer in time."""


class UnexpectedReplyError(MfmusicError):
    """Something answered, but not as an mfmusic service does."""


class ProblemError(MfmusicError):
    """The request was refused or failed. `problem` says why."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.problem.detail} ({self.problem.status} {self.problem.code})"


class AccessError(ProblemError):
    """401 or 403: the key is missing or wrong, or the request is not allowed."""


class NotFoundError(ProblemError):
    """404: there is no such route or resource."""


class ConflictError(ProblemError):
    """409: the request contradicts what is stored, such as another body under the same key."""


class TooLargeError(ProblemError):
    """413: the request, or what it asks for, is too large."""


class InvalidRequestError(ProblemError):
    """422: the content is at fault. `problem.errors` names the fields."""


class ServerError(ProblemError):
    """5xx: the service failed."""


class ServiceBusyError(ServerError):
    """429 or 503, even after retries. `retry_after` is the seconds asked for, if any."""

    retry_after: float | None = None


class JobFailedError(ProblemError):
    """The awaited `job` failed. `problem` says why."""

    def __init__(self, problem: Problem, job: Job) -> None:
        super().__init__(problem)
        self.args = (problem, job)  # What pickle passes to __init__.
        self.job = job

    def __str__(self) -> str:
        return f"job {self.job.id} failed: {super().__str__()}"


class JobCancelledError(MfmusicError):
    """The awaited job was cancelled."""


class WaitTimeoutError(MfmusicError, TimeoutError):
    """The awaited job did not finish in time. It goes on."""


_BY_STATUS = {
    401: AccessError,
    403: AccessError,
    404: NotFoundError,
    409: ConflictError,
    413: TooLargeError,
    422: InvalidRequestError,
    429: ServiceBusyError,
    503: ServiceBusyError,
}


def error_of_reply(response: httpx.Response) -> ProblemError:
    """The exception for an unsuccessful reply, be it from the service or from a proxy."""
    status = response.status_code
    key = response.request.headers.get("Authorization", "").partition(" ")[2]
    try:
        problem = Problem.model_validate_json(response.content)
    except ValidationError:
        # A proxy's error page may quote the request's headers.
        page = response.text.replace(key, "[key]") if key else response.text
        problem = Problem(
            title=response.reason_phrase,
            status=status,
            code="http_error",
            detail="the reply is not from an mfmusic service; check the URL and any proxy. "
            f"It begins {page[:_LONGEST_EXCERPT]!r}",
        )
    error = _BY_STATUS.get(status, ServerError if status >= 500 else ProblemError)(problem)
    if isinstance(error, ServiceBusyError):
        error.retry_after = seconds_to_retry(response)
    if status == 401:
        error.add_note("Give the client the service's key, as api_key or in MFMUSIC_API_KEY")
    return error


def unexpected_reply(response: httpx.Response, expected: str) -> UnexpectedReplyError:
    """The exception for a successful reply that holds the wrong thing."""
    return UnexpectedReplyError(
        f"the reply to {response.request.method} {response.url.path} is not {expected}; "
        "check that the URL is that of an mfmusic service"
    )


def seconds_to_retry(response: httpx.Response) -> float | None:
    """The reply's Retry-After, given as seconds or as a date. None if absent or malformed."""
    text = response.headers.get("Retry-After", "")
    try:
        seconds = float(text)
    except ValueError:
        if (then := _date(text)) is None:
            return None
        # By the server's own clock where it tells it, because the two clocks may differ.
        now = _date(response.headers.get("Date", "")) or datetime.now(UTC)
        seconds = (then - now).total_seconds()
    return max(seconds, 0.0) if math.isfinite(seconds) else None


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)


def error_of_transport(error: httpx.RequestError, url: httpx.URL) -> ServiceConnectionError:
    """The exception for a request that got no reply."""
    address = url.netloc.decode()  # Without any password that the URL holds.
    if isinstance(error, httpx.TimeoutException) and not isinstance(error, httpx.ConnectTimeout):
        return ServiceTimeoutError(f"{address} did not answer in time; raise the client's timeout")
    return ServiceConnectionError(
        f"no reply from {address} ({str(error) or type(error).__name__}); "
        "check the URL, and that `mfmusic serve` is running there"
    )
