"""From paths on disk to the body of an upload."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import httpx

from mfmusic_client._companions import named_files, partner

PathLike: TypeAlias = str | os.PathLike[str]


def form_of(paths: PathLike | Iterable[PathLike], mapping: Mapping[str, str]) -> tuple[bytes, str]:
    """A multipart body and its content type. File names start at the folder common to all."""
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise ValueError("paths is empty; name at least one file")
    # Not `resolve`: a link must keep the name by which the index knows it.
    absolute = [Path(os.path.abspath(path)) for path in given]  # noqa: PTH100
    contents = {path: path.read_bytes() for path in absolute}
    if len(contents) == 1 and (other := partner(absolute[0], contents[absolute[0]], mapping)):
        contents[other] = other.read_bytes()
    for path, content in list(contents.items()):
        for sweep in named_files(path, content, mapping):
            contents[sweep] = sweep.read_bytes()
    top = os.path.commonpath([path.parent for path in contents])
    files = [("files", (path.relative_to(top).as_posix(), data)) for path, data in contents.items()]
    request = httpx.Request("POST", "/", files=files)
    return request.read(), request.headers["Content-Type"]
