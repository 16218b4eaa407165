"""Run a task in this process, as a worker of the service would."""

import json
from collections.abc import Mapping
from typing import Any

from threadpoolctl import threadpool_limits

from mfmusic.cli.serve import _load_settings
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.text import decode
from mfmusic.limits import Limits
from mfmusic.tasks.context import Task, TaskContext
from mfmusic_client import ReadOptions


def configured_limits() -> Limits:
    """The service's limits, with the same MFMUSIC_MAX_* variables to raise them."""
    return _load_settings().limits


def json_object(source: Source, options: ReadOptions) -> dict[str, Any]:
    """The fields of a request file."""
    try:
        document, _ = json.JSONDecoder().raw_decode(decode(source, options).lstrip("\ufeff \t\r\n"))
    except (ValueError, RecursionError) as error:
        raise source.refuse(f"this is not JSON ({error})") from None
    if not isinstance(document, dict):
        raise source.refuse("give a JSON object with the fields of a request")
    return document


def compute(task: Task, request: Mapping[str, Any], limits: Limits) -> bytes:
    """The task's reply. Its matrices are small, so more BLAS threads would only contend."""
    with threadpool_limits(1):
        return task(json.dumps(request).encode(), TaskContext(limits))
