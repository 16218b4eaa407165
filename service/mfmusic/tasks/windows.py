"""A long job as tasks: one that cuts the scan, one for each window, and one that joins them.

Their messages are pickled. They pass only between the service's own workers, within one run of a
job: none is stored, and no route leads to a task that loads one.
"""

import math
import pickle
import struct
import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import mfmusic_client as wire
from mfmusic.core.survey.cutting import Survey
from mfmusic.core.survey.joining import join
from mfmusic.core.survey.window_fit import Piece, fit_window
from mfmusic.tasks import conversion
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.reply import reply_of, send_grid

PIECE = "window"
"""The name under which the pieces leave through `write`, each with its number for an offset."""

_SECONDS = struct.Struct("<d")
_SPLIT = struct.Struct("<cdd")
_MARK = b"\0"  # No JSON begins with it.


class Split(NamedTuple):
    """What a job's first task returns in place of a result. Times are of computing, in s."""

    spent: float
    allowed: float  # for the windows together
    outline: bytes

    def packed(self) -> bytes:
        return _SPLIT.pack(_MARK, self.spent, self.allowed) + self.outline

    @classmethod
    def of(cls, reply: bytes) -> Self | None:
        if not reply.startswith(_MARK):
            return None
        _, spent, allowed = _SPLIT.unpack_from(reply)
        return cls(spent, allowed, reply[_SPLIT.size :])


def split(survey: Survey, context: TaskContext, start: float, deadline: float) -> bytes:
    """Send the pieces, and return the `Split`. Times are on the clock of time.perf_counter."""
    for number, piece in enumerate(survey.pieces()):
        packed = _with_values(piece, _narrowest(piece.recording.values))
        context.write(PIECE, number, pickle.dumps(packed))
    now = time.perf_counter()
    return Split(now - start, deadline - now, pickle.dumps(survey.outline)).packed()


def window_request(piece: bytes, allowed_seconds: float) -> bytes:
    return _SECONDS.pack(allowed_seconds) + piece


def window(body: bytes, context: TaskContext) -> bytes:
    """A `window_request` to the seconds that it took and its findings."""
    start = time.perf_counter()
    piece: Piece = pickle.loads(memoryview(body)[_SECONDS.size :])
    values = piece.recording.values
    piece = _with_values(piece, values.astype(np.promote_types(values.dtype, np.float64)))
    with conversion.refusing_bad_input():
        findings = pickle.dumps(fit_window(piece, start + seconds_of(body)))
    return _SECONDS.pack(time.perf_counter() - start) + findings


def seconds_of(message: bytes) -> float:
    """Of a window's request, those that are allowed; of its reply, those that it took."""
    return float(_SECONDS.unpack_from(message)[0])


def joining_request(job: bytes, cut: Split, replies: list[bytes | None]) -> bytes:
    """`replies` are those of each window, and None where time ran out before it."""
    spent = cut.spent + math.fsum(seconds_of(reply) for reply in replies if reply)
    return pickle.dumps((job, spent, cut.outline, replies))


def joined(body: bytes, context: TaskContext) -> bytes:
    """A `joining_request` to a `Reconstruction` as JSON. The grids leave as .npy files."""
    start = time.perf_counter()
    job, spent, outline, replies = pickle.loads(body)
    findings = [reply and pickle.loads(reply[_SECONDS.size :]) for reply in replies]
    result = join(pickle.loads(outline), findings)
    request = parse(wire.JobRequest, job, context.limits)
    reply = reply_of(result, request, partial(send_grid, context), start - spent)
    return reply.model_dump_json().encode()


def _with_values(piece: Piece, values: NDArray[Any]) -> Piece:
    return replace(piece, recording=replace(piece.recording, values=values))


def _narrowest(values: NDArray[Any]) -> NDArray[Any]:
    """The same numbers in the fewest bytes, since the service holds all pieces at once."""
    for kind in (np.complex64,) if np.iscomplexobj(values) else (np.int16, np.float32):
        with np.errstate(over="ignore", invalid="ignore"):
            if np.array_equal(narrow := values.astype(kind), values):
                return narrow
    return values
