"""Routes on which the service reports on itself."""

from fastapi import APIRouter

from mfmusic_client import Health, __version__

router = APIRouter(tags=["status"])


@router.get("/healthz")
async def health() -> Health:
    """Answers while the service is up, even when every worker is busy."""
    return Health(status="ok", version=__version__)
