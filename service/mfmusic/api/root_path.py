"""Serve under a path, such as /mfmusic, behind a reverse proxy."""

from dataclasses import dataclass

from starlette.types import ASGIApp, Receive, Scope, Send


@dataclass
class RootPath:
    """Middleware. A request may come with the prefix or without it.

    uvicorn's own option takes it only without, so /docs would fail on the service's own port,
    and everything would fail behind a proxy that passes paths on unchanged.
    """

    app: ASGIApp
    prefix: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and self.prefix:
            scope = {**scope, "root_path": self.prefix}
            if not f"{scope['path']}/".startswith(f"{self.prefix}/"):
                scope["path"] = self.prefix + scope["path"]
        await self.app(scope, receive, send)


def route_path(scope: Scope) -> str:
    """The path without the prefix. Ask before routing: a mount changes the scope's root path."""
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", "")) or "/"
