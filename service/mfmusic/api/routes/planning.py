"""The route that says what to measure."""

from fastapi import APIRouter, Request, Response

from mfmusic.api.delegation import delegate
from mfmusic.api.schemas import documented
from mfmusic.tasks import plan as task
from mfmusic_client import Plan
from mfmusic_client._wire.plan import PlanRequest

router = APIRouter(prefix="/v1", tags=["planning"])


@router.post("/plans", **documented(PlanRequest, Plan))
async def plan(request: Request) -> Response:
    """Get the frequencies and directions that a region, a count and a resolution need."""
    return await delegate(request, task.plan, PlanRequest)
