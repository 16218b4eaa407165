"""Touchstone, the format in which network analysers save S-parameters."""

from mfmusic.formats.readers.touchstone.parsing import (
    Sweep,
    TouchstoneError,
    is_touchstone,
    parse_touchstone,
)

__all__ = ["Sweep", "TouchstoneError", "is_touchstone", "parse_touchstone"]
