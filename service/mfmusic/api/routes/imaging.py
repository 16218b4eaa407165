"""Routes that ask what a measurement shows."""

from fastapi import APIRouter, Request, Response

from mfmusic.api.delegation import delegate
from mfmusic.api.schemas import documented
from mfmusic.tasks import rank_estimate, reconstruction
from mfmusic_client import RankEstimate, Reconstruction, ReconstructionRequest
from mfmusic_client._wire.requests import RankEstimateRequest

router = APIRouter(prefix="/v1", tags=["imaging"])


@router.post(
    "/reconstructions", **documented(ReconstructionRequest, Reconstruction, "paper-example-1")
)
async def reconstruct(request: Request) -> Response:
    """Locate the scatterers. Only `measurement` and `region` are required."""
    return await delegate(request, reconstruction.reconstruct, ReconstructionRequest)


@router.post("/rank-estimates", **documented(RankEstimateRequest, RankEstimate, "paper-example-1"))
async def estimate_rank(request: Request) -> Response:
    """Get the singular values, the gap estimate and the paper's rank sweep, step by step."""
    return await delegate(request, rank_estimate.estimate_rank, RankEstimateRequest)
