"""Noise that differs by channel or by frequency: W = w_j w_k, one over its standard deviation.

A faulty channel (swapped, inverted, or only loud) fits no body, so it is weighted down here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft
from scipy.special import polygamma

from mfmusic.core.arrays import TINY, Flags, Floats, median
from mfmusic.core.fit.model.samples import Samples, energy_of, powers_of
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import MATERIAL, RARITY, Findings, InstrumentTerm, Move, Onto
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.score.whiteness import SIGMAS
from mfmusic.core.results import Instrument

_FEWEST_TERMS = 4
_FEWEST_RANGES = 16
_WILD = 20.0  # times the median power: Gaussian noise gets there once in a million
_MOST_TRUST = 10.0
_NOTICEABLE = 0.1  # Weights that are off by a tenth cost 2% in position error.
_FAULTY = 10.0  # times the median channel's residual energy


@dataclass(frozen=True, kw_only=True, eq=False)
class NoiseLevels(InstrumentTerm):
    channels: Floats  # [J]
    frequencies: Floats  # [K]
    volume: float  # nats, for independent samples

    @classmethod
    def fitted(cls, state: State) -> Self:
        solution, redundancy = state.solution, state.redundancy
        powers = powers_of(solution.residual) + 1e-6 * solution.variance
        powers /= state.calibration.weight**2
        # A wild sample is a term of its own, and must not make its whole channel look noisy.
        levelled = powers / (median(powers, axis=0) + TINY)
        powers /= (levelled / (_WILD * median(levelled, axis=1, keepdims=True) + TINY)).clip(1)
        if state.samples.gates is not None and powers.shape[1] >= _FEWEST_RANGES:
            # Echoes fill little of a trace, and a narrow beam shows them in a few traces only.
            ranges = powers_of(fft.fft(solution.residual))
            floors = median(ranges, axis=1) / np.log(2) / (ranges.mean(axis=1) + TINY)
            powers *= floors.clip(0.01, 1)[:, None]
        if projection := state.calibration.projection:
            kept = projection.kept_shares[:, None]
            powers = np.where(kept > 1 / 3, powers / kept.clip(1 / 3), median(powers, axis=0))
        channels = np.ones(len(powers))
        for _ in range(2):
            frequencies, one = _levelling(powers.T * channels**2, len(powers) / redundancy)
            # A rich model can fit one of a few frequencies exactly, which earns it no trust.
            frequencies = np.minimum(frequencies, _MOST_TRUST * median(frequencies))
            frequencies /= np.exp(np.log(frequencies).mean())
            channels, other = _levelling(powers * frequencies**2, powers.shape[1] / redundancy)
        return cls(channels=channels, frequencies=frequencies, volume=one + other, price=RARITY)

    def weights(self) -> tuple[Floats, Floats]:
        return self.channels, self.frequencies

    def cost(self, redundancy: float) -> float:
        return self.price + self.volume / redundancy

    def learnt(self, samples: Samples) -> list[Floats]:
        return [self.channels, self.frequencies]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        channels, frequencies = rows
        channels = channels.reshape(len(samples.values))
        return cls(channels=channels, frequencies=onto(frequencies), volume=0.0)

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        energy = energy_of(state.solution.residual)
        # Signal that is not yet explained passes for uneven noise, so other moves come first.
        noisy = state.unlike_noise * state.solution.total_energy < energy / 2
        if not noisy and not _faulty(state).any():
            return
        term, present = cls.fitted(state), state.calibration.get(cls)
        change = np.outer(*term.weights()) / state.calibration.weight
        if np.log(change).std() < _NOTICEABLE:
            return
        share = np.sum(powers_of(state.solution.residual) * change**2) / energy
        gain = -change.size / state.redundancy * np.log(share)
        gain -= term.cost(state.redundancy) - (present.cost(state.redundancy) if present else 0)
        model = state.model.with_term(term) if term.volume else state.model.without(cls)
        if gain > 0 and (noisy or share < 1 - MATERIAL):
            key = (cls, state.count, len(state.calibration.terms))
            yield Move(key, gain if noisy else -0.5, lambda: optimised(model.rebased()))

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        faulty = findings.by_channel(_faulty(findings.state))
        return replace(instrument, faulty_channels=tuple(np.flatnonzero(faulty).tolist()))


def _faulty(state: State) -> Flags:
    """[J]. A strong channel has much model error, too, but it stays below its signal."""
    channels, frequencies = state.calibration.weights
    left, signal = (
        powers_of(field) @ frequencies**-2 / channels**2
        for field in (state.solution.residual, state.solution.signal)
    )
    return np.asarray((left > _FAULTY * median(left)) & (left > signal / 2))


def _levelling(powers: Floats, terms: float) -> tuple[Floats, float]:
    """One over each row's standard deviation, shrunk as far as chance explains it; its price."""
    rows = len(powers)
    if terms < _FEWEST_TERMS or rows < 2:
        return np.ones(rows), 0.0
    logs = np.log(powers.mean(axis=1))
    logs -= logs.mean()
    by_chance = float(polygamma(1, terms))
    observed = logs @ logs / (rows - 1)
    if observed < by_chance * (1 + np.sqrt(2 / (rows - 1)) * SIGMAS / 2) ** 2:
        return np.ones(rows), 0.0
    price = rows / 2 * np.log(observed / by_chance)
    return np.exp(-logs * (1 - by_chance / observed) / 2), float(price)
