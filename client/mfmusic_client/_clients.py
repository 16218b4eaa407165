"""The two clients: the same operations, each with its own way of waiting."""

import ipaddress
import os
from typing import Any, Self, TypeVar

import httpx

from mfmusic_client._async_methods import AsyncMethods
from mfmusic_client._errors import ServiceConnectionError
from mfmusic_client._exchanges import header_value
from mfmusic_client._methods import SyncMethods
from mfmusic_client._operations import Operations
from mfmusic_client._retries import RetryPolicy
from mfmusic_client._version import __version__

_DEFAULT_URL = "http://127.0.0.1:8000"
_DEFAULT_TIMEOUT_SECONDS = 600.0
_DEFAULT_RETRY_SECONDS = 60.0
_CONNECT_SECONDS = 10.0

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)


class Client(SyncMethods):
    """Calls an mfmusic service. Threads may share one client.

    `api_key` is by default that in MFMUSIC_API_KEY; "" sends none. `timeout` is the seconds to
    wait for a reply, or None for no limit. `retry_seconds` is how long a request is repeated
    while the service is busy or restarting. `transport` replaces httpx's own, for example to
    trust a private certificate authority.
    """

    def __init__(
        self,
        url: str = _DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout: float | None = _DEFAULT_TIMEOUT_SECONDS,
        retry_seconds: float = _DEFAULT_RETRY_SECONDS,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        options = _options(url, api_key, timeout, transport, httpx.HTTPTransport)
        self._http = _opened(httpx.Client, options)
        self._operations = Operations(RetryPolicy(retry_seconds, self._http.base_url))

    def close(self) -> None:
        """Close the connections. Leaving a `with` block does the same."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient(AsyncMethods):
    """`Client` with awaitable methods. Use each instance within one event loop."""

    def __init__(
        self,
        url: str = _DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout: float | None = _DEFAULT_TIMEOUT_SECONDS,
        retry_seconds: float = _DEFAULT_RETRY_SECONDS,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        options = _options(url, api_key, timeout, transport, httpx.AsyncHTTPTransport)
        self._http = _opened(httpx.AsyncClient, options)
        self._operations = Operations(RetryPolicy(retry_seconds, self._http.base_url))

    async def aclose(self) -> None:
        """Close the connections. Leaving an `async with` block does the same."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()


def _opened(kind: type[Http], options: dict[str, Any]) -> Http:
    """httpx sets up every proxy in the environment at once, and fails on one that it cannot use."""
    try:
        return kind(**options)
    except (ImportError, ValueError, httpx.InvalidURL) as error:
        names = [f"{scheme}_proxy" for scheme in ("all", "http", "https")]
        found = sorted(name for name in os.environ if name.lower() in names and os.environ[name])
        if not found:
            raise
        cause = (
            "a SOCKS proxy needs a further package; run: pip install 'httpx[socks]'"
            if isinstance(error, ImportError)
            else "give a URL that starts with http://, https:// or socks5://"
        )
        # Not from the error, which quotes the proxy's URL.
        raise ServiceConnectionError(
            f"the proxy in {' or '.join(found)} cannot be used: {cause}. "
            "To connect directly, unset that variable"
        ) from None


def _options(
    url: str, api_key: str | None, timeout: float | None, transport: object, direct_transport: type
) -> dict[str, Any]:
    base_url = _parse_url(url)
    if transport is None and _is_this_machine(base_url.host):
        # Given a transport, httpx ignores HTTP_PROXY, whose loopback is another machine's.
        transport = direct_transport()
    connect = _CONNECT_SECONDS if timeout is None else min(timeout, _CONNECT_SECONDS)
    headers = {"User-Agent": f"mfmusic-client/{__version__}"}
    if key := os.environ.get("MFMUSIC_API_KEY") if api_key is None else api_key:
        if base_url.userinfo:  # httpx would send it in the key's place.
            raise ValueError(
                "the URL has a user or a password and there is also an API key, but a request "
                "has one Authorization header; leave user:password@ out of the URL or, to send "
                'it to a proxy in place of the key, pass api_key="" or unset MFMUSIC_API_KEY'
            )
        headers["Authorization"] = f"Bearer {header_value('the API key', key)}"
    return {
        "base_url": base_url,
        "timeout": httpx.Timeout(timeout, connect=connect),
        "transport": transport,
        "headers": headers,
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
