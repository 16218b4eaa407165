"""The service's address: whether it can be had, and how a person gets there."""

import errno
import os
import socket
import sys

import typer
import uvicorn


def check_address(host: str, port: int) -> None:
    """End with one line where uvicorn would start the workers first, and then log a failure."""
    try:
        _try_binding(host, port)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            cause = f"port {port} of {host} is in use; stop what uses it, or give another --port"
        else:
            reason = getattr(error, "strerror", None) or "not a host name"
            cause = f"cannot listen on port {port} of {host}: {reason}; check --host and --port"
        typer.echo(f"Error: {cause}", err=True)
        raise typer.Exit(1) from None


def _try_binding(host: str, port: int) -> None:
    addresses = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    absent = []
    for family, kind, protocol, _, address in addresses:
        try:
            with socket.socket(family, kind, protocol) as probe:
                # As asyncio does, so that the connections of an earlier run are no obstacle.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
                probe.bind(address)
        except OSError as error:
            if error.errno not in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
                raise
            absent.append(error)  # "localhost" names ::1 even on a machine without IPv6.
    if len(absent) == len(addresses):
        raise absent[0]


class AnnouncingServer(uvicorn.Server):
    """Tells a person at a terminal where it is, once it answers. A log gets only JSON."""

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and (sys.stdout.isatty() or sys.stderr.isatty()):
            host, port = self.servers[0].sockets[0].getsockname()[:2]
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            text = f"\nmfmusic is ready. Open {url} in a browser; Ctrl+C stops it.\n"
            typer.secho(text, bold=True, err=not sys.stdout.isatty())
