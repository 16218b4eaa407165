"""Stored data as streams of bytes. Making one and reading it both block on the disk."""

import base64
import json
import math
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO, Self

from mfmusic.jobs.grids import GridFiles
from mfmusic_client import Job

_CHUNK_BYTES = 3 * 2**18  # A multiple of three, so that pieces of base64 join without padding.
_VALUE_BYTES = 4


@dataclass(frozen=True)
class Stream:
    size: int
    chunks: Iterator[bytes]

    @classmethod
    def of_bytes(cls, data: bytes) -> Self:
        starts = range(0, len(data), _CHUNK_BYTES)
        return cls(len(data), (data[start : start + _CHUNK_BYTES] for start in starts))

    @classmethod
    def of_file(cls, file: BinaryIO) -> Self:
        """The stream closes the file."""
        return cls(os.fstat(file.fileno()).st_size, _read(file))


def job_document(job: Job, result: bytes | None, grids: GridFiles, most_inline: int) -> Stream:
    """The job as JSON. Grids are stored only as files, so small ones are encoded on the way."""
    if result is None:
        return Stream.of_bytes(job.model_dump_json().encode())
    document = job.model_dump(mode="json") | {"result": json.loads(result)}
    gap = uuid.uuid4().hex
    fillings = []
    for name, indicator in document["result"]["indicators"].items():
        grid = indicator["grid"]
        points = math.prod(grid["shape"]) if grid else 0
        if 0 < points <= most_inline and (file := grids.open(job.id, name)):
            grid["data"] = gap
            fillings.append(_base64_of_end(file, points * _VALUE_BYTES))
    first, *others = json.dumps(document, separators=(",", ":")).encode().split(gap.encode())
    parts = [Stream.of_bytes(first)]
    for filling, text in zip(fillings, others, strict=True):
        parts += [filling, Stream.of_bytes(text)]
    return Stream(sum(part.size for part in parts), chain(*(part.chunks for part in parts)))


def _base64_of_end(file: BinaryIO, size: int) -> Stream:
    file.seek(-size, os.SEEK_END)
    return Stream(4 * math.ceil(size / 3), map(base64.b64encode, _read(file)))


def _read(file: BinaryIO) -> Iterator[bytes]:
    with file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
