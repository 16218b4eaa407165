"""One loop: try the moves that the terms propose, best promise first, while the evidence rises."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from mfmusic.core.fit.detection import goodness, screening, semblance
from mfmusic.core.fit.detection.sidelobes import DYNAMIC_RANGE
from mfmusic.core.fit.model.solution import MOST_BODIES, Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import MATERIAL, InstrumentTerm, Move, terms_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, LARGE
from mfmusic.core.fit.score.state import PLAIN, State, assess
from mfmusic.core.fit.search.pruning import dispensable
from mfmusic.core.fit.terms import TERMS
from mfmusic.core.fit.terms.body import Body, removed, with_plain_peers
from mfmusic.core.fit.terms.outsider import Outsider

_NO_BODIES = [term for term in TERMS if term not in (Body, Outsider)]
_INDISPENSABLE = 5.0  # times a term's price
_BODIES_AN_ALLOWANCE = 16


class Trials:
    """What one descent leaves to the next."""

    def __init__(self) -> None:
        self.failed: dict[object, float] = {}  # what each move that was tried had promised
        self._latest: tuple[State, list[Move]] | None = None

    def moves(self, state: State) -> list[Move]:
        """Estimated once for the state at which one descent ends and the next begins."""
        if not self._latest or self._latest[0] is not state:
            self._latest = None  # frees the arrays of the state before
            self._latest = state, _all_moves(state)
        return self._latest[1]


def descend(state: State, most: int = MOST_BODIES, trials: Trials | None = None) -> State:
    """The best model that single moves reach, or the first that wants more than `most` bodies."""
    trials, effort = trials or Trials(), state.samples.effort
    failed = trials.failed
    for _ in range(3 * most + 2 * len(TERMS)):
        if effort.is_late:
            effort.stop(gaining=_may_gain(state))
            break
        if goodness.fits_by_chance(state) and state.count > len(state.samples.values) / 2:
            break
        for move in _moves(state, trials):
            if most < MOST_BODIES and move.gain < 0 and move.changes != "count":
                continue
            if move.changes == "count" and state.count >= most:
                if most < MOST_BODIES:
                    return state
                if move.gain > 0:
                    effort.is_full = True
                    effort.stop(gaining=True)
                continue
            if move.key in failed and move.gain <= 2 * failed[move.key]:
                continue
            if move.changes == "count" and move.gain > 0 and state.count >= effort.most_waves:
                effort.out_of_memory = True
            # Small bodies that go on explaining the data earn more time.
            small = np.count_nonzero(measures.extents(state) <= LARGE)
            if effort.is_spent(1 + small / _BODIES_AN_ALLOWANCE):
                is_promising = move.changes != "residual" and move.gain > 0
                # The clock may stop a search at a move that says nothing of what is left.
                effort.stop(gaining=is_promising or (effort.is_late and _may_gain(state)))
                return state
            failed[move.key] = abs(move.gain)
            trial = move.make()
            # While plain bodies are being added, a poor fit is just an unfinished one.
            if trial and (state.calibration.terms or trial.count <= state.count):
                effort.reconsider(state)
            if better := trial and (trial if move.required else _accepted(trial, state)):
                state = better
                if move.changes != "count":
                    del failed[move.key]
                break
        else:
            break
    return state


def _may_gain(state: State) -> bool:
    """Whether the residual holds a signal that is worth a body."""
    return state.unexplained > FAINT / 10 or any(move.gain > 0 for move in Body.moves(state))


def _moves(state: State, trials: Trials) -> Iterator[Move]:
    """A plain body comes first, and spares the other terms their estimates if it is taken."""
    best = state.candidates[0] if state.candidates else None
    plain = best and best.energy > PLAIN * state.solution.residual_energy
    # Nothing is plain until the pulse of a trace is known, or where the residual is an error.
    ready = state.samples.gates is None or any(t.hides_the_pulse for t in state.calibration.terms)
    ready = ready and not measures.has_little_left(state)
    if best and plain and ready and semblance.is_coherent_at(state, best.position):
        for move in islice((move for move in Body.moves(state) if move.gain > 0), 1):
            yield Move(("peers", move.key), move.gain, partial(with_plain_peers, state), "count")
            yield move
    yield from trials.moves(state)


def _all_moves(state: State) -> list[Move]:
    """Best promise first. With enough samples every flaw is significant, but few matter.

    So a small one is left alone, unless it may be what a candidate for a body really is.
    """
    moves = [move for term in TERMS for move in term.moves(state)]
    material = max(MATERIAL * state.solution.misfit, DYNAMIC_RANGE * state.solution.total_energy)
    material /= state.noise
    least = min([material, *(m.gain / 2 for m in moves if m.changes == "count" and m.gain > 0)])
    moves = [m for m in moves if m.changes != "residual" or not 0 <= m.gain <= least]
    stage = (state.count, state.model.simple)
    for body in dispensable(state):
        key = ("remove", state.place_of(state.model.positions[body]), stage)
        moves.append(Move(key, -1, partial(_without_body, state, body)))
    for part in terms_of(state):
        moves.append(Move(("remove", type(part), stage), -3, partial(_without_term, state, part)))
    return sorted(moves, key=lambda move: -move.gain)


def _accepted(trial: State, state: State) -> State | None:
    """The trial, if it has the evidence and no more suspects. It may expose an earlier ghost."""
    if trial.count <= state.count and len(trial.model.waves) <= len(state.model.waves):
        return trial if trial.advantage_over(state) > 0 else None
    before = len(screening.suspects(state, finished=False))
    while trial.advantage_over(state) > 0:
        suspects = screening.suspects(trial, finished=False)
        if len(suspects) <= before:
            return trial
        if trial.count == state.count + 1 and suspects[0] == state.count:
            break
        trial = assess(removed(trial, suspects[0]).solution)
        if trial.count == state.count and trial.resembles(state):
            break
    return None


def _without_body(state: State, body: int) -> State:
    """A faint body may be standing in for any other term."""
    trial, energies = assess(removed(state, body).solution), measures.energies(state)
    return _followed_up(trial, state) if energies[body] < 2 * FAINT * energies.max() else trial


def _followed_up(trial: State, state: State) -> State:
    """A trial that falls short, with the terms that promise to make up for it."""
    for _ in range(2):
        if (advantage := trial.advantage_over(state)) > 0:
            break
        moves = (move for term in _NO_BODIES for move in term.moves(trial))
        best = max(moves, key=lambda move: move.gain, default=None)
        if not best or best.gain < -advantage / 2 or not (further := best.make()):
            break
        trial = further
    return trial


def _without_term(state: State, term: InstrumentTerm) -> State | None:
    """Shapes and bodies found since may do its work, unless it explains far more than it costs."""
    if not term.is_optional(state):
        return None
    model = state.model.without(type(term))
    loss = (Solution(model).misfit - state.solution.misfit) / state.noise
    return optimised(model) if loss < _INDISPENSABLE * term.cost(state.redundancy) else None
