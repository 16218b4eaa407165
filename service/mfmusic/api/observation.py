"""Give each request an id, a line in the log, a count, and a reply whatever happens."""

import asyncio
import logging
import re
import time
import uuid
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mfmusic.api import logs
from mfmusic.api.metrics import Metrics
from mfmusic.api.problems import internal_error, respond
from mfmusic.api.root_path import route_path
from mfmusic.errors import Refusal

_SANE_ID = re.compile(r"[A-Za-z0-9._:=+/-]{1,128}")
_PROBES = {"/healthz", "/readyz", "/metrics"}
_DOCUMENTATION = ("/docs", "/openapi.json", "/static-offline-docs")
_LONGEST_PATH = 200

_log = logging.getLogger("mfmusic.requests")


@dataclass
class Observer:
    """Middleware."""

    app: ASGIApp
    metrics: Metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        identifier = given if _SANE_ID.fullmatch(given) else uuid.uuid4().hex
        path, start, status = route_path(scope), time.perf_counter(), 0
        recorded = False

        async def send_with_id(message: Message) -> None:
            nonlocal status, recorded
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message)["X-Request-ID"] = identifier
            elif not message.get("more_body"):
                # Before the last bytes, so that whoever has a reply finds it counted.
                recorded = True
                self._record(scope, path, status, time.perf_counter() - start)
            await send(message)

        token = logs.request_id.set(identifier)
        try:
            await self.app(scope, receive, send_with_id)
        except asyncio.CancelledError:
            # The server cancels a request only when the grace period is over.
            if status:
                raise
            detail = "the service is shutting down; send the request again, or submit it as a job"
            refusal = Refusal(503, "shutting_down", detail, retry_after=5)
            await respond(refusal)(scope, receive, send_with_id)
        except Exception:
            _log.exception("the request failed")
            if not status:
                await respond(internal_error())(scope, receive, send_with_id)
        finally:
            if not recorded:
                self._record(scope, path, status, time.perf_counter() - start)
            logs.request_id.reset(token)

    def _record(self, scope: Scope, path: str, status: int, seconds: float) -> None:
        method = scope["method"]
        route = None if path.startswith(_DOCUMENTATION) else scope.get("route")
        self.metrics.count(method, getattr(route, "path", "other"), status, seconds)
        # Neither headers nor the query are logged: someone may have put the key there.
        fields = {
            "method": method,
            "path": path[:_LONGEST_PATH],
            "status": status,
            "seconds": round(seconds, 4),
            "client": (scope.get("client") or [None])[0],
        }
        routine = path in _PROBES and status == 200
        _log.log(logging.DEBUG if routine else logging.INFO, "request", extra={"fields": fields})
