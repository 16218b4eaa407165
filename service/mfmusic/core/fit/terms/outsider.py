"""A body outside the region. It leaves ghosts inside, unless it is found where it is."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.detection import screening, semblance
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.moves.term import Findings, Move, Term, places_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.search_grid import search_grid
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.body import added
from mfmusic.core.geometry.symmetry import before_the_antennas
from mfmusic.core.results import Instrument

# Times the region's size, and whether with half the band: the first that is affordable is used.
_SEARCHES = ((4.0, False), (4.0, True), (2.0, False), (2.0, True))
_FEWEST_VIEWS = 4
_GHOST = 2 * measures.FAINT  # of the residual: a ghost agrees with it in a few channels only
_MOST_LOOKUPS = 1 << 22


class Outsider(Term):
    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        if state.unexplained < measures.FAINT / 10:
            return
        inside = state.candidates[:1]
        if inside and semblance.is_coherent_at(state, inside[0].position):
            return
        little_left = measures.has_little_left(state)
        if little_left and measures.is_erring(state):
            return
        # The look outside is costly, so it waits for the moves that explain more than a ghost can.
        # A faint outsider misleads nothing, and waits for all.
        gain = -0.5 if little_left else _GHOST * state.solution.residual_energy / state.noise
        key = (cls, state.count, len(state.calibration.terms), state.model.simple)
        yield Move(key, gain, partial(cls._with_the_best, state), "count")

    @classmethod
    def _with_the_best(cls, state: State) -> State | None:
        samples = state.samples
        grids = (search_grid(samples, size, coarse) for size, coarse in _SEARCHES)
        if not (grid := next((g for g in grids if g and g.lookups < _MOST_LOOKUPS), None)):
            return None
        peaks = Match(grid, state.calibration, state.solution.residual).peaks(2)[0]
        points = (
            before_the_antennas(samples.geometry, p, samples.wavelength / 4)
            for p in peaks[samples.extent.excess(peaks) > 0]
        )
        found = [state.rate(point) for point in points if _has_a_place(state, point)]
        best = max(found, key=lambda candidate: candidate.evidence, default=None)
        inside = [c.evidence for c in state.candidates[:1] if screening.is_plausible(state, c)]
        if best and best.evidence > max([state.threshold, *inside]):
            return added(state, best) if screening.is_plausible(state, best) else None
        return None

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        positions = places_of(findings.state)
        echoes = (
            replace(findings.echo("outside", body), position=findings.data.to_user(positions[body]))
            for body in np.flatnonzero(findings.state.samples.extent.excess(positions) > 0).tolist()
            if body not in findings.numbers
        )
        return replace(instrument, echoes=(*instrument.echoes, *echoes))


def _has_a_place(state: State, point: Floats) -> bool:
    """Next to an antenna, a point is seen by too few channels."""
    envelope = state.calibration.trace([Route(0, 0)], point[None])[1]
    return envelope is None or bool(envelope.size >= _FEWEST_VIEWS * np.mean(envelope**4))
