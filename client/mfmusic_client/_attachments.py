"""From paths on disk and options to the body and the query of an upload."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import httpx

from mfmusic_client._companions import named_files, partner
from mfmusic_client._wire.notation import text_of_layer
from mfmusic_client._wire.uploads import ReadOptions

PathLike: TypeAlias = str | os.PathLike[str]


def query_of(options: ReadOptions) -> dict[str, str | list[str]]:
    """All but the pulse, which is too long for a URL."""
    given = options.model_dump(exclude_none=True, exclude={"pulse"})
    query: dict[str, str | list[str]] = {name: str(value) for name, value in given.items()}
    if isinstance(options.permittivity, list):
        query["permittivity"] = "..".join(map(repr, options.permittivity))
    if options.layers is not None:
        query["layers"] = [text_of_layer(layer) for layer in options.layers]
    if options.mapping is not None:
        query["mapping"] = [f"{name}={source}" for name, source in options.mapping.items()]
    return query


def form_of(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> tuple[bytes, str]:
    """A multipart body and its content type. File names start at the folder common to all."""
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    mapping = options.mapping or {}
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
    fields = {"pulse": str(options.pulse)} if options.pulse else None
    request = httpx.Request("POST", "/", data=fields, files=files)
    return request.read(), request.headers["Content-Type"]
