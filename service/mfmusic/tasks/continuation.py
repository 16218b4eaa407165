"""A `Continuation` as the opaque string that goes to the user and comes back.

It is JSON behind the release's version and a checksum. The checksum finds damage, not forgery, so
all that it holds is checked again where it is used.
"""

import base64
import zlib
from dataclasses import replace
from functools import lru_cache
from hashlib import blake2b

import numpy as np
from pydantic import ConfigDict, TypeAdapter

import mfmusic_client as wire
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.learnt import Continuation
from mfmusic.core.tracking import MOST_TRACKS
from mfmusic_client._wire.requests import LONGEST_CONTINUATION

# A dataclass takes no configuration but that of what holds it.
_JSON = TypeAdapter(tuple[Continuation], config=ConfigDict(allow_inf_nan=False))
_VALUES = {"samples": True, "far_field": True, "background": True, "traces": {"values"}}
_LARGEST = 1e100


def opened(request: wire.ReconstructionRequest) -> tuple[Continuation, list[Caveat]]:
    """With this request's set-up, and with nothing learnt of another; and a note if it is unfit."""
    described = request.measurement.model_dump_json(exclude=_VALUES)  # type: ignore[arg-type]
    set_up = blake2b(f"{described}{request.region!r}".encode(), digest_size=12).hexdigest()
    first = Continuation([], 0, set_up, None)
    if not (text := request.continuation):
        return first, []
    if not (last := _decoded(text, request.measurement.dimension)):
        why = "is damaged, or from another release or dimension, so the tracks count from 0 again"
        return first, [_fresh_start(why)]
    if last.set_up != set_up:
        why = "is from another set-up or region, so only its tracks go on"
        return replace(last, set_up=set_up, learnt=None), [_fresh_start(why)]
    return last, []


def encoded(continuation: Continuation) -> str:
    """Without the model, if that would be too long to send back."""
    document = _JSON.dump_json((continuation,))
    text = f"{wire.__version__}:{zlib.crc32(document):08x}:{base64.b64encode(document).decode()}"
    if len(text) > LONGEST_CONTINUATION and continuation.learnt:
        return encoded(replace(continuation, learnt=None))
    return text


def _fresh_start(why: str) -> Caveat:
    return Caveat("fresh_start", f"This frame was solved afresh: the continuation {why}.", "note")


@lru_cache(maxsize=1)  # A request reads it more than once.
def _decoded(text: str, dimension: int) -> Continuation | None:
    try:
        version, checksum, packed = text.split(":")
        document = base64.b64decode(packed, validate=True)
        if (version, checksum) != (wire.__version__, f"{zlib.crc32(document):08x}"):
            return None
        (last,) = _JSON.validate_json(document)
        rows = [[*track.position, *track.velocity] for track in last.tracks]
        lengths = np.reshape(rows, (len(rows), 2 * dimension))
    except ValueError:
        return None
    counts = [n for track in last.tracks for n in (track.sightings, track.missed)]
    numbers = {track.number for track in last.tracks}
    is_sound = (
        len(numbers) == len(rows) <= MOST_TRACKS
        and all(len(track.position) == dimension for track in last.tracks)
        and all(0 <= number < last.next_number for number in numbers)
        and all(0 <= count < 2**53 for count in [last.next_number, *counts])
        and bool(np.all(np.abs(lengths) < _LARGEST))
    )
    return last if is_sound else None
