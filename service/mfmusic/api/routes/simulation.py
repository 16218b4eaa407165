"""The route that makes a measurement up."""

from fastapi import APIRouter, Request, Response

from mfmusic.api.delegation import delegate
from mfmusic.api.schemas import documented
from mfmusic.tasks import simulation
from mfmusic_client import Simulation
from mfmusic_client._wire.simulation import SimulationRequest

router = APIRouter(prefix="/v1", tags=["simulation"])


@router.post("/simulations", **documented(SimulationRequest, Simulation))
async def simulate(request: Request) -> Response:
    """Get the measurement that a set-up would make of described bodies, with seeded noise."""
    return await delegate(request, simulation.simulate, SimulationRequest)
