"""Routes on which the service reports on itself."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from mfmusic.api.schemas import problem_responses
from mfmusic.errors import Refusal
from mfmusic_client import Health, __version__

router = APIRouter(tags=["status"])


@router.get("/healthz")
async def health() -> Health:
    """Answers while the service is up, even when every worker is busy."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=problem_responses(503))
async def readiness(request: Request) -> Health:
    """Answers 200 while a worker is alive and jobs can be stored, and otherwise 503."""
    if not request.state.backend.load.workers:
        detail = "no worker is alive, or all are paused; wait, and see the log if none comes"
        raise Refusal(503, "not_ready", detail, retry_after=2)
    try:
        await request.state.jobs.check_ready()
    except Refusal as refusal:
        raise Refusal(503, "not_ready", str(refusal), retry_after=5) from None
    return await health()


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Counts and timings in Prometheus's text format."""
    request.state.metrics.show_jobs(await request.state.jobs.counts())
    text = generate_latest(request.state.metrics.registry)
    return Response(text, media_type="text/plain; version=0.0.4")
