"""The task behind `POST /v1/reconstructions`."""

import base64
import time
from itertools import chain

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Singles
from mfmusic.core.reconstruction import deadlines, reconstruct_site
from mfmusic.core.site.finding import Site
from mfmusic.core.survey.cutting import Survey
from mfmusic.core.survey.procedure import run_survey
from mfmusic.tasks import conversion
from mfmusic.tasks.admission import admit, admitted
from mfmusic.tasks.budget import search_seconds
from mfmusic.tasks.context import Progress, TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.reply import reply_of

_GAP = "<grid>"  # A result holds no text of the user's, so nothing else can look like this.


def reconstruct(body: bytes, context: TaskContext) -> bytes:
    """A `ReconstructionRequest` to a `Reconstruction`, both as JSON."""
    start = time.perf_counter()
    request = parse(wire.ReconstructionRequest, body, context.limits)
    admit(request, context.limits)
    encoded: list[bytes] = []

    def hold(name: str, values: Singles) -> str:
        encoded.append(base64.b64encode(values.data))
        return _GAP

    result = solve(*prepare(request, context, start), request, context.progress)
    reply = reply_of(result, request, hold, start)
    # Megabytes of base64 need no escaping, so they go around the JSON writer and its copies.
    pieces = reply.model_dump_json().encode().split(_GAP.encode())
    return b"".join(chain.from_iterable(zip(pieces, [*encoded, b""], strict=True)))


def prepare(
    request: wire.ReconstructionRequest, context: TaskContext, start: float
) -> tuple[Site | Survey, float]:
    """What is to be solved, and its deadline, for an admitted request and a task since `start`."""
    focusing, deadline = deadlines(
        search_seconds(request, context.time_limit_seconds, time.perf_counter() - start)
    )
    return admitted(request, context.limits, focusing), deadline


def solve(
    subject: Site | Survey, deadline: float, request: wire.ReconstructionRequest, progress: Progress
) -> core.Reconstruction:
    with conversion.refusing_bad_input(request.measurement):
        if isinstance(subject, Survey):
            return run_survey(subject, deadline, progress)
        asked = conversion.asked_of(request)
        return reconstruct_site(
            subject,
            request.method,
            asked.count,
            asked.music,
            asked.grid,
            deadline,
            asked.expected_positions,
            progress,
        )
