"""Bound the wait for a request's headers. uvicorn does not, and no middleware sees that wait."""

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
                self.transport.write(_timeout_reply(seconds))
            self.transport.close()

    return Protocol


def _timeout_reply(seconds: float) -> bytes:
    detail = (
        f"the request's headers were not complete after {seconds:g} s; end them with an empty "
        "line, or raise MFMUSIC_HEADER_TIMEOUT_SECONDS for a slow link"
    )
    reply = respond(Refusal(408, "header_timeout", detail), {"Connection": "close"})
    headers = [b": ".join(header) for header in reply.raw_headers]
    return b"\r\n".join([b"HTTP/1.1 408 Request Timeout", *headers, b"", reply.body])
