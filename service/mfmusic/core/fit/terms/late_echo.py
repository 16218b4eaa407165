"""A body's own late echo, such as a creeping wave or a ringing: the path is its own plus a lag."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.moves.term import Findings, Move, Term
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.bounce import echo_moves
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.results import Instrument

# In shortest wavelengths. An earlier echo is part of the body's shape, and a wave that creeps
# round a body two wavelengths across comes (2 + pi) of them after the one from its front.
_EARLIEST, _LATEST = 1.5, 8.0


@dataclass(frozen=True)
class LateEcho(Route, Term):
    lag: float

    def paths(self, geometry: Geometry, positions: Floats) -> Floats:
        return super().paths(geometry, positions) + self.lag

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        solution, wavelength = state.solution, state.samples.wavelength
        lags = np.arange(_EARLIEST * wavelength, _LATEST * wavelength, state.match.grid.step / 2)
        present = {wave.route.first for wave in state.model.waves if isinstance(wave.route, cls)}
        routes = []
        for body in sorted(set(range(state.count)) - present) if len(lags) else []:
            paths = solution.paths[body] + lags[:, None]
            best = int(np.argmax(state.match.along(paths, solution.envelope(body))))
            routes.append(cls(body, body, float(lags[best])))
        yield from echo_moves(state, routes, len(routes) * len(lags))

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        echoes = (
            replace(findings.echo("late", number), path=wave.route.lag * findings.data.path_unit)
            for number, wave in enumerate(findings.state.model.waves)
            if isinstance(wave.route, cls)
        )
        return replace(instrument, echoes=(*instrument.echoes, *echoes))
