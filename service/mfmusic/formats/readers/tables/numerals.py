"""From cells to numbers, with either decimal mark."""

import cmath
import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

DecimalMark = Literal["point", "comma"]

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2019'", " ")  # These group digits, or pad a cell.
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "+-.,0123456789Ee"}  # Full-width forms
    | dict.fromkeys("dD", "e")  # Fortran's exponent
)
_COMPLEX_SIGNS = str.maketrans({"i": "j", "I": "j", "*": None})
_SEPARATORS = {"point": (".", ","), "comma": (",", ".")}  # (decimal, grouping)


def _grouped(separator: str, times: str = "+") -> str:
    return rf"(?<![\d.,])[1-9]\d{{0,2}}(?:{re.escape(separator)}\d{{3}}){times}(?![\deE])"


def marks_shown(text: str) -> list[DecimalMark]:
    """The decimal marks that some number in the text proves, the more frequent first."""
    counts: dict[DecimalMark, int] = {}
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    for mark in marks:
        decimal = _SEPARATORS[mark][0]
        if decimal in text:  # 0.125 and 1.25 prove the point, and 1.250 does not.
            rest = re.sub(_grouped(decimal), "", text)
            counts[mark] = len(re.findall(rf"{re.escape(decimal)}\d", rest))
        if shows_grouping(text, mark):
            counts[mark] = counts.get(mark, 0) + 1
    return sorted((mark for mark in counts if counts[mark]), key=lambda mark: -counts[mark])


def shows_grouping(text: str, mark: DecimalMark) -> bool:
    """Whether a number such as 1,234,567 or 1,234.5 proves that thousands are grouped."""
    decimal, grouping = _SEPARATORS[mark]
    proof = f"{_grouped(grouping, '{2,}')}|{_grouped(grouping)}{re.escape(decimal)}"
    return grouping in text and re.search(proof, text) is not None


def could_be_grouped(cell: str) -> bool:
    """True for 1.234 and 1,234, each of which means two things."""
    return re.fullmatch(r"\W*[1-9]\d{0,2}[.,]\d{3}\s*", cell) is not None


def to_numbers(
    cells: Sequence[str], mark: DecimalMark, *, grouped: bool, kind: type[float] | type[complex]
) -> NDArray[Any]:
    """The cells' values, with NaN for each that is not a finite number."""
    decimal, grouping = _SEPARATORS[mark]
    original = text = "\n".join(cells)
    if not text.isascii() or any(sign in text for sign in "dD'"):
        text = text.translate(_SIGNS)
    for separator in (" ", grouping) if grouped else (" ",):
        if separator in text:
            text = re.sub(_grouped(separator), lambda m: re.sub(r"\D", "", m[0]), text)
    # Python would read 1_0 as ten, and a point as the decimal mark in any file.
    text = text.replace("_", "?").replace(grouping, "?").replace(decimal, ".")
    if kind is complex:
        text = (
            re.sub(r" {0,4}([-+*ij]) {0,4}", r"\1", text)
            .translate(_COMPLEX_SIGNS)
            .replace("+-", "-")
        )
    cleaned = cells if text == original else text.split("\n")
    try:
        return np.fromiter(map(kind, cleaned), kind, len(cells))
    except ValueError:
        return np.array([_number_or_nan(cell, kind) for cell in cleaned], dtype=kind)


def plain_columns(
    text: str, mark: DecimalMark, delimiter: str, kinds: Sequence[type[float | complex] | None]
) -> dict[int, NDArray[Any]] | None:
    """The columns that have a kind, by place, if every line is a row of plain finite numbers.

    NumPy's parser is several times faster than `to_numbers`, which deals with all other text.
    """
    if not re.search(r"\d", text) or re.search(r'\n[ \t"]*[#%!/]', f"\n{text}"):
        return None
    if mark == "comma":
        if delimiter in ",.":
            return None
        text = text.replace(".", "?").replace(",", ".")
    lines = text.replace("\u2212", "-").split("\n")
    if delimiter != " " and kinds[-1] and lines[0].endswith(delimiter):
        lines = [line.rstrip(delimiter) for line in lines]
    fields = np.dtype([(str(place), kind or "U1") for place, kind in enumerate(kinds)])
    try:
        rows = np.loadtxt(
            lines,
            fields,
            comments=None,
            delimiter=delimiter.strip(" ") or None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None
    columns = {place: rows[str(place)].copy() for place, kind in enumerate(kinds) if kind}
    finite = all(np.isfinite(column).all() for column in columns.values())
    return columns if finite and len(rows) == len(lines) else None


def _number_or_nan(cell: str, kind: type[float] | type[complex]) -> complex:
    try:
        return kind(cell)
    except ValueError:
        return cmath.nan
