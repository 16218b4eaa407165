"""One Touchstone file, of version 1 or 2, to its S-parameters.

scikit-rf's reader interprets the numbers. It is given a tidied copy, because it takes the rest of
a two-port file for noise data once a frequency steps back, and some comments for data.
"""

import difflib
import io
import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mfmusic.errors import Refusal
from mfmusic.formats.sizes import check_count, too_large
from mfmusic.limits import Limits

_OPTION_WORDS = (("ghz", "mhz", "khz", "hz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_NOISE_COLUMNS = 5
_INFORMATION_END = "end information"
_KEYWORDS = (
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed-mode order",
    "begin information",
    _INFORMATION_END,
    "network data",
    "noise data",
    "end",
)
_SIGNATURE = re.compile(
    r"\s*(?:![^\n]*+\s*+)*+(?:\[version\]|"
    r"#[ \t]*(?:(?:[kmg]?hz|[syzgh]|ri|ma|db|r?[\d.][\d.,]*+(?:e[-+]?\d+)?|r)(?![^\s!])[ \t]*)++"
    r"(?:!.*)?\r?\n\s*(?:[!#][^\n]*+\s*+)*+[-+.\d\[])",
    re.IGNORECASE,
)
_OPTION_LINE = re.compile(r"[\s\ufeff]*+(?:![^\n]*+\s*+)*+#")
_NAME = re.compile(r"\.s(\d+)p$", re.IGNORECASE)
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_SPARE_LINES = 100_000
_LONGEST_HEADING = 1000  # characters

_Line = tuple[int, list[str]]
"""A line's number, from 1, and its words."""


class TouchstoneError(ValueError):
    """The cause and the remedy, for the caller to prefix with the file's name."""


@dataclass(frozen=True)
class Sweep:
    """Every sample of a file, in the file's order."""

    frequencies_hz: NDArray[np.float64]  # [K]
    parameters: NDArray[np.complex128]  # [K][receiving port][driven port]
    has_extra_pair: bool = False  # A one-port file had two more columns, which were left out.


def is_touchstone(text: str, name: str = "") -> bool:
    """Whether the first thing after the comments is a version keyword or an option line.

    An option line may be a bare #. So may a table's comment, and only the name tells them apart.
    """
    return bool(_SIGNATURE.match(text) or (_NAME.search(name) and _OPTION_LINE.match(text)))


def parse_touchstone(name: str, text: str, limits: Limits) -> Sweep:
    """Read a file, or raise `TouchstoneError` or a 413. Version 1 has its ports in `name`."""
    options, keywords, lines = _sections(name, text, limits)
    ports = _port_count(name, keywords, lines)
    matrix = keywords.get("matrix format", "full")
    order = keywords.get("two-port data order", "21_12")
    if matrix not in ("full", "lower", "upper") or order not in ("12_21", "21_12"):
        raise TouchstoneError("[Matrix Format] or [Two-Port Data Order] has an unknown value")
    if ports == 2 and "version" not in keywords:
        lines = _without_noise(lines)
    # Some analysers add a second trace, or zeros, to a one-port file.
    has_extra_pair = ports == 1 and all(len(words) == 5 for _, words in lines)
    if has_extra_pair:
        lines = [(number, words[:3]) for number, words in lines]
    records = _records(lines, ports, 1 + ports * (2 * ports if matrix == "full" else ports + 1))
    check_count(name, len(records), "frequencies", limits.max_frequencies)
    declared = keywords.get("number of frequencies", str(len(records)))
    if declared.lstrip("0") != str(len(records)):
        raise TouchstoneError(
            f"it declares {declared[:20]} frequencies but holds {len(records)}; export it again"
        )
    header = [
        "[Version] 2.0",
        f"# {options} r 50",  # S-parameters are used as they are, whatever their reference.
        f"[Number of Ports] {ports}",
        # Half a matrix has no order, and scikit-rf would mirror its empty half for 21_12.
        f"[Two-Port Data Order] {order if matrix == 'full' else '12_21'}",
        f"[Matrix Format] {matrix}",
    ]
    from skrf.io.touchstone import Touchstone  # Never `Network(path)`, which unpickles.

    tidied = io.StringIO("\n".join(header + records))
    tidied.name = "tidied.ts"
    try:
        with np.errstate(all="ignore"):
            frequencies_hz, parameters = Touchstone(tidied).get_sparameter_arrays()
    except ValueError:
        for line in lines:  # scikit-rf does not say which line is at fault.
            _numbers(line)
        raise
    return Sweep(frequencies_hz, parameters, has_extra_pair)


def _sections(name: str, text: str, limits: Limits) -> tuple[str, dict[str, str], list[_Line]]:
    """The option line, the keywords with their arguments, and the lines of network data."""
    options, section, headings = None, "", 0
    keywords: dict[str, str] = {}
    lines: list[_Line] = []
    # Each sample is two numbers, and may have a line to itself.
    numbers_left = 2 * limits.max_samples + 2 * limits.max_frequencies
    frequencies_left = 2 * limits.max_frequencies  # Noise data may follow the sweep.
    if max(text.count("\n"), text.count("\r")) > (most := limits.max_samples + _SPARE_LINES):
        raise _too_large(name, f"{most:,} lines", "SAMPLES")
    for number, raw in enumerate(_LINE.finditer(text), start=1):
        line = raw[1].partition("!")[0].strip(" \t\xa0\x1a\ufeff").lower()
        if not line or (section == "begin information" and _INFORMATION_END not in line):
            continue
        if line[0] in "#[" and (headings := headings + 1) > _SPARE_LINES:
            raise TouchstoneError("it has too many option lines and keywords; export it again")
        if line.startswith("#"):
            if options is None:
                options = _options(number, line[:_LONGEST_HEADING])
            elif lines and _differs(number, line[:_LONGEST_HEADING], options):
                # The standard ignores it, but after data it shows that two files were joined.
                raise TouchstoneError(
                    f"line {number} changes the unit or the format; export the sweep as one file"
                )
        elif line.startswith("["):
            keyword, _, argument = line[1:_LONGEST_HEADING].partition("]")
            if (section := _known(number, " ".join(keyword.split()))) == "end":
                break
            keywords[section] = argument.strip()
        elif options is None:
            break
        elif section not in ("reference", "noise data"):
            words = line.split(maxsplit=numbers_left)
            numbers_left -= len(words)
            frequencies_left -= len(words) % 2
            if frequencies_left < 0:
                raise _too_large(name, f"{limits.max_frequencies:,} frequencies", "FREQUENCIES")
            if numbers_left < 0:
                raise _too_large(name, f"{limits.max_samples:,} samples", "SAMPLES")
            lines.append((number, words))
    if options is None:
        raise TouchstoneError(
            "no option line, such as '# GHz S RI R 50', comes before the data; "
            "export the sweep as Touchstone"
        )
    if "mixed-mode order" in keywords:
        raise TouchstoneError("it holds mixed-mode parameters; export single-ended ones")
    if not lines:
        raise TouchstoneError("it holds no samples; export it again")
    return options, keywords, _with_decimal_points(lines)


def _too_large(name: str, limit: str, setting: str) -> Refusal:
    return too_large(name, f"it has over {limit}; export fewer, or raise MFMUSIC_MAX_{setting}")


def _known(number: int, keyword: str) -> str:
    """To pass over a misspelt [Two-Port Data Order] would swap S21 and S12."""
    if keyword in _KEYWORDS:
        return keyword
    alike = difflib.get_close_matches(keyword[:60], _KEYWORDS, 1)
    remedy = f"write [{alike[0]}] if that is meant" if alike else "remove it"
    raise TouchstoneError(f"line {number}: {keyword[:40]!r} is no Touchstone keyword; {remedy}")


def _differs(number: int, line: str, options: str) -> bool:
    try:
        return line != "#" and _options(number, line) != options
    except TouchstoneError:
        return False  # A remark, and no option line.


def _options(number: int, line: str) -> str:
    """Unit, kind and format in the order that scikit-rf needs. The standard allows any order."""
    words = line[1:].split()
    known = {"r"}.union(*_OPTION_WORDS)
    if unknown := [word for word in words if word not in known and not re.match(r"r?[\d.(]", word)]:
        raise TouchstoneError(
            f"line {number}: {unknown[0][:20]!r} is no Touchstone option; "
            "write the line like '# GHz S RI R 50'"
        )
    unit, kind, form = (
        next((word for word in words if word in choices), choices[0]) for choices in _OPTION_WORDS
    )
    if kind != "s":
        raise TouchstoneError(f"it holds {kind.upper()}-parameters; export S-parameters")
    return f"{unit} {kind} {form}"


def _with_decimal_points(lines: list[_Line]) -> list[_Line]:
    """Some programs follow the computer's locale. Spaces part the numbers, so this is safe."""
    if any("." in word for _, words in lines for word in words):
        return lines
    return [(number, [word.replace(",", ".") for word in words]) for number, words in lines]


def _port_count(name: str, keywords: dict[str, str], lines: list[_Line]) -> int:
    extension = _NAME.search(name)
    stated = keywords.get("number of ports", extension[1] if extension else "")
    if re.fullmatch(r"[1-9][0-9]{0,3}", stated):
        return int(stated)
    widths = {len(words) for _, words in lines}
    if widths in ({3}, {9}):
        return 1 if widths == {3} else 2
    raise TouchstoneError("its number of ports is unknown; name it like sweep.s2p for two ports")


def _without_noise(lines: list[_Line]) -> list[_Line]:
    """Noise data ends a file: five numbers a line, from a frequency that has been passed."""
    start = len(lines)
    while start and len(lines[start - 1][1]) == _NOISE_COLUMNS:
        start -= 1
    if start == len(lines):
        return lines
    passed = [_numbers(line)[0] for line in lines[:start] if len(line[1]) % 2]
    is_noise = _numbers(lines[start])[0] <= max(passed, default=-math.inf)
    return lines[:start] if is_noise else lines


def _records(lines: list[_Line], ports: int, width: int) -> list[str]:
    """One line a frequency. Values come in pairs, so a line of odd length starts a frequency."""
    records: list[_Line] = []
    for number, words in lines:
        if len(words) % 2 or not records:
            records.append((number, list(words)))
        else:
            records[-1][1].extend(words)
        if len(records[-1][1]) > width:
            records[-1] = (number, words)
            break
    for number, words in records:
        if len(words) != width:
            _numbers((number, words))
            raise TouchstoneError(
                f"line {number} has {len(words)} numbers, but a frequency of a {ports}-port file "
                f"has {width}; the file is cut short, damaged or misnamed, so export it again"
            )
    return [" ".join(words) for _, words in records]


def _numbers(line: _Line) -> list[float]:
    number, words = line
    values = []
    for word in words:
        try:
            values.append(float(word))
        except ValueError:
            raise TouchstoneError(
                f"line {number}: {word[:30]!r} is not a number; correct it, "
                "or start a comment with '!'"
            ) from None
    return values
