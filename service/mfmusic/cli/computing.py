"""Run a task in this process, as a worker of the service would."""

import json
from collections.abc import Mapping
from typing import Any

from threadpoolctl import threadpool_limits

from mfmusic.limits import Limits
from mfmusic.tasks.context import Task, TaskContext


def compute(task: Task, request: Mapping[str, Any], limits: Limits) -> bytes:
    """The task's reply. Its matrices are small, so more BLAS threads would only contend."""
    with threadpool_limits(1):
        return task(json.dumps(request).encode(), TaskContext(limits))
