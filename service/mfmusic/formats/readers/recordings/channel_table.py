"""The table with a row for each channel of a recording, which says where its antennas stand."""

import re
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.antennas import extra_path, read_antennas, read_paths
from mfmusic.formats.readers.tables.column_choice import choose_columns, names_in, quote
from mfmusic.formats.readers.tables.delimited_text import (
    Header,
    find_header,
    guess_header,
    opening_lines,
)
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.readers.tables.titles import Meaning
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

RECORDING_SUFFIXES = (".wav", ".npy")
_CHANNEL = re.compile(r"\W*ch(?:an|annel)?[\W_]*(?:number|no|nr)?\W*", re.IGNORECASE)
_OF_ANTENNAS = ("receiver_", "emitter_", "incident_", "path_m")


def find_channel_header(lines: list[str], options: ReadOptions) -> Header | None:
    """The line that names a channel and its receiver, and no samples or files."""
    if not any("ch" in line.casefold() for line in lines):
        return None
    header = find_header(lines, options.mapping) or guess_header(lines, options.mapping)
    if header is None or not any(map(_CHANNEL.fullmatch, header.titles)):
        return None
    names = names_in(header)
    has_receivers = any(name.startswith("receiver_") for name in names)
    return (
        header if has_receivers and all(name.startswith(_OF_ANTENNAS) for name in names) else None
    )


def table_beside(recording: Source, options: ReadOptions) -> Source | None:
    """The one that has the recording's name, or antennas.csv, or else the only one uploaded."""
    names = [f"{PurePosixPath(recording.name).stem}.csv", "antennas.csv"]
    others = [name for name in recording.neighbours() if recording.uploaded]
    for name in names + others * (len(others) == 1):
        if (data := recording.fetch(name)) not in (None, recording.data):
            table = Source(name, data or b"")
            if find_channel_header(opening_lines(table, options), options):
                return table
    return None


def recording_beside(table: Source) -> Source:
    """The one that has the table's name, or else the only one."""
    names = table.neighbours()
    found = [name for name in names if name.lower().endswith(RECORDING_SUFFIXES)]
    if table.uploaded and len(names) == 1:
        found = names
    stem = PurePosixPath(table.name).stem.casefold()
    found = [name for name in found if PurePosixPath(name).stem.casefold() == stem] or found
    if len(found) != 1:
        raise table.refuse(
            f"this table of channels goes with one recording, a WAV or NPY file, and has "
            f"{len(found)} beside it; give the recording itself"
        )
    return table.sibling(found[0])


class ChannelTable:
    """A channel without a row is left out."""

    def __init__(self, source: Source, options: ReadOptions, limits: Limits) -> None:
        header = find_channel_header(opening_lines(source, options), options)
        assert header is not None
        meanings = choose_columns(source, header, None)
        place = next(at for at, title in enumerate(header.titles) if _CHANNEL.fullmatch(title))
        meanings = {at: meaning.as_position or meaning for at, meaning in meanings.items()}
        meanings[place] = Meaning("channel")
        self.table, self._options = Table(source, options, limits, header, meanings), options
        if others := [t for at, t in enumerate(header.titles) if t and at not in meanings]:
            listed = ", ".join(map(quote, others[:10]))
            self.table.warn("ignored_columns", f"These columns were not used: {listed}.", "note")

    def fields(self, traces: NDArray[Any], numbers: list[int]) -> tuple[dict[str, Any], bool]:
        """Of a measurement of `traces` [n][N], and whether its lengths have a unit.

        `numbers` [n] are the recording's own for its channels.
        """
        table, given = self.table, self.table.numbers["channel"]
        base = self._options.index_base
        wanted = given + (given.min() == 0 if base is None else 1 - base)
        message = (
            f"the recording has the channels {min(numbers)} to {max(numbers)}; give one of them"
        )
        table.require(np.isin(wanted, numbers), "channel", message)
        first = np.isin(np.arange(len(given)), np.unique(given, return_index=True)[1])
        table.require(first, "channel", "this channel has a row already; give it one")
        antennas, paths = read_antennas(table, self._options), read_paths(table)
        rows = {number: row for row, number in enumerate(numbers)}
        stated = antennas.fields(np.arange(len(table)))
        stated["traces"] = traces[[rows[int(number)] for number in wanted]]
        stated["extra_path"] = extra_path(paths, antennas, self._options)
        return stated, antennas.has_length_unit or (not antennas.are_near and bool(paths.any()))
