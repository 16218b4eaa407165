"""Try the cheap explanations of a suspicious fit, and name the one that fits. None is applied."""

from collections.abc import Callable, Iterator
from functools import cached_property

from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.detection import goodness
from mfmusic.core.fit.mistakes.channel_order import channels_out_of_order
from mfmusic.core.fit.mistakes.directions import reversed_incidence, wrong_angle_unit
from mfmusic.core.fit.mistakes.redescription import focus, redescribed
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import condense
from mfmusic.core.fit.score.measures import FAINT, energies
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.search.starts import explain
from mfmusic.core.fit.terms.delay import Delay
from mfmusic.core.scaled import ScaledData

_MOST_CHANNELS = 96
_MOST_LOOKUPS = 1 << 27  # of one look at the region, about a second: each description takes several
_SHARE = 0.15  # of a fit's allowance of work, for a search and for each trial fit
# A wrong description scatters a body's energy over the region.
_SHARPER, _FAR_SHARPER = 1.2, 2.0
# The most of the residual that a right description leaves, with as many excuses and with fewer.
_BETTER, _AS_GOOD = 0.6, 2.0
_Mistake = Callable[[ScaledData, Effort], Iterator[tuple[ScaledData, Caveat]]]


class Diagnosis:
    """The other descriptions of one measurement. Each is tried once, and only when asked for."""

    def __init__(self, data: ScaledData, deadline: float) -> None:
        self._whole, self._searching = data, Effort(deadline, 2 * _SHARE)
        self._trials: dict[_Mistake, list[_Trial]] = {}
        self._certain: Caveat | None = None

    def is_certain(self, state: State) -> bool:
        """Whether another description leaves only noise, so that the search can end at `state`."""
        for trial in self._sharper(state, _FAR_SHARPER):
            rival = trial.fit
            flawless = rival.count and not _excuses(rival) and rival.unexplained < FAINT / 5
            if flawless and _left(rival) < _BETTER * _left(state):
                self._certain = trial.caveat
                return True
        return False

    def likely_mistake(self, state: State) -> list[Caveat]:
        """At most one."""
        if self._certain:
            return [self._certain]
        for trial in self._sharper(state, _SHARPER):
            if (rival := trial.fit).count and not goodness.is_poor(rival):
                fewer = _excuses(rival) < _excuses(state)
                if _left(rival) < _left(state) * (_AS_GOOD if fewer else _BETTER) or (
                    fewer and goodness.is_poor(state)
                ):
                    return [trial.caveat]
        return []

    def _sharper(self, state: State, times: float) -> Iterator["_Trial"]:
        """The descriptions that focus so many `times` better, if `state` is suspicious."""
        affordable = state.match.grid.lookups <= _MOST_LOOKUPS and not self._searching.is_late
        if not affordable or not _excuses(state):
            return
        data, poor = self._data, goodness.is_poor(state)
        # The best of many descriptions is sharper by about what noise reaches somewhere.
        by_chance = 0.0 if poor else state.threshold / data.values.size
        mistakes = [*_MISTAKES, *[channels_out_of_order] * (poor and data is self._whole)]
        for mistake in mistakes:
            if mistake not in self._trials and not self._searching.is_late:
                found = mistake(data, self._searching)
                self._trials[mistake] = [_Trial(*each, self._searching) for each in found]
            for trial in self._trials.get(mistake, ()):
                if trial.focus > max(times * self._focus, self._focus + by_chance):
                    yield trial

    @cached_property
    def _data(self) -> ScaledData:
        whole = self._whole
        few = len(whole.values) <= _MOST_CHANNELS
        return whole if few else whole.with_some_channels(_MOST_CHANNELS)

    @cached_property
    def _focus(self) -> float:
        return focus(self._data, self._searching)


class _Trial:
    def __init__(self, data: ScaledData, caveat: Caveat, searching: Effort) -> None:
        self._data, self._deadline = data, searching.deadline
        self.caveat, self.focus = caveat, focus(data, searching)

    @cached_property
    def fit(self) -> State:
        return explain(condense(self._data, Effort(self._deadline, _SHARE)))[0]


def mistake_of_forward_channels(data: ScaledData, deadline: float) -> list[Caveat]:
    """Backscatter whose incidence is reversed shows no position at all, and so has no fit."""
    for other, caveat in reversed_incidence(data):
        if len(other.observable_axes):
            rival = explain(condense(other, Effort(deadline, _SHARE)))[0]
            return [caveat] if rival.count and not goodness.is_poor(rival) else []
    return []


def _excuses(state: State) -> int:
    """How many of the things a model has that a wrong description can hide behind."""
    samples, delay = state.samples, state.calibration.get(Delay)
    outside = samples.extent.excess(state.model.positions) > samples.wavelength
    return sum(
        [
            goodness.is_poor(state),
            bool(energies(state)[outside].sum() > energies(state)[~outside].sum()),
            state.calibration.has_free_channels,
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


# The cheapest first. Channels out of order come last, and only for a poor fit.
_MISTAKES: tuple[_Mistake, ...] = (
    lambda data, _: reversed_incidence(data),
    lambda data, _: wrong_angle_unit(data),
    lambda data, _: _wrong_time_convention(data),
)
