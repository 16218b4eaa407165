"""An echo between two bodies, with the path emitter -> z_1 -> z_2 -> receiver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.detection import multiples
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import Findings, Move, Term
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.state import State
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.results import Instrument

_SHORTEST = 6.0  # wavelengths: three radii of each of two bodies that are two across
_SURE = 4.0  # nats beyond the price of choosing among the routes


@dataclass(frozen=True)
class Bounce(Route, Term):
    # Under zero between large bodies, whose surfaces are nearer than their centres.
    lag: float = 0.0

    def paths(self, geometry: Geometry, positions: Floats) -> Floats:
        return geometry.bounce_paths(positions[self.first], positions[self.last]) + self.lag

    def gradients(self, geometry: Geometry, positions: Floats) -> Sequence[tuple[int, Floats]]:
        by_first, by_last = geometry.bounce_gradients(positions[self.first], positions[self.last])
        return [(self.first, by_first), (self.last, by_last)]

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        # In backscatter, both ways round a pair are the same path.
        one_way = state.samples.geometry.is_backscatter
        present = {(w.route.first, w.route.last) for w in state.model.waves}
        for body, (first, last, lag) in multiples.bounce_images(state).items():
            if (first, last) not in present and not (one_way and (last, first) in present):
                make = partial(_in_place_of, body, cls(first, last, lag), state)
                yield Move((cls, body, state.count), np.inf, make, "positions", required=True)
        bodies = measures.echoing(state).tolist()
        pairs = [pair for pair in permutations(bodies, 2) if pair not in present]
        routes = [cls(*pair) for pair in pairs if not (one_way and pair[0] > pair[1])]
        large = [wave.shape.is_ringing for wave in state.model.waves]
        if some := [n for n, r in enumerate(routes) if large[r.first] and large[r.last]]:
            lags = -np.arange(0, _SHORTEST * state.samples.wavelength, state.match.grid.step)
            paths, envelopes = state.calibration.trace(
                [routes[n] for n in some], state.model.positions
            )
            matches = [state.match.along(paths + lag, envelopes) for lag in lags]
            for number, best in zip(some, np.argmax(matches, axis=0), strict=True):
                routes[number] = replace(routes[number], lag=float(lags[best]))
        yield from echo_moves(state, routes)

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        echoes = (
            findings.echo("between", number)
            for number, wave in enumerate(findings.state.model.waves)
            if isinstance(wave.route, cls)
        )
        return replace(instrument, echoes=(*instrument.echoes, *echoes))


def _in_place_of(body: int, route: Route, state: State) -> State:
    field = state.solution.residual + state.solution.fields[body]
    echo = state.rate_route(route, state.model.positions, field).wave
    return optimised(replace(state.model, waves=(*state.model.waves, echo)).without_body(body))


def echo_moves(state: State, routes: Sequence[Route], choices: int = 0) -> Iterator[Move]:
    """One move that adds all of the routes on which the residual holds a wave."""
    if not routes:
        return
    model, price = state.model, np.log(1 + (choices or len(routes))) + _SURE
    noise = state.solution.variance * state.clutter
    matches = state.match.along(*state.calibration.trace(routes, model.positions)) / noise
    likeliest = np.argsort(-matches)[: 2 * state.count]
    rated = [state.rate_route(routes[n], model.positions) for n in likeliest if matches[n] > price]
    # An echo has been scattered twice, so it is weaker than the waves of its bodies.
    most = state.solution.energies / noise
    rated = [
        echo
        for echo in rated
        if price < echo.evidence < 2 * min(most[echo.wave.route.first], most[echo.wave.route.last])
    ]
    if rated:
        echoing = replace(model, waves=(*model.waves, *(echo.wave for echo in rated)))
        key = (type(routes[0]), state.count, len(model.waves))
        yield Move(
            key,
            state.promise(sum(echo.evidence - price for echo in rated)),
            lambda: optimised(echoing),
        )
