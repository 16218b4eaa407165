"""The two clients: the same operations, each with its own way of waiting."""

import ipaddress
from typing import Any, Self

import httpx

from mfmusic_client._drivers import AsyncDriver, SyncDriver
from mfmusic_client._operations import Operations
from mfmusic_client._version import __version__

_DEFAULT_URL = "http://127.0.0.1:8000"
_DEFAULT_TIMEOUT_SECONDS = 600.0
_CONNECT_SECONDS = 10.0


class Client(Operations, SyncDriver):
    """Calls an mfmusic service. Threads may share one client.

    `timeout` is the seconds to wait for a reply, or None for no limit. `transport` replaces
    httpx's own, for example to trust a private certificate authority.
    """

    def __init__(
        self,
        url: str = _DEFAULT_URL,
        *,
        timeout: float | None = _DEFAULT_TIMEOUT_SECONDS,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._http = httpx.Client(**_options(url, timeout, transport, httpx.HTTPTransport))

    def close(self) -> None:
        """Close the connections. Leaving a `with` block does the same."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient(Operations, AsyncDriver):
    """`Client` with awaitable methods. Use each instance within one event loop."""

    def __init__(
        self,
        url: str = _DEFAULT_URL,
        *,
        timeout: float | None = _DEFAULT_TIMEOUT_SECONDS,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._http = httpx.AsyncClient(
            **_options(url, timeout, transport, httpx.AsyncHTTPTransport)
        )

    async def aclose(self) -> None:
        """Close the connections. Leaving an `async with` block does the same."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()


def _options(
    url: str, timeout: float | None, transport: object, direct_transport: type
) -> dict[str, Any]:
    base_url = _parse_url(url)
    if transport is None and _is_this_machine(base_url.host):
        # Given a transport, httpx ignores HTTP_PROXY, whose loopback is another machine's.
        transport = direct_transport()
    connect = _CONNECT_SECONDS if timeout is None else min(timeout, _CONNECT_SECONDS)
    return {
        "base_url": base_url,
        "timeout": httpx.Timeout(timeout, connect=connect),
        "transport": transport,
        "headers": {"User-Agent": f"mfmusic-client/{__version__}"},
    }


def _parse_url(url: str) -> httpx.URL:
    advice = f"give the service's URL with its scheme, host and port, such as {_DEFAULT_URL}"
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise ValueError(advice) from error
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise ValueError(advice)
    return parsed


def _is_this_machine(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified
