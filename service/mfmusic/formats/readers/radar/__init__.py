"""The files of ground-penetrating radars."""

from collections.abc import Callable

from mfmusic.formats.readers.radar import dzt, mala, pulseekko, segy
from mfmusic.formats.readers.radar.profile import Profile
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

Reader = Callable[[Source, ReadOptions, Limits], Profile]


def reader_of_data(source: Source) -> Reader | None:
    """For a file that holds a radar's traces. Its first few kilobytes are enough."""
    for module in (mala, dzt, pulseekko, segy):
        if module.holds_traces(source):
            reader: Reader = module.read
            return reader
    return None


def reader_of_header(text: str) -> Reader | None:
    """For a text that describes the traces in a file beside it."""
    if pulseekko.is_header(text):
        return pulseekko.read_from_header
    return mala.read_from_header if mala.is_header(text) else None
