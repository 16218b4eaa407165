"""Try the cheap explanations of a suspicious fit, and name the one that fits. None is applied."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit import credibility
from mfmusic.core.fit.effort import Effort
from mfmusic.core.fit.measures import energies
from mfmusic.core.fit.samples import condense
from mfmusic.core.fit.search import explain
from mfmusic.core.fit.state import State
from mfmusic.core.fit.terms.delay import Delay
from mfmusic.core.mistakes.channel_order import channels_out_of_order
from mfmusic.core.mistakes.directions import reversed_incidence, wrong_angle_unit
from mfmusic.core.mistakes.redescription import focus, redescribed
from mfmusic.core.mistakes.wave_speed import wrong_wave_speed
from mfmusic.core.scaled import ScaledData

_MOST_CHANNELS = 96
_SHARE = 0.15  # of a fit's allowance of work, for a search and for each trial fit
_SHARPER = 1.2  # A wrong description scatters a body's energy over the region.
# The most of the residual that a right description leaves, with as many excuses and with fewer.
_BETTER, _AS_GOOD = 0.6, 2.0


def likely_mistake(state: State, data: ScaledData) -> list[Caveat]:
    """At most one."""
    excuses, deadline = _excuses(state), state.samples.effort.deadline
    if not excuses or state.samples.effort.is_late:
        return []
    whole = len(data.values) <= _MOST_CHANNELS
    chosen = np.random.default_rng(0).permutation(len(data.values))[:_MOST_CHANNELS]
    data = data if whole else data.with_channels(chosen)
    searching = Effort(deadline, 2 * _SHARE)
    trials = chain(
        reversed_incidence(data),
        wrong_angle_unit(data),
        _wrong_time_convention(data),
        wrong_wave_speed(data, searching),
        channels_out_of_order(data, searching) if whole and credibility.is_poor(state) else (),
    )
    least = _SHARPER * focus(data, searching)
    for other, caveat in trials:
        if searching.is_late or focus(other, searching) <= least:
            continue
        rival = explain(condense(other, Effort(deadline, _SHARE)))[0]
        if rival.count and not credibility.is_poor(rival):
            fewer = _excuses(rival) < excuses
            if _left(rival) < _left(state) * (_AS_GOOD if fewer else _BETTER) or (
                fewer and credibility.is_poor(state)
            ):
                return [caveat]
    return []


def mistake_of_forward_channels(data: ScaledData, deadline: float) -> list[Caveat]:
    """Backscatter whose incidence is reversed shows no position at all, and so has no fit."""
    for other, caveat in reversed_incidence(data):
        if len(other.observable_axes):
            rival = explain(condense(other, Effort(deadline, _SHARE)))[0]
            return [caveat] if rival.count and not credibility.is_poor(rival) else []
    return []


def _excuses(state: State) -> int:
    """How many of the things a model has that a wrong description can hide behind."""
    samples, delay = state.samples, state.calibration.get(Delay)
    outside = samples.extent.excess(state.model.positions) > samples.wavelength
    return sum(
        [
            credibility.is_poor(state),
            bool(energies(state)[outside].sum() > energies(state)[~outside].sum()),
            any(term.parameters.ndim == 2 for term in state.calibration.terms),
            bool(
                delay
                and not samples.geometry.is_far
                and abs(delay.parameters[0]) > samples.wavelength / 2
            ),
        ]
    )


def _left(state: State) -> float:
    """The residual's share, allowing for what was fitted."""
    return state.solution.variance * state.solution.residual.size / state.solution.total_energy


def _wrong_time_convention(data: ScaledData) -> Iterator[tuple[ScaledData, Caveat]]:
    """Distant antennas cannot show it: it only mirrors the scene."""
    if not data.geometry.is_far and data.gates is None:
        message = (
            "The data fit under the other time convention. Network analysers use exp(+iwt), and "
            "most physics texts exp(-iwt)."
        )
        yield redescribed(data, conjugate=True), Caveat("wrong_time_convention", message)
