"""Gives each body of a sequence of frames one number, for as long as it is seen."""

from collections.abc import AsyncIterable, AsyncIterator, Iterable
from dataclasses import dataclass
from typing import TypeVar

from mfmusic_client._wire.requests import MOST_EXPECTED
from mfmusic_client._wire.results import Reconstruction, Scatterer

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Frame:
    """One frame's `result`, and its scatterers as `tracks`, by numbers that rise from 0."""

    result: Reconstruction
    tracks: dict[int, Scatterer]


class Tracker:
    """The service numbers the tracks, but from 0 again if it cannot read a continuation."""

    def __init__(self) -> None:
        self.continuation = ""
        self.expected_positions: list[list[float]] = []
        self._first = self._next = 0

    def frame(self, result: Reconstruction) -> Frame:
        """For the reply to a request with this tracker's `continuation`."""
        is_afresh = any(note.code == "fresh_start" for note in result.warnings)
        if is_afresh and all(body.velocity is None for body in result.scatterers):
            self._first = self._next
        tracks = dict(sorted((self._first + (b.track or 0), b) for b in result.scatterers))
        self._next = max([self._next, *(number + 1 for number in tracks)])
        self.continuation = result.continuation or ""
        self.expected_positions = [body.position for body in tracks.values()][:MOST_EXPECTED]
        return Frame(result, tracks)


async def either_way(items: Iterable[_Item] | AsyncIterable[_Item]) -> AsyncIterator[_Item]:
    if isinstance(items, AsyncIterable):
        async for item in items:
            yield item
    else:
        for item in items:
            yield item
