"""From a file's bytes to its text, however an editor or a spreadsheet encoded it."""

import codecs
import io
from typing import TextIO

from mfmusic.formats.readers.assembly import named
from mfmusic.formats.readers.source import Source
from mfmusic_client import ReadOptions

_BLOCK = 2**20
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_text(source: Source, options: ReadOptions) -> TextIO:
    """The file as a stream of lines that end in a line feed."""
    encoding = _encoding(source, options)
    # A byte that cannot be decoded does no harm in a title, and in a number it is a bad cell.
    return io.TextIOWrapper(io.BytesIO(source.data), encoding, errors="replace")


def decode(source: Source, options: ReadOptions) -> str:
    """The whole text."""
    return open_text(source, options).read()


def _encoding(source: Source, options: ReadOptions) -> str:
    data = source.data
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 have every other byte zero.
    even, odd = data[:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    if options.encoding is None:
        # Code pages agree on digits and signs, so the guess matters only for a file's name.
        return "utf-8" if data.isascii() or _is_utf8(data) else "cp1252"
    try:
        if b"0123".decode(options.encoding, errors="replace") == "0123":
            return options.encoding
    except (LookupError, ValueError):
        pass
    raise source.refuse(
        f"this file cannot be in the encoding {options.encoding!r}; leave {named('encoding')} "
        "out, or give a code page such as cp1250, cp1251 or shift_jis",
        option="encoding",
    )


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK])
    except UnicodeDecodeError:
        return False
    return True
