"""Who may use the service: those with the key or, without one, anything but a foreign page."""

import hashlib
import hmac
import ipaddress
import logging
import re
from dataclasses import dataclass

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from mfmusic.api.problems import respond
from mfmusic.api.root_path import route_path
from mfmusic.errors import Refusal
from mfmusic.settings import Settings

_PUBLIC_PATHS = {"/", "/docs", "/favicon.ico", "/healthz", "/openapi.json", "/readyz"}
_PUBLIC_FOLDERS = ("/static/", "/static-offline-docs/")
_READING_METHODS = {"GET", "HEAD", "OPTIONS"}

_log = logging.getLogger(__name__)


def is_public(path: str) -> bool:
    """Whether the path holds nothing of any user's, and so needs no key."""
    return path in _PUBLIC_PATHS or path.startswith(_PUBLIC_FOLDERS)


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach a service that listens on `host`."""
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def warn_if_open(settings: Settings) -> None:
    if not (settings.api_key or is_loopback(settings.host)):
        _log.warning(
            "Whoever can reach %s may read and delete every job; set MFMUSIC_API_KEY to prevent "
            "that. Before Docker Engine 28, other hosts on the same network segment can reach "
            "even a container's port that is published on 127.0.0.1.",
            settings.host,
        )


@dataclass
class AccessGuard:
    """Middleware. It decides on the headers alone, before any of the body is read."""

    app: ASGIApp
    settings: Settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self.app
        if scope["type"] == "http" and not is_public(route_path(scope)):
            try:
                self._check(scope["method"], Headers(scope=scope))
            except Refusal as refusal:
                app = respond(refusal)
        await app(scope, receive, send)

    def _check(self, method: str, headers: Headers) -> None:
        if self.settings.api_key:
            # No browser adds a bearer token by itself, so the key also keeps foreign pages out.
            _check_key(headers.get("authorization", ""), self.settings.api_key.get_secret_value())
            return
        if not self.settings.allow_unauthenticated:
            _check_host(headers.get("host", "localhost"))
        if method not in _READING_METHODS:  # Browsers hide what a foreign page tries to read.
            _check_origin(headers)


def _check_key(authorization: str, key: str) -> None:
    scheme, _, token = authorization.partition(" ")
    # Starlette decodes headers as Latin-1, so this restores the bytes. Digests hide the length.
    given = hashlib.sha256(token.encode("latin-1").strip()).digest()
    wanted = hashlib.sha256(key.encode("utf-8", "surrogateescape")).digest()
    if not (hmac.compare_digest(given, wanted) and scheme.lower() == "bearer"):
        cause = "the key is wrong" if token else "this service needs a key"
        remedy = "send its MFMUSIC_API_KEY in the header `Authorization: Bearer KEY`"
        raise Refusal(401, "unauthorized", f"{cause}; {remedy}")


def _check_host(host: str) -> None:
    """A foreign page becomes same-origin by pointing its own name here (DNS rebinding)."""
    name = re.sub(r":\d*$", "", host).strip("[]").lower().removesuffix(".")
    if not (_address(name) or name == "localhost" or name.endswith(".localhost")):
        detail = (
            "without a key, the service answers only to localhost or an IP address; use one of "
            "those, set MFMUSIC_API_KEY, or behind a proxy set MFMUSIC_ALLOW_UNAUTHENTICATED=1"
        )
        raise Refusal(403, "foreign_host", detail)


def _check_origin(headers: Headers) -> None:
    # Browsers send Sec-Fetch-Site only to HTTPS and loopback. Other programs send neither header.
    if site := headers.get("sec-fetch-site"):
        own = site in ("same-origin", "none")
    elif origin := headers.get("origin"):
        own = origin.partition("://")[2].lower() == headers.get("host", "localhost").lower()
    else:
        own = True
    if not own:
        detail = (
            "a page from another origin may not submit work; use the service's own pages, "
            "and let a proxy pass the Host header on unchanged, with its port"
        )
        raise Refusal(403, "foreign_origin", detail)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
