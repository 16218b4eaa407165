"""The task behind `POST /v1/simulations`."""

import numpy as np

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.inputs import Recording
from mfmusic.formats.sizes import check_shape
from mfmusic.tasks import conversion
from mfmusic.tasks.admission import admit
from mfmusic.tasks.budget import size_limits
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic_client._wire.simulation import SimulationRequest

# Single precision halves a reply. It holds traces with a peak in this range, and their tails.
_SINGLE_PEAKS = (1e-25, 1e25)


def simulate(body: bytes, context: TaskContext) -> bytes:
    """A `SimulationRequest` to a `Simulation`, both as JSON."""
    request = parse(SimulationRequest, body, context.limits)
    admit(request, context.limits)
    setup, pulse = request.setup, request.pulse
    if pulse:
        check_shape("pulse.length", (setup.shape[0], pulse.length), context.limits, are_traces=True)
    with conversion.refusing_bad_input(setup):
        simulation = core.simulate(
            [_core_body(described) for described in request.bodies],
            channels=conversion.channels_of(setup),
            wavenumbers=None if pulse else conversion.wavenumbers_of(setup),
            pulse=core.Pulse(**dict(pulse)) if pulse else None,
            wave_speed=setup.wave_speed if pulse or setup.layers else None,
            layers=conversion.layers_of(setup),
            model=request.model,
            noise=request.noise,
            noise_std=request.noise_std,
            seed=request.seed,
            limits=size_limits(context.limits),
        )
    reply = wire.Simulation(
        measurement=_measurement(setup, simulation.recording),
        signal_rms=simulation.signal_rms,
        noise_std=simulation.noise_std,
        version=wire.__version__,
    )
    return reply.model_dump_json(exclude_none=True).encode()


def _measurement(setup: wire.Setup, recording: Recording) -> wire.Measurement:
    values = recording.values
    if not isinstance(recording, core.Traces):
        values = values.conj() if setup.time_convention == "exp(+iwt)" else values
        return wire.Measurement(**dict(setup), far_field=wire.ComplexMatrix.from_array(values))
    if _SINGLE_PEAKS[0] < np.abs(values).max() < _SINGLE_PEAKS[1]:
        packed = wire.PackedArray.from_array(values.astype(np.float32))
    else:
        packed = wire.PackedArray.from_array(values)
    traces = wire.Traces(
        values=packed, sample_rate_hz=recording.sample_rate_hz, start_time_s=recording.start_time_s
    )
    return wire.Measurement(**dict(setup), traces=traces)


def _core_body(body: wire.Body) -> core.Body:
    size = body.radius or body.semi_axes
    assert size is not None  # The wire model demands one of the two.
    return core.Body(body.position, size, body.q1, body.q2, body.orientation)
