"""The steps from which operations are made. An operation does no I/O: it yields each step."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from mfmusic_client._errors import UnexpectedReplyError, error_of_reply

Result = TypeVar("Result")
Reply = TypeVar("Reply", bound=BaseModel)


@dataclass(frozen=True)
class Send:
    """Make one HTTP request. The driver sends back the response, or throws in the failure."""

    method: str
    path: str
    content: bytes | None = None
    headers: Mapping[str, str] = field(default_factory=dict)

    def build(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        return http.build_request(
            self.method, self.path, content=self.content, headers=self.headers
        )


Steps: TypeAlias = Generator[Send, httpx.Response, Result]


def get(path: str, reply: type[Reply]) -> Steps[Reply]:
    """Fetch a document."""
    return _exchange(Send("GET", path), reply)


def post(path: str, request: BaseModel, reply: type[Reply]) -> Steps[Reply]:
    """Send a document and read the one that answers it."""
    content = request.model_dump_json(exclude_none=True).encode()
    return _exchange(Send("POST", path, content, {"Content-Type": "application/json"}), reply)


def _exchange(step: Send, reply: type[Reply]) -> Steps[Reply]:
    response = yield step
    if not response.is_success:
        raise error_of_reply(response)
    try:
        return reply.model_validate_json(response.content)
    except ValidationError as error:
        raise UnexpectedReplyError(
            f"the reply to {step.method} {step.path} is not a {reply.__name__}; "
            "check that the URL is that of an mfmusic service"
        ) from error
