"""Bound the size of a body, the time that it takes, and the memory that all bodies hold."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mfmusic.api.compression import Gunzip, is_gzip
from mfmusic.errors import Refusal
from mfmusic.settings import Settings

_MEBIBYTE = 2**20


class BodyBudget:
    """The bytes that have arrived for requests that have not been answered."""

    def __init__(self, settings: Settings) -> None:
        self.held = 0
        self._most = max(settings.max_buffered_bytes, settings.max_body_bytes)
        # Large bodies leave a quarter, so that they cannot shut small ones out.
        self._most_for_large = max(self._most * 3 // 4, settings.max_body_bytes)

    def take(self, count: int, *, large: bool) -> None:
        if self.held + count > (self._most_for_large if large else self._most):
            detail = (
                "other requests' bodies fill the memory set aside for them; "
                "try again shortly, or raise MFMUSIC_MAX_BUFFERED_BYTES"
            )
            raise Refusal(503, "uploads_full", detail, retry_after=2)
        self.held += count


@dataclass
class BodyGuard:
    """Middleware. Whatever reads a body gets it expanded, and a `Refusal` for a chunk too many."""

    app: ASGIApp
    settings: Settings
    budget: BodyBudget

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        body = _GuardedBody(Headers(scope=scope), receive, send, self.settings, self.budget)
        try:
            await self.app(scope, body.receive, body.send)
        finally:
            self.budget.held -= body.size
        await body.finish()


class _GuardedBody:
    def __init__(
        self, headers: Headers, receive: Receive, send: Send, settings: Settings, budget: BodyBudget
    ) -> None:
        self.size = 0  # As it was handed on, and so as it is held in memory.
        self._arrived = 0
        self._headers = headers
        self._gunzip: Gunzip | None = None
        self._receive, self._send, self._settings, self._budget = receive, send, settings, budget
        self._declared = int(headers.get("content-length", 0))  # The server has checked its form.
        self._arriving = self._declared > 0 or "transfer-encoding" in headers
        self._answered = self._answered_early = self._stalled = False
        self._deadline = self._next_deadline()

    def _next_deadline(self) -> float:
        return asyncio.get_running_loop().time() + self._settings.upload_timeout_seconds

    async def receive(self) -> Message:
        is_expanding = self._gunzip is not None and not self._gunzip.is_drained
        if self._answered or not (self._arriving or is_expanding):
            return await self._receive()
        if is_expanding:
            await asyncio.sleep(0)  # Other requests get their turn between pieces.
        else:
            is_first = self._arrived == 0
            message = await self._next_message()
            if message["type"] != "http.request":
                return message
            chunk = message.get("body", b"")
            if is_first and is_gzip(self._headers, chunk):
                self._gunzip = Gunzip()
            if self._gunzip:
                self._gunzip.feed(chunk)
        has_more = self._arriving
        if self._gunzip:
            chunk = self._gunzip.piece()
            has_more = has_more or not self._gunzip.is_drained
            if not has_more:
                self._gunzip.require_end()
        size = self.size + len(chunk)
        self._check_size(size)
        self._budget.take(len(chunk), large=max(size, self._declared) > _MEBIBYTE)
        self.size = size
        return {"type": "http.request", "body": chunk, "more_body": has_more}

    async def _next_message(self) -> Message:
        self._check_size(self._declared)
        try:
            async with asyncio.timeout_at(self._deadline):
                message = await self._receive()
        except TimeoutError:
            self._stalled = True
            detail = (
                f"under 1 MiB of the body came in {self._settings.upload_timeout_seconds:g} s; "
                "send it again, or raise MFMUSIC_UPLOAD_TIMEOUT_SECONDS for a slow link"
            )
            raise Refusal(408, "upload_timeout", detail) from None
        self._arriving = message.get("more_body", False)
        arrived = self._arrived + len(message.get("body", b""))
        self._check_size(arrived)
        if arrived // _MEBIBYTE > self._arrived // _MEBIBYTE:
            self._deadline = self._next_deadline()
        self._arrived = arrived
        return message

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_body_bytes:
            body = "the expanded body" if self._gunzip else "the body"
            detail = (
                f"{body} is over the limit of {self._settings.max_body_bytes:,} bytes; "
                "send fewer samples, digits or spaces, or raise MFMUSIC_MAX_BODY_BYTES"
            )
            raise Refusal(413, "body_too_large", detail)

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self._answered, self._answered_early = True, self._arriving
            if self._answered_early:
                MutableHeaders(scope=message)["Connection"] = "close"
        elif self._answered_early:
            message = {**message, "more_body": True}  # `finish` ends the reply.
        await self._send(message)

    async def finish(self) -> None:
        """After an early reply, discard the rest of the body for a while, and then hang up.

        Most clients read nothing until they have sent all. Closing at once would reset the
        connection, and they would never see the reply.
        """
        if not self._answered_early:
            return
        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._next_deadline()):
                while self._arriving and not self._stalled:
                    self._arriving = (await self._receive()).get("more_body", False)
        await self._send({"type": "http.response.body"})
