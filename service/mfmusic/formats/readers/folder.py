"""Which file of a folder is the measurement."""

from pathlib import Path

from mfmusic.errors import Refusal
from mfmusic.formats.readers import archive, arrays, radar, request_json
from mfmusic.formats.readers.hdf5 import is_hdf5
from mfmusic.formats.readers.indexes.indexed_files import mapping_for_index
from mfmusic.formats.readers.recordings.channel_table import find_channel_header
from mfmusic.formats.readers.recordings.wav import is_wav
from mfmusic.formats.readers.source import Source, printable
from mfmusic.formats.readers.tables.column_choice import is_index, names_in
from mfmusic.formats.readers.tables.delimited_text import find_header, guess_header, opening_lines
from mfmusic.formats.readers.touchstone import antenna_table, is_touchstone
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

_BINARY_SUFFIXES = (".npz", ".mat", ".xlsx", ".xls", ".ods", ".zip")
_OPENING = 2**17  # bytes
_MOST_LISTED = 10
# An index comes before the files that it names.
_INDEX, _MEASUREMENT, _WITHOUT_ANTENNAS, _OTHER = range(4)


def open_path(path: Path | str, options: ReadOptions, limits: Limits) -> Source:
    """A file on the user's own disk, or else the one index or measurement in a folder."""
    path = Path(path)
    try:
        entries = sorted(path.iterdir())
    except OSError:  # No folder. If it is no readable file either, loading it gives the cause.
        return Source.from_path(path, limits)
    files = [each for each in entries if each.is_file() and not archive.is_litter(each.name)]
    ranks = {file: _rank(file, options) for file in files}
    best = min(ranks.values(), default=_OTHER)
    found = [file for file in files if ranks[file] == best != _OTHER]
    found = [path / name for name in one_of_each_scan([file.name for file in found])]
    if len(found) == 1:
        return Source.from_path(found[0], limits)
    if found and best != _WITHOUT_ANTENNAS:
        cause = f"{len(found)} {'indexes' if best == _INDEX else 'measurements'}; name one of them"
    else:
        cause = "no measurement, nor an index with the columns file and receiver_azimuth_deg"
    listed = [f"\n  {printable(each.name)}" for each in (found or files)[:_MOST_LISTED]]
    detail = f"{printable(str(path)[-120:])}: this folder holds {cause}{''.join(listed)}"
    raise Refusal(422, "unreadable_file", detail)


def is_instrument_file(file: Source) -> bool:
    """Whether it is a binary file of traces, beside which others are only its companions."""
    is_general = is_hdf5(file.data) or is_wav(file.data) or arrays.is_npy(file.data)
    return is_general or radar.reader_of_data(file) is not None


def one_of_each_scan(names: list[str]) -> list[str]:
    """MALÅ's radars save a scan twice, as rd3 and more finely as rd7."""
    folded = {name.lower() for name in names}
    return [n for n in names if not (n.lower().endswith(".rd3") and f"{n.lower()[:-1]}7" in folded)]


def _rank(file: Path, options: ReadOptions) -> int:
    if file.suffix.lower() in _BINARY_SUFFIXES:
        return _MEASUREMENT
    try:
        with file.open("rb") as stream:
            opening = Source(file.name, stream.read(_OPENING))
    except OSError:
        return _OTHER
    if is_instrument_file(opening):
        return _MEASUREMENT
    lines = opening_lines(opening, options)
    text = "\n".join(lines).lstrip()
    if "\0" in text or is_touchstone(text, file.name) or find_channel_header(lines, options):
        return _OTHER
    if request_json.is_json(text):
        return (
            _MEASUREMENT
            if any(key in text for key in ('"real"', '"dtype"', '"receiver_'))
            else _OTHER
        )
    header = find_header(lines, mapping_for_index(options))
    if (header and is_index(header)) or antenna_table.find_header(lines, options):
        return _INDEX
    if header and any(name.startswith("receiver_") for name in names_in(header)):
        return _MEASUREMENT
    return _WITHOUT_ANTENNAS if header or guess_header(lines) else _OTHER
