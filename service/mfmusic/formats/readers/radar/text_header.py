"""The text file beside a radar's traces, with a name and a value on each line."""

import math
import re
import unicodedata
from pathlib import PurePosixPath

from mfmusic.formats.readers.source import Source, printable
from mfmusic.formats.readers.tables.decoding import open_text
from mfmusic_client import ReadOptions

_LONGEST = 2**16  # characters
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*([^\W\d]*)", re.IGNORECASE)


def companion(source: Source, suffixes: tuple[str, ...], what: str) -> Source:
    """The file of the same name with the first of these endings that is there."""
    names = [PurePosixPath(source.name).stem + suffix for suffix in suffixes]
    for name in names:
        if (data := source.fetch(name)) is not None:
            return Source(name, data)
    remedy = "upload the two together" if source.uploaded else "put it in the same folder"
    raise source.refuse(
        f"{' or '.join(map(printable, names))} is missing, which holds its {what}; {remedy}"
    )


class TextHeader:
    """Letter case and blanks in names do not count."""

    def __init__(self, source: Source, options: ReadOptions, separator: str) -> None:
        self.source = source
        self._values: dict[str, list[str]] = {}
        text = unicodedata.normalize("NFKC", open_text(source, options).read(_LONGEST))
        for line in text.replace("\u2212", "-").split("\n"):
            name, found, value = line.partition(separator)
            if found and (value := value.strip(' \t"\x1a\0')):
                self._values.setdefault(_folded(name), []).append(value)

    def text(self, name: str) -> str:
        """Empty if it is not there."""
        values = self._values.get(_folded(name), [""])
        if len(set(values)) > 1:
            raise self.source.refuse(f"{name} is given twice, with different values; keep one")
        return printable(values[0])

    def number(self, name: str, unit: str = "") -> float | None:
        """Instruments follow the computer's decimal mark, and never group digits."""
        if not (text := self.text(name)):
            return None
        match = _NUMBER.fullmatch(text)
        value = float(match[1].replace(",", ".")) if match else math.nan
        if not (match and math.isfinite(value) and match[2].lower() in ("", unit.lower())):
            wanted = f"a number of {unit}" if unit else "a number"
            raise self.source.refuse(f"{name} is {text[:40]!r}, which is not {wanted}; correct it")
        return value

    def count(self, name: str) -> int | None:
        if (value := self.number(name)) is not None and not (value.is_integer() and value >= 0):
            raise self.source.refuse(f"{name} is {value:g}, which is no count; correct it")
        return None if value is None else int(value)


def _folded(name: str) -> str:
    return re.sub(r"[^a-z/]", "", name.lower())
