"""A request that the user keeps in a file."""

import json
from typing import Any

from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.decoding import decode
from mfmusic_client import ReadOptions


def json_object(source: Source, options: ReadOptions) -> dict[str, Any]:
    """The fields of a request file."""
    try:
        document, _ = json.JSONDecoder().raw_decode(decode(source, options).lstrip("\ufeff \t\r\n"))
    except (ValueError, RecursionError) as error:
        raise source.refuse(f"this is not JSON ({error})") from None
    if not isinstance(document, dict):
        raise source.refuse("give a JSON object with the fields of a request")
    return document
