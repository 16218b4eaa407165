"""How the core objects to its input: an error stops the work, a caveat goes with the result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

Severity = Literal["warning", "note"]
_MOST_LISTED = 8


class InputError(ValueError):
    """An argument that cannot be used. `field` names it; `message` gives cause and remedy."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


@dataclass(frozen=True)
class Caveat:
    """With the severity "warning" the count or a position may be wrong. A "note" is no more."""

    code: str
    message: str
    severity: Severity = "warning"


def as_notes(caveats: Iterable[Caveat]) -> list[Caveat]:
    return [replace(caveat, severity="note") for caveat in caveats]


def name_channels(numbers: Sequence[int]) -> str:
    """Such as "channels 0, 4 (counted from 0)", cut short where they are many."""
    listed = ", ".join(str(number) for number in numbers[:_MOST_LISTED])
    rest = f" and {len(numbers) - _MOST_LISTED} more" if len(numbers) > _MOST_LISTED else ""
    return f"channel{'s' if len(numbers) > 1 else ''} {listed}{rest} (counted from 0)"


def dead_channels(channels: Sequence[int], severity: Severity = "note") -> Caveat:
    message = f"Left out for holding only zeros or NaN: {name_channels(channels)}."
    return Caveat("dead_channels", message, severity)


def printed(position: Iterable[float], digits: int = 4) -> str:
    return f"({', '.join(f'{value:.{digits}g}' for value in position)})"
