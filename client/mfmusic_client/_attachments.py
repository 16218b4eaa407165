"""From paths on disk to the body of an upload."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import httpx

PathLike: TypeAlias = str | os.PathLike[str]

_TOUCHSTONE_NAME = re.compile(r"\.(s\d+p|ts)\b", re.IGNORECASE)


def form_of(paths: PathLike | Iterable[PathLike]) -> tuple[bytes, str]:
    """A multipart body and its content type. File names start at the folder common to all."""
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise ValueError("paths is empty; name at least one file")
    # Not `resolve`: a link must keep the name by which the index knows it.
    absolute = [Path(os.path.abspath(path)) for path in given]  # noqa: PTH100
    contents = {path: path.read_bytes() for path in absolute}
    for path in absolute:
        for sweep in _named_sweeps(path, contents[path]):
            contents[sweep] = sweep.read_bytes()
    top = os.path.commonpath([path.parent for path in contents])
    files = [("files", (path.relative_to(top).as_posix(), data)) for path, data in contents.items()]
    request = httpx.Request("POST", "/", files=files)
    return request.read(), request.headers["Content-Type"]


def _named_sweeps(index: Path, content: bytes) -> Iterator[Path]:
    """The Touchstone files that a sweep index names, in its folder or below and nowhere else."""
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if _TOUCHSTONE_NAME.fullmatch(index.suffix) or (b"\0" in content and not is_utf16):
        return
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")
    if not _TOUCHSTONE_NAME.search(text):
        return
    # The service parses the table. Here it is enough to try each way of parting its cells.
    cells = {
        cell.strip().replace("\\", "/").removeprefix("./").casefold()
        for separators in (r'[,;\t"\r\n]', r'[;\t"\r\n]', r'["\r\n]', r"\s")
        for cell in re.split(separators, text)
        if _TOUCHSTONE_NAME.search(cell)
    }
    yield from _matches(index.parent, cells)


def _matches(folder: Path, wanted: set[str]) -> Iterator[Path]:
    """Look only at what `folder` lists, in any letter case, so that `..` leads nowhere."""
    for entry in sorted(folder.iterdir()):
        name = entry.name.casefold()
        if name in wanted and _TOUCHSTONE_NAME.fullmatch(entry.suffix) and entry.is_file():
            yield entry
        elif entry.is_dir():
            below = {path[len(name) + 1 :] for path in wanted if path.startswith(f"{name}/")}
            yield from _matches(entry, below) if below else ()
