"""The files on disk that belong with a sweep index, a table of antennas or an instrument's file.

The service parses tables. Here it is enough to try each way of parting their cells.
"""

import codecs
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

_TOUCHSTONE_NAME = re.compile(r"\.(s\d+p|ts)\b", re.IGNORECASE)
_TABLE_NAME = re.compile(r"\.(csv|tsv|txt|dat)\b", re.IGNORECASE)
_SEPARATORS = (r'[,;\t"\r\n]', r'[;\t"\r\n]', r'["\r\n]', r"\s")
_TITLES = {"file": "file(name)?", "port": "port(number|no|nr)?"}
_TITLES |= {"channel": "ch(an|annel)?(number|no|nr)?"}
# A radar's traces and their header have one name. The first ending that is there counts.
_PAIRS = {".dt1": [".hd"], ".hd": [".dt1"], ".rd3": [".rad"], ".rd7": [".rad"]}
_PAIRS |= {".rad": [".rd7", ".rd3"]}
_RECORDINGS = (".wav", ".npy")
_OPENING_CHARACTERS = 16_384  # where the titles are looked for


def named_files(index: Path, content: bytes, mapping: Mapping[str, str]) -> Iterator[Path]:
    """The Touchstone files and tables that `index` names, in its folder or below and no other."""
    text = _table_text(index, content)
    wanted = _names(text, _TOUCHSTONE_NAME)
    # An ordinary table may mention the one that it was made from, which must stay behind.
    if (rows := _below_title(text, "file", mapping)) is not None:
        wanted |= _names(rows, _TABLE_NAME)
    return _matches(index.parent, wanted)


def partner(path: Path, content: bytes, mapping: Mapping[str, str]) -> Path | None:
    """The other of two files that go together, such as traces and their header or antennas."""
    for suffix in _PAIRS.get(path.suffix.lower(), ()):
        if found := _beside(path, {f"{path.stem}{suffix}".casefold()}):
            return found[0]
    return _of_channels(path, content, mapping) or _of_ports(path, content, mapping)


def _beside(path: Path, names: set[str]) -> list[Path]:
    entries = sorted(path.parent.iterdir())
    return [
        each
        for each in entries
        if each.name.casefold() in names and each.is_file() and each != path
    ]


def _of_channels(path: Path, content: bytes, mapping: Mapping[str, str]) -> Path | None:
    """A recording's table of channels, or such a table's recording."""

    def is_table(text: str) -> bool:
        # A table with a row a sample may have a column of channels too.
        titles = text[: len(text) - len(_below_title(text, "channel", mapping) or text)]
        return bool(titles) and not re.search(r"time|freq|wave|real|file", titles.casefold())

    text = _table_text(path, content)
    if is_table(text):
        found = _beside(path, {f"{path.stem}{suffix}".casefold() for suffix in _RECORDINGS})
        names = {each.name.casefold() for each in path.parent.iterdir() if each.name[0] != "."}
        found = found or _beside(path, {name for name in names if name.endswith(_RECORDINGS)})
        return found[0] if len(found) == 1 else None
    is_export = re.search(
        r"\b(ch(annel)? ?[\da-h]|x-axis)", text[:_OPENING_CHARACTERS], re.IGNORECASE
    )
    if path.suffix.lower() in _RECORDINGS or (
        is_export and not _below_title(text, "file", mapping)
    ):
        for name in (f"{path.stem}.csv", "antennas.csv"):
            for table in _beside(path, {name.casefold()}):
                if is_table(_table_text(table, table.read_bytes())):
                    return table
    return None


def _of_ports(path: Path, content: bytes, mapping: Mapping[str, str]) -> Path | None:
    """A multi-port file's table of ports, or the file that has the name of such a table."""
    if _TOUCHSTONE_NAME.fullmatch(path.suffix):
        for name in (f"{path.stem}.csv", "antennas.csv"):
            for table in _matches(path.parent, {name.casefold()}):
                text = _table_text(table, table.read_bytes())
                if _below_title(text, "port", mapping) is not None:
                    return table if _is_for(path, text, mapping) else None
        return None
    text = _table_text(path, content)
    rows = _below_title(text, "port", mapping)
    if rows is None or _below_title(text, "file", mapping):
        return None
    names = {f"{path.stem}.s{ports}p".casefold() for ports in re.findall(r"\b\d+\b", rows)}
    sweeps = list(_matches(path.parent, names))
    return sweeps[0] if len(sweeps) == 1 else None


def _is_for(sweep: Path, table: str, mapping: Mapping[str, str]) -> bool:
    """The service reads the file that a table names, which must not take the place of `sweep`."""
    rows = _below_title(table, "file", mapping)
    return rows is None or sweep.name.casefold() in _names(rows, _TOUCHSTONE_NAME)


def _table_text(path: Path, content: bytes) -> str:
    """Empty for a file that is no table."""
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if _TOUCHSTONE_NAME.fullmatch(path.suffix) or (b"\0" in content and not is_utf16):
        return ""
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")
    return "" if text.lstrip().startswith("{") else text


def _below_title(text: str, column: str, mapping: Mapping[str, str]) -> str | None:
    """What follows the line that has the title of `column`, or None if there is none."""
    title = re.escape(_letters(mapping[column])) if column in mapping else _TITLES[column]
    for line in re.finditer(r"[^\r\n]+", text[:_OPENING_CHARACTERS]):
        is_title = any(re.fullmatch(title, _letters(cell)) for cell in _cells(line[0]))
        # "File: raw.csv" and "Port,1" are an export's remarks.
        if is_title and not _TABLE_NAME.search(line[0]) and not re.search(r"\W\d+\W*$", line[0]):
            return text[line.end() :]
    return None


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title).casefold()


def _cells(text: str) -> Iterator[str]:
    return (cell.strip() for separators in _SEPARATORS for cell in re.split(separators, text))


def _names(text: str, suffix: re.Pattern[str]) -> set[str]:
    cells = filter(suffix.search, _cells(text)) if suffix.search(text) else ()
    return {cell.replace("\\", "/").removeprefix("./").casefold() for cell in cells}


def _matches(folder: Path, wanted: set[str]) -> Iterator[Path]:
    """Look only at what `folder` lists, in any letter case, so that `..` leads nowhere."""
    for entry in sorted(folder.iterdir()) if wanted else ():
        name = entry.name.casefold()
        is_sweep = _TOUCHSTONE_NAME.fullmatch(entry.suffix) or _TABLE_NAME.fullmatch(entry.suffix)
        if name in wanted and is_sweep and entry.is_file():
            yield entry
        elif entry.is_dir():
            below = {path[len(name) + 1 :] for path in wanted if path.startswith(f"{name}/")}
            yield from _matches(entry, below)
