"""A round body on a turntable's axis, which is the same in every view, as a standing echo is.

No score can tell the two apart. An echo is taken for a body if its path is about the axis's.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import Move, Term
from mfmusic.core.fit.score.measures import FAINT, significances
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.response import Response
from mfmusic.core.fit.terms.standing_echo import StandingEcho

# In shortest wavelengths: how far the path may be off when other bodies tell the delay, and how
# long after an echo its tail may last.
_NEAR, _TAIL = 1.0, 10.0
_ABOUT_THE_AXIS = 2.5  # wavelengths of path: what a calibration and a body's own size may leave
# Shares of an earlier echo's energy that its tail may have, with the response known and without.
_KNOWN_TAIL, _UNKNOWN_TAIL = 0.01, 0.25


class AxisBody(Term):
    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        term = state.calibration.get(StandingEcho)
        if (
            term
            and term.spared is None
            and (axis := axis_of(state.samples, term.classes)) is not None
        ):
            # Before any faint body, which may be its echo with another.
            gain = FAINT * state.solution.energies.max() / state.noise if state.count else -1
            key = (cls, state.count, len(state.calibration.terms))
            yield Move(key, gain, partial(_with_axis_body, state, axis), "count", required=True)


def _with_axis_body(state: State, axis: Floats) -> State | None:
    samples = state.samples
    beside = np.linalg.norm(state.model.positions - axis, axis=1) < samples.wavelength / 2
    known = bool(np.any(~beside & (significances(state) > 4 * state.threshold)))
    if not known and any(term.ridges.size for term in state.calibration.terms):
        return None  # A delay that only a body on the axis asks for could be any.
    waves = state.model.waves
    if known and not state.calibration.get(Response) and any(w.shape.is_ringing for w in waves):
        # The standing echoes have the same tail as the bodies, and it may reach the axis.
        state = Response.from_the_bodies(state)

    term = state.calibration.get(StandingEcho)
    assert term
    own_path = np.mean((samples.center_paths + samples.geometry.paths(axis))[term.classes == 0])
    echoes = term.resolved(state)
    lags = np.array([own_path - samples.center_paths.mean() - echo.path for echo in echoes])
    lags, energies = lags / samples.wavelength, np.array([echo.energy for echo in echoes])
    near = np.abs(lags) < (_NEAR if known else _ABOUT_THE_AXIS)
    if not near.any():
        return None
    best = int(np.argmax(near))
    if np.any(np.abs(lags[:best] - lags[best]) < (1.5 * _NEAR if known else _TAIL / 2)):
        return None  # It is a part of a stronger echo's pulse.
    before = energies[(lags > lags[best]) & (lags < _TAIL)].max(initial=0)
    tail = before * (_KNOWN_TAIL if known else _UNKNOWN_TAIL)
    if energies[best] < max(tail, _KNOWN_TAIL * state.solution.energies.max(initial=0)):
        return None

    # The body gets the one direction that its echo has and the others have not.
    spared, model = echoes[best].functions[:, 0], state.model
    if others := [echo.functions for echo, close in zip(echoes, near, strict=True) if not close]:
        spared = spared - np.hstack(others) @ np.linalg.lstsq(np.hstack(others), spared)[0]
    for body in np.flatnonzero(beside)[::-1].tolist():
        model = model.without_body(body)
    model = model.with_term(replace(term, spared=spared * state.calibration.weights[1]))
    return optimised(model.with_point(axis, energies[best] / state.noise))


def axis_of(samples: Samples, classes: Integers) -> Floats | None:
    """[d]: the point of the region that has one path in all channels of a class, if any."""
    return samples.kept(("axis", classes.tobytes()), partial(_axis_of, samples, classes))


def _axis_of(samples: Samples, classes: Integers) -> Floats | None:
    geometry, point = samples.geometry, np.zeros(samples.geometry.dimension)
    members = classes == np.arange(classes.max() + 1)[:, None]
    means = members / members.sum(axis=1, keepdims=True)
    for _ in range(5):
        rows = np.column_stack(
            [
                geometry.gradients(point) @ samples.axes.T,
                samples.center_paths + geometry.paths(point),
            ]
        )
        rows -= (means @ rows)[classes]
        point = point - np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=1e-3)[0] @ samples.axes
        if samples.extent.excess(point) > 1:
            return None
    if rows[:, -1].std() > samples.wavelength / 8 or samples.extent.excess(point) > 0:
        return None
    return point
