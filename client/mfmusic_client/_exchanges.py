"""Send a request under the retry policy, and turn its reply into a document or an exception."""

from collections.abc import Mapping
from typing import TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from mfmusic_client._errors import (
    ConflictError,
    InvalidRequestError,
    error_of_reply,
    unexpected_reply,
)
from mfmusic_client._packing import packed, unpacked
from mfmusic_client._retries import RetryPolicy
from mfmusic_client._steps import Send, Steps
from mfmusic_client._wire.requests import RankEstimateRequest

Reply = TypeVar("Reply", bound=BaseModel)


class Exchanges:
    def __init__(self, retries: RetryPolicy) -> None:
        self._retries = retries
        self._service_takes_packed = True  # until it shows otherwise

    def _send(self, step: Send, *, is_probe: bool = False) -> Steps[httpx.Response]:
        response = (yield from self._retries.send(step, is_probe=is_probe)).response
        check(response)
        return response

    def _read(self, step: Send, reply: type[Reply], *, is_probe: bool = False) -> Steps[Reply]:
        response = yield from self._send(step, is_probe=is_probe)
        try:
            return reply.model_validate_json(response.content)
        except ValidationError as error:
            raise unexpected_reply(response, f"a {reply.__name__}") from error

    def _post(
        self,
        path: str,
        request: BaseModel,
        reply: type[Reply],
        headers: Mapping[str, str] | None = None,
    ) -> Steps[Reply]:
        content = request.model_dump_json(exclude_none=True).encode()
        headers = {"Content-Type": "application/json", **(headers or {})}
        return self._read(Send("POST", path, content, headers), reply)

    def _post_samples(
        self,
        path: str,
        request: RankEstimateRequest,
        reply: type[Reply],
        headers: Mapping[str, str] | None = None,
    ) -> Steps[Reply]:
        """Send the samples packed, and again as lists to a service that is too old for that."""
        if self._service_takes_packed or request.measurement.far_field is None:
            try:
                return (yield from self._post(path, packed(request), reply, headers))
            except InvalidRequestError as error:
                if all(each.field != "measurement.far_field.real" for each in error.problem.errors):
                    raise
                self._service_takes_packed = False
            except ConflictError as error:
                # The idempotency key may have come with the same samples as lists.
                if (
                    error.problem.code != "idempotency_conflict"
                    or request.measurement.far_field is None
                ):
                    raise
        return (yield from self._post(path, unpacked(request), reply, headers))


def check(response: httpx.Response) -> None:
    """Raise unless the reply is a success, and not the page of some other server."""
    if not response.is_success:
        raise error_of_reply(response)
    if response.headers.get("Content-Type", "").startswith("text/html"):
        raise unexpected_reply(response, "data, but a web page")


def header_value(name: str, text: str) -> str:
    """Check `text` before httpx does, whose error would quote it."""
    text = text.strip()
    if not (text and text.isascii() and text.isprintable()):
        raise ValueError(f"{name} must be one line of printable ASCII characters")
    return text
