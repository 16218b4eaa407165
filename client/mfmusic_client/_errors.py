"""Everything that can go wrong between a call and its reply."""

import httpx
from pydantic import ValidationError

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


class NotFoundError(ProblemError):
    """404: there is no such route or resource."""


class TooLargeError(ProblemError):
    """413: the request, or what it asks for, is too large."""


class InvalidRequestError(ProblemError):
    """422: the content is at fault. `problem.errors` names the fields."""


class ServerError(ProblemError):
    """5xx: the service failed."""


_BY_STATUS = {404: NotFoundError, 413: TooLargeError, 422: InvalidRequestError}


def error_of_reply(response: httpx.Response) -> ProblemError:
    """The exception for an unsuccessful reply, be it from the service or from a proxy."""
    status = response.status_code
    try:
        problem = Problem.model_validate_json(response.content)
    except ValidationError:
        problem = Problem(
            title=response.reason_phrase,
            status=status,
            code="http_error",
            detail="the reply is not from an mfmusic service; check the URL and any proxy. "
            f"It begins {response.text[:_LONGEST_EXCERPT]!r}",
        )
    return _BY_STATUS.get(status, ServerError if status >= 500 else ProblemError)(problem)


def error_of_transport(error: httpx.RequestError, url: httpx.URL) -> ServiceConnectionError:
    """The exception for a request that got no reply."""
    address = url.netloc.decode()  # Without any password that the URL holds.
    if isinstance(error, httpx.TimeoutException) and not isinstance(error, httpx.ConnectTimeout):
        return ServiceTimeoutError(f"{address} did not answer in time; raise the client's timeout")
    return ServiceConnectionError(
        f"no reply from {address} ({str(error) or type(error).__name__}); "
        "check the URL, and that `mfmusic serve` is running there"
    )
