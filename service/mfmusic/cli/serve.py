"""`mfmusic serve`."""

from contextlib import suppress
from typing import Annotated

import typer

# Longer than clients keep an idle connection (httpx: 5 s), lest both ends act on it at once.
_KEEP_ALIVE_SECONDS = 75
_FAILED_START = 3  # the exit status, as uvicorn's own


def serve(
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The address to listen on.", show_default="127.0.0.1"),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="The port to listen on.", show_default="8000")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Worker processes.", show_default="one a core, at most 8"),
    ] = None,
) -> None:
    """Start the HTTP service. Flags override MFMUSIC_HOST, MFMUSIC_PORT and MFMUSIC_WORKERS."""
    from mfmusic.cli.configuration import load_settings

    settings = load_settings(host=host, port=port, workers=workers)

    import uvicorn

    from mfmusic.allocator import reuse_freed_memory
    from mfmusic.api.access import is_loopback
    from mfmusic.api.logs import configure_logging
    from mfmusic.cli.listening import AnnouncingServer, check_address

    if not (is_loopback(settings.host) or settings.api_key or settings.allow_unauthenticated):
        raise typer.BadParameter(
            f"other machines can reach {settings.host}. Set MFMUSIC_API_KEY, or set "
            "MFMUSIC_ALLOW_UNAUTHENTICATED=1 to let all of them use the service.",
            param_hint="--host" if host else "MFMUSIC_HOST",
        )
    check_address(settings.host, settings.port)

    from mfmusic.api.app import create_app
    from mfmusic.api.header_timeout import protocol_with_header_timeout

    configure_logging(settings.log_level)
    reuse_freed_memory()
    config = uvicorn.Config(
        create_app(settings),
        host=settings.host,
        port=settings.port,
        workers=1,  # Of uvicorn's own, which it would otherwise read from WEB_CONCURRENCY.
        lifespan="on",
        http=protocol_with_header_timeout(settings.header_timeout_seconds),
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=settings.shutdown_grace_seconds,
        log_config=None,
        access_log=False,  # Ours has request ids, and leaves the query out.
        ws="none",
    )
    server = AnnouncingServer(config)
    with suppress(KeyboardInterrupt):  # uvicorn raises it again after its shutdown.
        server.run()
    if not server.started:
        raise typer.Exit(_FAILED_START)
