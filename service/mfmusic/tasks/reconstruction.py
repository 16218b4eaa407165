"""The task behind `POST /v1/reconstructions`."""

import time
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
import pybase64

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Singles
from mfmusic.core.learnt import OutdatedError
from mfmusic.core.reconstruction import deadlines, reconstruct_site
from mfmusic.core.site.finding import Site
from mfmusic.core.site.resuming import resumed_site
from mfmusic.core.survey.cutting import Survey
from mfmusic.core.survey.procedure import run_survey
from mfmusic.core.tracking import predicted, stepped
from mfmusic.errors import Refusal
from mfmusic.tasks import continuation, conversion
from mfmusic.tasks.admission import admit, admitted, vetted
from mfmusic.tasks.budget import search_seconds
from mfmusic.tasks.context import Progress, TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.reply import reply_of
from mfmusic_client._wire.requests import MOST_EXPECTED

_GAP = "<grid>"  # A result holds no text of the user's, so nothing else can look like this.


def reconstruct(body: bytes, context: TaskContext) -> bytes:
    """A `ReconstructionRequest` to a `Reconstruction`, both as JSON."""
    start = time.perf_counter()
    request = parse(wire.ReconstructionRequest, body, context.limits)
    admit(request, context.limits)
    encoded: list[bytes] = []

    def hold(name: str, values: Singles) -> str:
        encoded.append(pybase64.b64encode(values.data))
        return _GAP

    result = _resumed(request, context, start) or solve(
        *prepare(request, context, start), request, context.progress
    )
    reply = reply_of(result, request, hold, start)
    # Megabytes of base64 need no escaping, so they go around the JSON writer and its copies.
    pieces = reply.model_dump_json().encode().split(_GAP.encode())
    return b"".join(chain.from_iterable(zip(pieces, [*encoded, b""], strict=True)))


def _resumed(
    request: wire.ReconstructionRequest, context: TaskContext, start: float
) -> core.Reconstruction | None:
    """From the model of the last frame, if there is one and it still holds."""
    if not request.continuation or request.method != "auto":
        return None
    if not (last := continuation.opened(request)[0]).learnt:
        return None
    _, deadline = deadlines(
        search_seconds(request, context.time_limit_seconds, time.perf_counter() - start)
    )
    # Whatever is wrong with the request itself is raised again when it is solved afresh.
    with (
        suppress(OutdatedError, Refusal, ValueError, LookupError, ArithmeticError),
        np.errstate(all="raise", under="ignore"),
    ):
        recording = conversion.recording_of(request.measurement)
        site = resumed_site(recording, conversion.region_of(request.region), last.learnt)
        model = stepped(last.learnt.model, last.tracks, site.region, request.measurement.dimension)
        site = vetted(replace(site, learnt=model), request, context.limits)
        return solve(site, deadline, request, context.progress)
    return None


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
        expected = asked.expected_positions
        if expected is None and request.continuation is not None:
            tracks = continuation.opened(request)[0].tracks[:MOST_EXPECTED]
            expected = predicted(tracks, request.measurement.dimension)
        return reconstruct_site(
            subject,
            request.method,
            asked.count,
            asked.music,
            asked.grid,
            deadline,
            expected,
            progress,
        )
