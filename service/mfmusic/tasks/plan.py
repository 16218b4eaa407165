"""The task behind `POST /v1/plans`."""

import math
import sys

import mfmusic_client as wire
from mfmusic import core
from mfmusic.errors import Refusal
from mfmusic.tasks import conversion
from mfmusic.tasks.budget import size_limits
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic_client._wire.plan import PlanRequest


def plan(body: bytes, context: TaskContext) -> bytes:
    """A `PlanRequest` to a `Plan`, both as JSON."""
    request = parse(PlanRequest, body, context.limits)
    with conversion.refusing_bad_input():
        planned = core.plan(
            request.radius,
            request.scatterer_count,
            request.resolution,
            dimension=request.dimension,
            backscatter=request.backscatter,
            incident=request.incident_direction,
            noise_level=request.noise_level,
            limits=size_limits(context.limits),
        )
    wavenumbers, speed = planned.wavenumbers.tolist(), request.wave_speed
    reply = wire.Plan(
        setup=wire.Setup(
            wavenumbers=None if speed else wavenumbers,
            frequencies_hz=_in_hertz(wavenumbers, speed) if speed else None,
            wave_speed=speed,
            receiver_directions=planned.receivers.tolist(),
            incident_directions=None if request.backscatter else planned.incident[:1].tolist(),
            backscatter=request.backscatter,
            time_convention=request.time_convention,
        ),
        hankel_bound=planned.hankel_bound,
        position_bound=planned.position_bound.tolist(),
        noise_level=request.noise_level,
    )
    return reply.model_dump_json(exclude_none=True).encode()


def _in_hertz(wavenumbers: list[float], wave_speed: float) -> list[float]:
    hertz = [wavenumber * wave_speed / math.tau for wavenumber in wavenumbers]
    # The set-up must convert back, which multiplies by 2 pi again.
    if hertz[0] < sys.float_info.min or math.isinf(math.tau * hertz[-1]):
        raise Refusal.of_field(
            "wave_speed", "the frequencies are out of numeric range; check its unit of length"
        )
    return hertz
