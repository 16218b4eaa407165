"""A delay for each channel, as a length: F = exp(i k t_j), drawn about zero.

Such delays contain a shift of the whole scene. Only their prior tells the two apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, median, phasors
from mfmusic.core.fit.model.samples import Samples, powers_of
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move, Onto
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.delay import Delay
from mfmusic.core.fit.terms.gains import Gains, is_erratic
from mfmusic.core.results import Instrument

# In shortest wavelengths. Beyond, a channel could as well be matched to another body's echo.
_WILD = 25.0  # times the median square: 3.4 standard deviations
_TRIALS = np.linspace(-1, 1, 65)


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelDelays(InstrumentTerm):
    needs_a_delay: ClassVar[bool] = True

    @classmethod
    def fitted(cls, signal: Complexes, present: Floats, state: State) -> tuple[Self, float]:
        """For a model `signal` [J][K] that has the delays `present` [J]; with its gain."""
        samples, noise = state.samples, state.noise
        k, trials = samples.wavenumbers, samples.wavelength * _TRIALS
        seen = state.solution.residual + state.solution.signal
        matches = ((signal.conj() * seen) @ phasors(np.outer(-k, trials))).real
        errors = noise / (2 * powers_of(signal) @ k**2 + TINY)
        variances = np.full(len(signal), (samples.wavelength / 2) ** 2)
        for _ in range(3):
            odds = 2 * matches / noise - (present[:, None] + trials) ** 2 / (2 * variances[:, None])
            best = np.argmax(odds, axis=1)
            delays = present + trials[best]
            squares = delays**2 + 1 / (1 / errors + 1 / variances)
            # A faulty channel's delay says nothing of the others', nor of where the scene is.
            wild = squares > _WILD * median(squares)
            variances = np.where(wild, squares, squares[~wild].mean())
        # As for gains, each must earn a nat more. Delays blur a signal, so its scale is set free.
        price = RARITY + np.sum(np.log1p(variances / errors) / 2 + 1 + RARITY * wild)
        after = matches[np.arange(len(best)), best].sum() ** 2 / (powers_of(signal).sum() + TINY)
        gain = (after - powers_of(state.solution.signal).sum()) / noise - price - len(best) / 2
        ridges = noise / (2 * variances[:, None])
        return cls(parameters=delays[:, None], ridges=ridges, price=float(price)), float(gain)

    def factor(self, samples: Samples) -> Complexes:
        return samples.carriers(self.parameters[:, 0])

    def log_derivatives(self, samples: Samples) -> Complexes:
        return np.asarray(1j * samples.wavenumbers[None, None])

    def retuned(self, state: State) -> Self:
        return self.fitted(state.solution.signal, self.parameters[:, 0], state)[0]

    def learnt(self, samples: Samples) -> list[Floats]:
        return [self.parameters, self.ridges]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        delays, ridges = (row.reshape(len(samples.values), 1) for row in rows)
        return cls(parameters=delays, ridges=ridges)

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        if not state.count or state.calibration.get(cls):
            return
        # As with gains, one body alone could then stand for a pair.
        options = [(state.model, state.solution.signal)] * (state.count > state.model.simple)
        if gains := state.calibration.get(Gains):
            # The phases of the gains may be standing in for delays.
            options.append(
                (state.model.without(Gains), state.solution.signal / (gains.gains[:, None] + TINY))
            )
        for model, signal in options:
            term, gain = cls.fitted(signal, np.zeros(len(signal)), state)
            gain += gains.price if gains and model is not state.model else 0
            if gain > 0 and is_erratic(term.parameters[:, 0], state.samples):
                # The bodies' own delay would else be spread over the channels, and shift them.
                delayed = model.with_term(state.calibration.get(Delay) or Delay.of(0.0, state))
                make = partial(optimised, delayed.with_term(term))
                yield Move((cls, model is state.model), gain, make)

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        if not (term := findings.state.calibration.get(cls)):
            return instrument
        delays = findings.by_channel(term.parameters[:, 0] * findings.data.path_unit)
        return replace(instrument, channel_delay_paths=delays)
