"""Hear a refusal that was given from the headers alone, such as a 401 or a 413.

A feigned write error is the only way to make httpx read a reply without sending the body, since it
has no `Expect: 100-continue`, and a body that is empty or raises ends the request with no reply.

A server that refuses a large upload hangs up on it, and asyncio (on Windows, any socket) then
discards the reply. Headers alone leave the server nothing to hang up on.
"""

from collections.abc import Callable
from typing import Any

import httpcore


def withholding_body(*, is_async: bool) -> dict[str, Callable[..., Any]]:
    """The httpx extensions of a request that sends its headers, and then listens."""
    return {"trace": _stop_at_body_async if is_async else _stop_at_body}


def _stop_at_body(event: str, details: object) -> None:
    if event == "http11.send_request_body.started":
        raise httpcore.WriteError


async def _stop_at_body_async(event: str, details: object) -> None:
    _stop_at_body(event, details)
