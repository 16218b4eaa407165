"""The requests behind `mfmusic simulate`."""

import json
import math
from pathlib import Path
from typing import Any

import mfmusic_client as wire
from mfmusic.cli.computing import compute
from mfmusic.cli.failures import unusable
from mfmusic.cli.request_files import json_object
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic.tasks import conversion
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.plan import plan
from mfmusic.tasks.simulation import simulate
from mfmusic_client._wire.simulation import SimulationRequest

# The paper's examples resolve a tenth of the radius.
_RESOLUTION_IN_RADII = 0.1
_BODY_IN_WAVELENGTHS = 0.05


def request_in(file: Path, limits: Limits) -> dict[str, Any]:
    """The fields of a simulation request, or the set-up of a plan."""
    document = json_object(Source.from_path(file, limits), wire.ReadOptions())
    if "setup" not in document:
        raise unusable(f"{file}: it has no `setup`; give a simulation request, or a plan")
    return {"setup": document["setup"]} if "position_bound" in document else document


def planned_request(
    positions: list[list[float]], radius: float, backscatter: bool, limits: Limits
) -> dict[str, Any]:
    """A request, without bodies yet, whose set-up can find as many as there are positions."""
    if any(math.hypot(*position) > radius for position in positions):
        raise unusable(f"a --body lies outside the region; raise --radius above {radius:g}")
    wanted = {
        "radius": radius,
        "scatterer_count": len(positions),
        "resolution": _RESOLUTION_IN_RADII * radius,
        "dimension": len(positions[0]),
        "backscatter": backscatter,
    }
    return {"setup": json.loads(compute(plan, wanted, limits))["setup"]}


def without_sweep(request: dict[str, Any]) -> dict[str, Any]:
    """The request with room for a pulse. A malformed set-up is left for the checks to name."""
    if not isinstance(setup := request["setup"], dict):
        return request
    sweep = ("wavenumbers", "frequencies_hz", "time_convention")
    return request | {"setup": {name: setup[name] for name in setup if name not in sweep}}


def simulated(
    request: dict[str, Any], positions: list[list[float]], radius: float | None, limits: Limits
) -> str:
    """The body of a reconstruction, as JSON. Bodies at `positions` join those of the request."""
    if positions:
        checked = parse(SimulationRequest, json.dumps({"bodies": []} | request).encode(), limits)
        size = _BODY_IN_WAVELENGTHS * _shortest_wavelength(checked)
        added = [{"position": position, "radius": size, "q1": 1} for position in positions]
        request = request | {"bodies": [*request.get("bodies", []), *added]}
    elif "bodies" not in request:
        raise unusable("the file describes no bodies; add some with --body X,Y[,Z]")
    measurement = json.loads(compute(simulate, request, limits))["measurement"]
    region = {"region": {"radius": radius}} if radius else {}
    return json.dumps({"measurement": measurement} | region)


def _shortest_wavelength(request: SimulationRequest) -> float:
    if request.pulse and request.setup.wave_speed:
        return request.setup.wave_speed / (request.pulse.center_hz + request.pulse.bandwidth_hz / 2)
    return math.tau / float(conversion.wavenumbers_of(request.setup).max())
