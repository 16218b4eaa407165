"""What a reader tells the user about its reading. None of these takes the trust from a result."""

from mfmusic_client import ResultWarning

_CODES = ("assumed", "overridden", "unused_option", "cut_short", "inconsistent_header")


def assumed(message: str) -> ResultWarning:
    """The file does not say this, and a usual value or a range was taken."""
    return ResultWarning(code="assumed", message=message, severity="note")


def overridden(message: str) -> ResultWarning:
    """An option took the place of what the file says."""
    return ResultWarning(code="overridden", message=message, severity="note")


def unused_option(message: str) -> ResultWarning:
    return ResultWarning(code="unused_option", message=message, severity="note")


def cut_short(message: str) -> ResultWarning:
    return ResultWarning(code="cut_short", message=message, severity="note")


def inconsistent_header(message: str) -> ResultWarning:
    """Two things that the file says cannot both hold, and the likelier was taken."""
    return ResultWarning(code="inconsistent_header", message=message, severity="note")


def is_about_reading(warning: ResultWarning) -> bool:
    """Whether it is one of the notes of this module."""
    return warning.code in _CODES
