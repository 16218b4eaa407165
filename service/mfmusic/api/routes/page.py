"""The web page, its assets, which need no key, and the routes that only the page calls."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse

from mfmusic.api.routes.jobs import JobId, Manager
from mfmusic.api.routes.measurements import delegate_upload
from mfmusic.errors import Refusal
from mfmusic.tasks.upload import preview_upload
from mfmusic_client import ReadOptions, __version__
from mfmusic_client._wire.materials import MATERIALS

_PACKAGE = Path(__file__).parents[2]

# Not `mimetypes`: Windows' registry often calls scripts text/plain, which browsers will not run.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-cache",  # Modules of two releases must not meet after an upgrade.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
def page() -> Response:
    return _reply(_PACKAGE / "web" / "index.html")


@router.get("/favicon.ico")
def favicon() -> Response:
    return asset("favicon.svg")


@router.get("/static/service.json")
def description(request: Request) -> Response:
    """What the page must know before its first request."""
    facts = {
        "version": __version__,
        "needs_key": bool(request.state.settings.api_key),
        "read_options": ReadOptions.model_json_schema()["properties"],
        "materials": list(MATERIALS),
    }
    return JSONResponse(facts, headers=_HEADERS)


@router.get("/static/{name:path}")
def asset(name: str) -> Response:
    if name not in _assets():
        raise Refusal(404, "not_found", "the web page has no such file; reload the page")
    return _reply(_assets()[name])


@router.post("/page/previews")
async def preview(request: Request) -> Response:
    """The samples of a file that still raises questions."""
    return await delegate_upload(request, preview_upload)


@router.get("/page/jobs/{id}/profiles")
async def range_profiles(manager: Manager, job_id: JobId) -> Response:
    """Outside /static/, so that it needs the key as the job does."""
    stream = await manager.profiles(job_id)
    return StreamingResponse(stream.chunks, media_type="application/json")


@router.get("/page/jobs/{id}/positions")
async def positions(manager: Manager, job_id: JobId) -> Response:
    return Response(await manager.positions(job_id), media_type="text/csv")


@cache
def _assets() -> dict[str, Path]:
    """A fixed list, so that no part of a request ever becomes a path."""
    web = _PACKAGE / "web"
    assets = {path.relative_to(web).as_posix(): path for path in web.rglob("*")}
    assets |= {f"examples/{path.name}": path for path in (_PACKAGE / "examples").iterdir()}
    return {name: path for name, path in assets.items() if path.suffix in _MEDIA_TYPES}


def _reply(path: Path) -> Response:
    return Response(path.read_bytes(), media_type=_MEDIA_TYPES[path.suffix], headers=_HEADERS)
