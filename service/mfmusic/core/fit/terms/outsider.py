"""A body outside the region. It leaves ghosts inside, unless it is found where it is."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mfmusic.core.fit import credibility, measures
from mfmusic.core.fit.illumination import before_the_antennas
from mfmusic.core.fit.match import Match
from mfmusic.core.fit.search_grid import search_grid
from mfmusic.core.fit.state import State
from mfmusic.core.fit.term import Findings, Move, Route, Term
from mfmusic.core.fit.terms.body import added
from mfmusic.core.results import Instrument

# Times the region's size, and whether with half the band: the first that is affordable is used.
_SEARCHES = ((4.0, False), (4.0, True), (2.0, False), (2.0, True))
_FEWEST_VIEWS = 4
_MOST_LOOKUPS = 1 << 22


class Outsider(Term):
    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        if state.unexplained < measures.FAINT / 10:
            return
        inside = state.candidates[:1]
        if inside and credibility.looks_like_a_body(state, inside[0].position):
            return
        samples = state.samples
        grids = (search_grid(samples, size, coarse) for size, coarse in _SEARCHES)
        if grid := next((g for g in grids if g and g.lookups < _MOST_LOOKUPS), None):
            points = Match(grid, state.calibration, state.solution.residual).peaks(2)[0]
            for peak in points[samples.extent.excess(points) > 0]:
                point = before_the_antennas(samples, peak)
                envelope = state.calibration.trace([Route(0, 0)], point[None])[1]
                # Next to an antenna, a point is seen by too few channels to have a place.
                if envelope is not None and len(samples.values) < _FEWEST_VIEWS * np.mean(
                    envelope**4
                ):
                    continue
                found = state.rate(point)
                if found.evidence > state.threshold and found.energy > credibility.faintest(state):
                    gain = state.promise(found.evidence - state.threshold)
                    yield Move(
                        (cls, state.place_of(point)), gain, partial(added, state, found), "count"
                    )

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        positions = findings.state.places
        echoes = (
            replace(findings.echo("outside", body), position=findings.data.to_user(positions[body]))
            for body in np.flatnonzero(findings.state.samples.extent.excess(positions) > 0).tolist()
            if body not in findings.numbers
        )
        return replace(instrument, echoes=(*instrument.echoes, *echoes))
