"""What holds for the files that an index names, whatever their format."""

import posixpath

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.tables.titles import SAMPLE_COLUMNS, SWEEP_COLUMNS, meaning_of
from mfmusic_client import ReadOptions

# Relative. Files may print one list in different units, to as few as seven digits.
_SAME_FREQUENCY = 1e-6
_SAME_TIME = 0.01  # sampling intervals


def mapping_for_files(options: ReadOptions) -> dict[str, str]:
    """The part of the mapping that concerns the files' columns."""
    theirs = (*SAMPLE_COLUMNS, *SWEEP_COLUMNS, "time_s", "trace")
    return {
        name: title
        for name, title in (options.mapping or {}).items()
        if (meaning := meaning_of(name)) and meaning.name in theirs
    }


def mapping_for_index(options: ReadOptions) -> dict[str, str]:
    """The rest, which concerns the index's own."""
    theirs = mapping_for_files(options)
    return {name: title for name, title in (options.mapping or {}).items() if name not in theirs}


def named_file(index: Table, row: int, column: str, paths: dict[int, str]) -> Source:
    """The file in a cell. `paths` keeps those seen, by the identity of an upload's bytes."""
    if not (name := index.texts[column][row]):
        raise index.refuse(row, column, "the cell is empty; name a Touchstone or CSV file")
    file = index.source.sibling(name)
    # Where an upload has lost its folders, files are found by their names alone.
    path = posixpath.normpath(name.replace("\\", "/")).casefold()
    if index.source.uploaded and paths.setdefault(id(file.data), path) != path:
        message = f"another folder also has a {posixpath.basename(path)[:120]}; upload a zip"
        raise index.refuse(row, column, message)
    return file


def require_same_axis(
    index: Table, row: int, column: str, own: Floats, first: Floats, *, are_times: bool = False
) -> None:
    """Refuse a file whose frequencies or times [K] are not those of the first file."""
    things, unit = ("times", "s") if are_times else ("frequencies", "Hz")
    slack = _SAME_TIME * np.ptp(first) / len(first) if are_times else _SAME_FREQUENCY * first
    if len(own) != len(first):
        has, other = f"{len(own):,} {things}", f"{len(first):,}"
    elif (differs := np.abs(own - first) > slack).any():
        at = differs.argmax()
        has, other = f"{own[at]:.12g} {unit}", f"{first[at]:.12g} {unit}"
    else:
        return
    names = index.texts[column][row], index.texts["file"][0]
    raise index.refuse(
        row,
        column,
        f"{names[0][:120]} has {has} where {names[1][:120]} has {other}; "
        f"every file needs the same {things}, so measure it again or remove the row",
    )
