"""What the readers of NPZ and MAT files share: named arrays, loaded on demand within limits."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mfmusic.errors import Refusal
from mfmusic.limits import Limits


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded until it is needed."""

    shape: Sequence[int] | None  # None for what is no plain array
    load: Callable[[], NDArray[Any]]

    @property
    def description(self) -> str:
        if self.shape is None:
            return "(no plain array)"
        return "".join(f"[{size}]" for size in self.shape) or "[1]"


Variables: TypeAlias = dict[str, Variable]
"""By path. The field of a structure is named like `measurement.far_field.real`."""

DEEPEST_STRUCTURE = 8
MOST_VARIABLES = 10_000
_WIDEST_NUMBER_BYTES = 32


def check_declared(name: str, shape: Sequence[int], item_bytes: int, limits: Limits) -> None:
    """Refuse an array by the size that it declares, before any memory is set aside for it."""
    count = math.prod(shape)
    most = max(limits.max_samples, 3 * limits.max_channels, limits.max_frequencies)
    most_bytes = max(most * _WIDEST_NUMBER_BYTES, limits.max_trace_samples * 8)
    if count > max(most, limits.max_trace_samples) or count * item_bytes > most_bytes:
        detail = (
            f"{name} declares {count:,} values of {item_bytes} bytes, over the limits of {most:,} "
            f"samples and {limits.max_trace_samples:,} for traces; save fewer, or raise "
            "MFMUSIC_MAX_SAMPLES or MFMUSIC_MAX_TRACE_SAMPLES"
        )
        raise Refusal(413, "measurement_too_large", detail)


def check_expansion(size: int, limits: Limits) -> None:
    """Compression must not let in more bytes than could have been sent without it."""
    if size > limits.max_body_bytes:
        detail = (
            f"the file expands to over the limit of {limits.max_body_bytes:,} bytes; "
            "leave out what is not the measurement, or raise MFMUSIC_MAX_BODY_BYTES"
        )
        raise Refusal(413, "body_too_large", detail)


def check_variable_count(count: int) -> None:
    if count > MOST_VARIABLES:
        detail = f"the file has over {MOST_VARIABLES:,} variables; save the measurement alone"
        raise Refusal(413, "measurement_too_large", detail)


def unreadable(name: str) -> Variable:
    return Variable(None, partial(unsupported, name))


def unsupported(name: str) -> NoReturn:
    detail = (
        f"{name} is an object, a sparse matrix or a link, which is never loaded; save "
        "a plain array of numbers or characters (in MATLAB, put text in 'single quotes')"
    )
    raise Refusal(422, "unreadable_file", detail)


@contextmanager
def refusing_damage(name: str, kind: str) -> Iterator[None]:
    """Decoders raise nearly every type of exception for a damaged file, and document few."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (Refusal, MemoryError, ImportError):
        raise
    except Exception as error:
        raise damaged(name, kind) from error


def damaged(name: str, kind: str) -> Refusal:
    detail = f"{name[-120:]}: this {kind} file is damaged or cut short; save or copy it again"
    return Refusal(422, "unreadable_file", detail)
