"""The task behind `POST /v1/simulations`."""

import mfmusic_client as wire
from mfmusic import core
from mfmusic.tasks import conversion
from mfmusic.tasks.admission import admit
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic_client._wire.simulation import SimulationRequest


def simulate(body: bytes, context: TaskContext) -> bytes:
    """A `SimulationRequest` to a `Simulation`, both as JSON."""
    request = parse(SimulationRequest, body, context.limits)
    admit(request, context.limits)
    setup = request.setup
    with conversion.refusing_bad_input():
        simulation = core.simulate(
            [_core_body(described) for described in request.bodies],
            wavenumbers=conversion.wavenumbers_of(setup),
            receivers=setup.receiver_directions,
            incident=conversion.incident_of(setup),
            model=request.model,
            noise=request.noise,
            noise_std=request.noise_std,
            seed=request.seed,
        )
    values = simulation.recording.values
    far_field = wire.ComplexMatrix.from_array(
        values.conj() if setup.time_convention == "exp(+iwt)" else values
    )
    reply = wire.Simulation(
        measurement=wire.Measurement(**dict(setup), far_field=far_field),
        signal_rms=simulation.signal_rms,
        noise_std=simulation.noise_std,
        version=wire.__version__,
    )
    return reply.model_dump_json(exclude_none=True).encode()


def _core_body(body: wire.Body) -> core.Body:
    size = body.radius or body.semi_axes
    assert size is not None  # The wire model demands one of the two.
    return core.Body(body.position, size, body.q1, body.q2, body.orientation)
