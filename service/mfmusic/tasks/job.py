"""The tasks behind `POST /v1/jobs`."""

import json
import time
from functools import partial

import mfmusic_client as wire
from mfmusic.core.imaging import GridSettings, grid_axes
from mfmusic.core.results import FittedReconstruction
from mfmusic.core.site.finding import Site
from mfmusic.core.survey.cutting import Survey
from mfmusic.tasks import conversion, profiles, windows
from mfmusic.tasks.admission import admit, admitted
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.reconstruction import prepare, solve
from mfmusic.tasks.reply import reply_of, send_grid


def check(body: bytes, context: TaskContext) -> bytes:
    """Refuse what can be refused without computing. Returns the label, as JSON."""
    request = _parsed(body, context)
    with conversion.refusing_bad_input(request.measurement):
        subject = admitted(request, context.limits, None)
        if request.grid and isinstance(subject, Site):
            data = subject.data
            grid_axes(
                GridSettings(**request.grid.model_dump()), data.center, data.radius, data.extent
            )
    return json.dumps(request.label).encode()


def run(body: bytes, context: TaskContext) -> bytes:
    """A `JobRequest` to a `Reconstruction`, both as JSON. The grids leave as .npy files.

    A long scan is only cut into windows, and the reply is then a `windows.Split`.
    """
    start = time.perf_counter()
    request = _parsed(body, context)
    subject, deadline = prepare(request, context, start)
    if isinstance(subject, Survey):
        return windows.split(subject, context, start, deadline)
    result = solve(subject, deadline, request, context.progress)
    reply = reply_of(result, request, partial(send_grid, context), start)
    # Who asks for no grid wants no picture, and should not wait for one.
    if request.grid and isinstance(result, FittedReconstruction):
        context.write(profiles.FILE_NAME, 0, profiles.document(subject, reply, result.residual))
    return reply.model_dump_json().encode()


def _parsed(body: bytes, context: TaskContext) -> wire.JobRequest:
    request = parse(wire.JobRequest, body, context.limits)
    admit(request, context.limits, job=True)
    return request
