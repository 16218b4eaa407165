"""From the reading flags to the options of a reader, and from its notes to lines of text."""

import json
import textwrap
from typing import Any

from mfmusic.formats.readers import Source, notes
from mfmusic.formats.readers.pulse import read_pulse
from mfmusic.limits import Limits
from mfmusic.tasks.parsing import parse
from mfmusic_client import ReadOptions, ResultWarning

_WIDTH = 96


def read_options(reading: dict[str, Any], limits: Limits) -> ReadOptions:
    """The flag --pulse names a file, and the option holds that file's samples."""
    given = dict(reading)
    if "pulse" in given:
        given["pulse"] = read_pulse(Source.from_path(given["pulse"], limits), limits)
    return parse(ReadOptions, json.dumps(given).encode(), limits)


def reading_lines(warnings: list[ResultWarning]) -> list[str]:
    """What was assumed, replaced or left out in reading a file."""
    return [
        wrapped(f"Reading: {each.message}") for each in warnings if notes.is_about_reading(each)
    ]


def wrapped(text: str) -> str:
    """A flag is never broken, so that it can be copied."""
    return textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
