"""A file to be read, and the files beside it that it may name."""

import posixpath
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Self

from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from mfmusic_client import FieldProblem

_LONGEST_NAME = 120
_MOST_LISTED = 500
_MOST_PRINTED = 40


@dataclass(frozen=True)
class Source:
    """A named file's bytes. An upload's siblings come from that upload, never from the disk."""

    name: str
    data: bytes = field(repr=False)
    # From a path relative to this file to that file's bytes, or None if there is none.
    fetch: Callable[[str], bytes | None] = field(repr=False, default=lambda _: None)
    # Every file of an upload, by its normalised name.
    uploaded: Mapping[str, bytes] = field(repr=False, default_factory=dict)
    # The names of the other files in this one's folder.
    neighbours: Callable[[], list[str]] = field(repr=False, default=list)

    @classmethod
    def from_path(cls, path: Path | str, limits: Limits | None = None) -> Self:
        """A file on the user's own disk. It may name any other file that the user can read."""
        path, most = Path(path), (limits or Limits()).max_body_bytes
        listing = cache(_names_in)  # An index may name thousands of files in one folder.

        def fetch(relative: str) -> bytes | None:
            if "\0" in relative:
                return None
            sibling = path.parent
            for part in Path(relative).parts:
                # An index typed on Windows may differ in letter case from what an instrument wrote.
                alike = [] if _exists(sibling / part) else listing(sibling).get(_folded(part), [])
                sibling /= alike[0] if len(alike) == 1 else part
            return _load(sibling, most) if _exists(sibling) else None

        def neighbours() -> list[str]:
            names = (name for alike in listing(path.parent).values() for name in alike)
            return sorted(name for name in names if name != path.name and name[:2] != "._")

        return cls(path.name, _load(path, most), fetch, neighbours=neighbours)

    @classmethod
    def from_upload(
        cls, files: Mapping[str, bytes], limits: Limits, *, main: str | None = None
    ) -> Self:
        """The file `main`, or else the first. Among several, `read` looks for the sweep index."""
        if not files:
            raise Refusal(422, "unreadable_file", "the upload holds no file; attach one")
        _check_bytes("the upload", sum(map(len, files.values())), limits.max_body_bytes)
        uploaded = {_normalised(name): data for name, data in files.items()}
        name = _normalised(main or next(iter(files)))

        def fetch(relative: str) -> bytes | None:
            wanted = _normalised(posixpath.join(posixpath.dirname(name), relative))
            if wanted in uploaded:
                return uploaded[wanted]
            # Windows ignores letter case, and a browser drops the folders of the files chosen.
            for key in (wanted.casefold(), posixpath.basename(wanted).casefold()):
                matches = [data for known, data in uploaded.items() if known.casefold() == key]
                if len(matches) == 1:
                    return matches[0]
            return None

        def neighbours() -> list[str]:
            places = (posixpath.split(other) for other in uploaded if other != name)
            return [own for folder, own in places if folder == posixpath.dirname(name)]

        return cls(name, uploaded[name], fetch, uploaded, neighbours)

    def sibling(self, relative: str) -> "Source":
        """The file that this one names, with either kind of slash."""
        data = self.fetch(relative.replace("\\", "/"))
        if data is None:
            remedy = "upload it too" if self.uploaded else "paths start from this file's folder"
            if not relative.isascii():
                remedy += ", and give encoding (--encoding) if that name is garbled"
            raise self.refuse(f"the file {relative[:_LONGEST_NAME]!r} is missing; {remedy}")
        return Source(relative, data)

    def refuse(self, message: str, *, option: str | None = None) -> Refusal:
        """A 422 about this file. `option` is the field of ReadOptions that settles it."""
        errors = [FieldProblem(field=option, message=message)] if option else []
        code = "ambiguous_file" if option else "unreadable_file"
        return Refusal(422, code, f"{self.name[-_LONGEST_NAME:]}: {message}", errors)

    def refuse_incomplete(
        self,
        gaps: Mapping[str, str],
        *,
        holds: Mapping[str, str] | None = None,
        names: Iterable[str] | None = None,
    ) -> Refusal:
        """A 422 with a line for each thing that is missing, and for each that the file holds.

        `gaps` goes from an option, or from `mapping.NAME`, to the cause and the remedy. `holds`
        goes from a column or variable to its description. `names` are those that may be mapped.
        """
        lines = list(gaps.values())
        if len(lines) > 1:
            lines = [f"{len(lines)} things are missing:", *(f"  {line}" for line in lines)]
        listed = {name[:300]: text for name, text in islice((holds or {}).items(), _MOST_LISTED)}
        if holds:
            lines.append("The file holds:")
            for name, text in islice(listed.items(), _MOST_PRINTED):
                lines.append(f"  {printable(name)}  {printable(text)}".rstrip())
            if len(holds) > _MOST_PRINTED:
                lines.append(f"  and {len(holds) - _MOST_PRINTED:,} more")
        refusal = self.refuse("\n".join(lines), option=next(iter(gaps)))
        refusal.problem.errors = [FieldProblem(field=k, message=text) for k, text in gaps.items()]
        refusal.problem.file_holds = listed or None
        refusal.problem.mapping_names = None if names is None else list(names)
        return refusal


def named(option: str) -> str:
    """An option as HTTP and the command line spell it."""
    return f"{option} ({flag_of(option)})"


def flag_of(option: str) -> str:
    flag = {"mapping": "map", "layers": "layer"}.get(option, option.replace("_range", ""))
    return f"--{flag.replace('_', '-')}"


def printable(text: str) -> str:
    """A file's own words, short and without what would steer a terminal."""
    return "".join(char if char.isprintable() else " " for char in text[:_LONGEST_NAME])


def _normalised(name: str) -> str:
    return posixpath.normpath(unicodedata.normalize("NFC", name).replace("\\", "/"))


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # Such as a name that is too long. Loading it gives the cause.
        return True


def _folded(name: str) -> str:
    return _normalised(name).casefold()


def _names_in(folder: Path) -> dict[str, list[str]]:
    """A folder's entries, by their folded names."""
    names: dict[str, list[str]] = {}
    with suppress(OSError):
        for entry in folder.iterdir():
            names.setdefault(_folded(entry.name), []).append(entry.name)
    return names


def _load(path: Path, most: int) -> bytes:
    try:
        _check_bytes(path.name, path.stat().st_size, most)
        with path.open("rb") as file:
            data = file.read(most + 1)  # A pipe has no size.
    except OSError as error:
        raise Refusal(422, "unreadable_file", f"{path}: {error.strerror}") from None
    _check_bytes(path.name, len(data), most)
    return data


def _check_bytes(name: str, size: int, most: int) -> None:
    if size > most:
        raise Refusal(
            413,
            "body_too_large",
            f"{name} has {size:,} bytes, and the limit is {most:,}; "
            "thin out the samples, or raise MFMUSIC_MAX_BODY_BYTES",
        )
