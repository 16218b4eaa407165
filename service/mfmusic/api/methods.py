"""What HTTP asks of methods and FastAPI leaves out: HEAD wherever GET is, and a whole `Allow`."""

from dataclasses import dataclass
from http import HTTPMethod

from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send


@dataclass
class HeadAsGet:
    """Middleware. The server, whose own scope still says HEAD, leaves the body out."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self.app(scope, receive, send)
        as_get = {**scope, "method": "GET"}

        async def send_with_route(message: Message) -> None:
            scope["route"] = as_get.get("route")  # for the metrics
            await send(message)

        await self.app(as_get, receive, send_with_route)


def allowed_methods(scope: Scope) -> list[str]:
    """Of all the routes on the request's path. The router names only those of the first."""
    if "app_root_path" in scope:  # Within a mount, and ours hold only files.
        return ["GET", "HEAD"]
    allowed = {
        method.value
        for method in HTTPMethod
        for route in scope["app"].routes
        if route.matches({**scope, "method": method.value})[0] is Match.FULL
    }
    return sorted(allowed | {"HEAD"} if "GET" in allowed else allowed)
