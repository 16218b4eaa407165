"""The tasks behind `POST /v1/measurements` and the page's first picture."""

import json
import re
from collections.abc import Iterable

from pydantic import ValidationError

from mfmusic.errors import Refusal
from mfmusic.formats.readers import read
from mfmusic.formats.readers.preview import preview
from mfmusic.formats.readers.source import Source
from mfmusic.formats.validation import refusal_of
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.multipart import parse_form
from mfmusic_client import MeasurementUpload, ReadOptions

_NUMBER_LISTS = ("incident_direction", "band_hz", "wave_speed_range", "start_time_range_s", "pulse")


def preamble(content_type: str, query: Iterable[tuple[str, str]]) -> bytes:
    """The line to put before the body, since a task gets nothing but bytes."""
    return json.dumps([content_type, list(query)]).encode() + b"\n"


def read_upload(message: bytes, context: TaskContext) -> bytes:
    """A `preamble` and a body, which is a form or one file, to a `MeasurementUpload` as JSON."""
    return _document(read(*_unpacked(message, context), context.limits))


def preview_upload(message: bytes, context: TaskContext) -> bytes:
    """As `read_upload`, but what the file lacks is made up, and its options listed as `missing`."""
    seen = preview(*_unpacked(message, context), context.limits)
    return _document(seen.upload.model_copy(update={"missing": list(seen.missing)}))


def _unpacked(message: bytes, context: TaskContext) -> tuple[Source, ReadOptions]:
    line, _, body = message.partition(b"\n")
    content_type, fields = json.loads(line)
    if content_type.lower().startswith("multipart/"):
        form = parse_form(content_type, body, context.limits)
        files, fields = form.files, fields + form.fields
    else:
        files = {"upload": body} if body else {}
    options = _options(fields)
    return Source.from_upload(files, context.limits), options


def _document(upload: MeasurementUpload) -> bytes:
    unset = {name for name, value in upload.measurement if value is None}
    return upload.model_dump_json(exclude={"measurement": unset}).encode()


def _options(fields: Iterable[tuple[str, str]]) -> ReadOptions:
    given: dict[str, str] = {}
    lists: dict[str, list[str]] = {}
    for name, text in fields:
        if name in _NUMBER_LISTS:  # Repeated, or as one list or range.
            lists.setdefault(name, []).extend(re.findall(r"[^\s,\[\]]+", text.replace("..", " ")))
        elif name in ("mapping", "layers"):
            lists.setdefault(name, []).extend([text] if text else [])
        elif name == "time_convention" and text == "exp( iwt)":
            given[name] = "exp(+iwt)"  # In a query, a plus sign that is not escaped is a space.
        elif text and given.setdefault(name, text) != text:  # A form sends its empty fields too.
            raise Refusal.of_field(name[:200], "this option has two values; give it once")
    try:
        return ReadOptions.model_validate(
            given | {name: each or None for name, each in lists.items()}
        )
    except ValidationError as error:
        raise refusal_of(error) from None
