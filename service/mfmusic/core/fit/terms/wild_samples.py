"""Single samples of a sweep that are wrong: S is free at each of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, median
from mfmusic.core.fit.model.samples import energy_of, powers_of
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move
from mfmusic.core.fit.score.state import State
from mfmusic.core.results import Instrument

_FALSE_ALARMS = 0.001  # a measurement
_FEWEST_FOR_A_MEDIAN = 8
_MOST_LISTED = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class WildSamples(InstrumentTerm):
    values: Complexes  # [J][K]: each wild sample's error, and zero for the others
    volume: float  # nats, for independent samples

    @classmethod
    def fitted(cls, state: State) -> Self:
        present, weight = state.calibration.get(cls), state.calibration.weight
        residual = state.solution.residual + (present.values * weight if present else 0)
        powers = powers_of(residual)
        # Medians, so that wild samples do not hide each other.
        levels = np.tile(median(powers, axis=0) + TINY, (len(powers), 1))
        if len(powers) < _FEWEST_FOR_A_MEDIAN:
            levels = np.maximum(levels, median(powers))
        if powers.shape[1] >= _FEWEST_FOR_A_MEDIAN:
            levels *= median(powers / levels, axis=1, keepdims=True).clip(1)
        levels = np.maximum(levels / np.log(2), 1e-4 * state.solution.variance)
        # A signal that is not yet explained lasts from one frequency to the next.
        beside = np.pad(powers, ((0, 0), (1, 1)), "reflect")
        levels = np.maximum(levels, np.minimum(beside[:, :-2], beside[:, 2:]) / 2)
        wild = powers > np.log(powers.size / _FALSE_ALARMS) * levels
        # Each must be named, and its value given.
        odds = powers[wild] / levels[wild] * powers.size / max(np.count_nonzero(wild), 1)
        volume = float(np.sum(np.log(odds) + 2))
        return cls(values=residual * wild / weight, volume=volume, price=RARITY)

    def errors(self) -> Complexes:
        return self.values

    def cost(self, redundancy: float) -> float:
        return self.price + self.volume / redundancy

    def retuned(self, state: State) -> Self:
        return self.fitted(state)

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        if state.samples.gates is not None or state.calibration.get(cls):
            return
        term = cls.fitted(state)
        solution = state.solution
        left = 1 - energy_of(term.values * state.calibration.weight) / solution.residual_energy
        gain = -solution.residual.size / state.redundancy * np.log(max(left, TINY))
        gain -= term.cost(state.redundancy)
        if gain > 0:
            yield Move(cls, gain, lambda: optimised(state.model.with_term(term)))

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        term, data = findings.state.calibration.get(cls), findings.data
        # A sweep that was condensed has lost its columns.
        if not term or term.values.shape[1] != len(data.wavenumbers):
            return instrument
        found = np.argwhere(findings.by_channel(term.values)[:, data.columns])[:_MOST_LISTED]
        return replace(instrument, wild_samples=tuple((j, k) for j, k in found.tolist()))
