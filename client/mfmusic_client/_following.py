"""Gives each body of a sequence of frames one number, for as long as it is seen."""

from collections.abc import AsyncIterable, AsyncIterator, Iterable
from dataclasses import dataclass
from itertools import count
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
    def __init__(self) -> None:
        self._last: dict[int, Scatterer] = {}
        self._numbers = count()

    @property
    def expected_positions(self) -> list[list[float]]:
        return [body.position for body in self._last.values()]

    def frame(self, result: Reconstruction) -> Frame:
        """For the reply to a request with `expected_positions`."""
        known, tracks = list(self._last), {}
        for body in result.scatterers:
            index = body.expected_index
            tracks[next(self._numbers) if index is None else known[index]] = body
        tracks = dict(sorted(tracks.items()))
        # One spoilt frame must not end the tracks that it lost.
        lost = {} if result.trusted else {n: b for n, b in self._last.items() if n not in tracks}
        self._last = dict([*tracks.items(), *lost.items()][:MOST_EXPECTED])
        return Frame(result, tracks)


async def either_way(items: Iterable[_Item] | AsyncIterable[_Item]) -> AsyncIterator[_Item]:
    if isinstance(items, AsyncIterable):
        async for item in items:
            yield item
    else:
        for item in items:
            yield item
