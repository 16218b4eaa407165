"""What a task has besides its request."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from mfmusic.limits import Limits

Progress = Callable[[str, float], None]
"""Takes a stage's name, and how much of that stage is done, from 0 to 1."""

FileSink = Callable[[str, int, bytes], None]
"""Takes a file's name, an offset and a few megabytes to put there. Offset 0 starts it afresh."""


@dataclass(frozen=True)
class TaskContext:
    """Workers share no disk with the service, so large results leave through `write`."""

    limits: Limits = field(default_factory=Limits)
    progress: Progress = lambda stage, share: None
    write: FileSink = lambda name, offset, chunk: None
    # From the task's start until it is killed. A duration, since workers share no clock either.
    time_limit_seconds: float = math.inf


Task = Callable[[bytes, TaskContext], bytes]
"""A module-level function from a request's body to its reply's. It may raise `Refusal`."""
