"""Refuse requests whose headers are late or malformed. No middleware ever sees those."""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

from mfmusic.api.problems import respond
from mfmusic.errors import Refusal


def protocol_with_header_timeout(seconds: float) -> type[asyncio.Protocol]:
    """The time runs from connecting or, on a connection kept alive, from a request's first byte."""

    class Protocol(H11Protocol):
        _header_timer: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._start_header_timer()

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            if self.cycle is None or self.cycle.response_complete:  # No request is under way.
                self._start_header_timer()
            else:
                self._stop_header_timer()

        def connection_lost(self, exc: Exception | None) -> None:
            self._stop_header_timer()
            super().connection_lost(exc)

        def send_400_response(self, msg: str) -> None:
            """uvicorn's own reply is plain text."""
            if (
                self.cycle is None
                or self.cycle.response_complete
                or not self.cycle.response_started
            ):
                self.transport.write(_raw_reply(_malformed()))
            self.transport.close()

        def _start_header_timer(self) -> None:
            if self._header_timer is None:  # Headers that trickle in gain no time.
                self._header_timer = self.loop.call_later(seconds, self._hang_up)

        def _stop_header_timer(self) -> None:
            if self._header_timer is not None:
                self._header_timer.cancel()
                self._header_timer = None

        def _hang_up(self) -> None:
            # Browsers open connections in advance, and would take a reply for their next request's.
            if self.conn.trailing_data[0] and not self.transport.is_closing():
                self.transport.write(_raw_reply(_late(seconds)))
            self.transport.close()

    return Protocol


def _malformed() -> Refusal:
    detail = (
        "this is no valid HTTP/1.1 request; check its first line, its headers and the framing "
        "of its body, and that the URL begins with http://"
    )
    return Refusal(400, "malformed_http", detail)


def _late(seconds: float) -> Refusal:
    detail = (
        f"the request's headers were not complete after {seconds:g} s; end them with an empty "
        "line, or raise MFMUSIC_HEADER_TIMEOUT_SECONDS for a slow link"
    )
    return Refusal(408, "header_timeout", detail)


def _raw_reply(refusal: Refusal) -> bytes:
    reply = respond(refusal, {"Connection": "close"})
    status = f"HTTP/1.1 {refusal.problem.status} {refusal.problem.title}"
    headers = [b": ".join(header) for header in reply.raw_headers]
    return b"\r\n".join([status.encode(), *headers, b"", reply.body])
