"""The caveats of a long scan: each code once, with the stretches that it is about."""

import re
from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat, dead_channels, printed
from mfmusic.core.results import Echo
from mfmusic.core.survey.tiling import Tiling, Window
from mfmusic.core.survey.window_fit import Findings

_MOST_STRETCHES = 6
_DIGITS = 6  # of a position: millimetres along a kilometre
# What a window would say of these is about its own edges, channels or narrowed ranges.
_OF_THE_WHOLE = {"outside_region", "dead_channels", "range_not_narrowed"}
_NUMBERED = re.compile(r"[Ss]catterer(?:\(s\))? (\d+(?:, \d+)*) \(counted from 1\)")


def scan_caveats(tiling: Tiling, channels: int) -> list[Caveat]:
    """What is known before any window is fitted."""
    assert tiling.bounds is not None
    caveats, bounds = [], tiling.bounds
    if dead := np.setdiff1d(np.arange(channels), tiling.live).tolist():
        caveats.append(dead_channels(dead))
    beyond = np.abs(bounds - tiling.covered)[:, np.ptp(tiling.covered, axis=0) > 0]
    places = [where(tiling.gaps, bounds)] if tiling.gaps else []
    places += ["far beyond the ends of the scan"] * bool(np.any(beyond > tiling.margin))
    if places:
        message = f"No antenna passes over the region {' or '.join(places)}."
        caveats.append(Caveat("out_of_reach", f"{message} A body there would be missed.", "note"))
    return caveats


def window_caveats(found: Sequence[Findings], bounds: Floats) -> list[Caveat]:
    """A message is that of the first window that has it."""
    raised: dict[tuple[str, str], list[tuple[Findings, Caveat]]] = {}
    for each in found:
        caveats = [c for c in each.result.caveats if not _is_a_neighbours(c, each)]
        own = {(c.code, c.severity): c for c in reversed(caveats)}
        for key, caveat in reversed(own.items()):
            if caveat.code not in _OF_THE_WHOLE:
                raised.setdefault(key, []).append((each, caveat))
    caveats = []
    for cases in raised.values():
        first, caveat = cases[0]
        place = "All along the scan"
        if len(cases) < len(found):
            place = f"Only {where([each.window for each, _ in cases], bounds)}"
        place += " (in the words of the first window)" * (len({c.message for _, c in cases}) > 1)
        message = f"{place}: {_by_position(caveat.message, first.positions)}"
        caveats.append(Caveat(caveat.code, message, caveat.severity))
    return sorted(caveats, key=lambda caveat: caveat.severity == "note")


def _is_a_neighbours(caveat: Caveat, found: Findings) -> bool:
    """Whether it is only about bodies well beyond the core, which another window sees better."""
    if not (match := _NUMBERED.search(caveat.message)):
        return False
    depths = found.window.depths_of(_named(match, found.positions))
    return bool(np.all(depths < -found.window.stand_in / 2))


def _named(match: re.Match[str], positions: Floats) -> Floats:
    return positions[[int(number) - 1 for number in match[1].split(",")]]


def _by_position(message: str, positions: Floats) -> str:
    """A window's own numbers mean nothing to the reader."""

    def worded(match: re.Match[str]) -> str:
        article = "The" if match[0][0].isupper() else "the"
        places = " and at ".join(printed(place, _DIGITS) for place in _named(match, positions))
        return f"{article} scatterer at {places}"

    return _NUMBERED.sub(worded, message)


def unsearched(windows: Sequence[Window], bounds: Floats) -> list[Caveat]:
    if not windows:
        return []
    message = (
        f"Nothing was searched {where(windows, bounds)}, since time_budget_s or the service's time "
        "limit ran out. A job has more time, and shares the scan among the workers."
    )
    return [Caveat("search_cut_short", message)]


def outside(echoes: Sequence[Echo]) -> list[Caveat]:
    places = [echo.position for echo in echoes if echo.position is not None]
    if not places:
        return []
    message = (
        f"The fit puts {len(places)} scatterer(s) outside the region, the first at "
        f"{printed(places[0], _DIGITS)}. They are not listed; a larger box takes them in."
    )
    return [Caveat("outside_region", message, "note")]


def where(windows: Sequence[Window], bounds: Floats) -> str:
    """Such as "at x from 0 to 2.5, and at x from 7 to 9". Cores that make one box are joined."""
    boxes: list[Floats] = []
    for box in (window.core.clip(*bounds) for window in windows):
        differs = np.any(box != boxes[-1], axis=0) if boxes else np.zeros(0, dtype=bool)
        if differs.sum() == 1 and box[0, differs] == boxes[-1][1, differs]:
            boxes[-1][1] = box[1]
        else:
            boxes.append(box)
    cut = np.flatnonzero(np.isfinite(windows[0].core).any(axis=0))
    named = [
        "at " + " and ".join(f"{'xyz'[n]} from {box[0, n]:.5g} to {box[1, n]:.5g}" for n in cut)
        for box in boxes[:_MOST_STRETCHES]
    ]
    rest = len(boxes) - _MOST_STRETCHES
    return ", ".join(named) + f" and in {rest} more stretch(es)" * (rest > 0)
