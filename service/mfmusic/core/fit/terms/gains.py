"""A complex gain for each channel: F = g_j, drawn about their mean with their own variance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model.samples import Samples, powers_of
from mfmusic.core.fit.model.solution import Model
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move, Onto
from mfmusic.core.fit.score.state import State
from mfmusic.core.results import Instrument

_SEEDS = 4
_SEED_RIDGE = 0.3  # Seeds at one range in a channel share its signal.


@dataclass(frozen=True, kw_only=True, eq=False)
class Gains(InstrumentTerm):
    mean: float

    @classmethod
    def fitted(cls, estimates: Complexes, powers: Floats, noise: float) -> tuple[Self, float]:
        """To `estimates` [J] whose precisions are `powers` [J] over the noise; with its gain."""
        errors = noise / (powers + TINY)
        variance = float(np.average(powers_of(estimates), weights=powers + TINY))
        for _ in range(4):
            weights = 1 / (variance + errors)
            mean = np.average(estimates, weights=weights)
            excess = np.average(powers_of(estimates - mean) - errors, weights=weights**2)
            variance = max(float(excess), 1e-3 * errors.min())
        offsets = (estimates - mean) * variance / (variance + errors)
        # Gains can also stand in for the shapes of large bodies, so each must earn a nat more.
        price = RARITY + np.sum(np.log1p(variance / errors) + 1)
        gain = np.sum(powers_of(estimates - mean) / errors * variance / (variance + errors)) - price
        scale = np.sqrt(np.mean(powers_of(mean + offsets))) + TINY
        offsets *= np.exp(-1j * np.angle(mean)) / scale
        term = cls(
            parameters=np.column_stack([offsets.real, offsets.imag]),
            ridges=np.full(2, noise / variance * scale**2),
            price=float(price),
            mean=float(abs(mean) / scale),
        )
        return term, float(gain)

    @property
    def gains(self) -> Complexes:
        """[J]"""
        return np.asarray(self.mean + self.parameters @ [1, 1j])

    def factor(self, samples: Samples) -> Complexes:
        return self.gains[:, None]

    def log_derivatives(self, samples: Samples) -> Complexes:
        return np.multiply.outer([1, 1j], 1 / (self.factor(samples) + TINY))

    def retuned(self, state: State) -> Self:
        ratios, powers = _ratios(state)
        powers = powers / (powers_of(self.gains) + TINY)
        return self.fitted(self.gains * ratios, powers, state.noise)[0]

    def learnt(self, samples: Samples) -> list[Floats]:
        return [self.parameters, self.ridges, np.array([self.mean])]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        offsets, ridges, (mean,) = rows
        offsets = offsets.reshape(len(samples.values), 2)
        return cls(parameters=offsets, ridges=ridges.reshape(2), mean=float(mean))

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        # One body with free gains could stand for almost any scene, so that is only a start.
        if state.count > state.model.simple and not state.calibration.get(cls):
            term, gain = cls.fitted(*_ratios(state), state.noise)
            if gain > 0 and is_erratic(term.gains - term.mean, state.samples):
                # So many parameters yield to fewer that explain about as much.
                yield Move(cls, gain / 2, lambda: optimised(state.model.with_term(term)))

    @classmethod
    def starts(cls, empty: State) -> Iterator[Model]:
        """A body where most channels' range profiles agree, whatever their phases."""
        if empty.correlated > 0.5:
            return  # Where neighbouring channels agree, their gains are not arbitrary.
        calibration, match, residual = empty.calibration, empty.match, empty.solution.residual
        profiles = np.abs(match.profiles.reshape(len(residual), -1)) ** 2
        shares = profiles / (profiles.sum(axis=1, keepdims=True) + np.float32(1e-30))
        image = match.grid.image(shares.reshape(-1, 1), calibration, coherent=False)
        seeds = match.grid.maxima(image[..., 0], _SEEDS)
        paths = empty.samples.geometry.paths(seeds).T  # [J][n]
        signals = empty.samples.carriers(paths) * calibration.spectral.weighted[:, 0]
        overlaps = signals.conj() @ signals.swapaxes(1, 2) + _SEED_RIDGE * np.eye(len(seeds))
        amplitudes = np.linalg.solve(overlaps, signals.conj() @ residual[..., None])[..., 0].T
        for seed, own in zip(seeds, amplitudes / calibration.scales[0], strict=True):
            power = np.mean(powers_of(own)) + TINY
            powers = power * calibration.scales[0] ** 2
            term = cls.fitted(own / np.sqrt(power), powers, empty.solution.variance / 4)[0]
            yield empty.model.with_term(term).with_point(seed, float(residual.size))

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        if not (term := findings.state.calibration.get(cls)):
            return instrument
        return replace(
            instrument,
            channel_gains=findings.by_channel(np.abs(term.gains)),
            channel_phases=findings.by_channel(np.angle(term.gains)),
        )


def is_erratic(errors: Complexes | Floats, samples: Samples) -> bool:
    """Whether errors [J] belong to the channels. What neighbours share is a shape or a beam."""
    return bool(
        np.vdot(errors, errors[samples.geometry.neighbours]).real
        < 0.6 * np.vdot(errors, errors).real
    )


def _ratios(state: State) -> tuple[Complexes, Floats]:
    """[J] each: the factor that best takes the model to the samples, and the model's power."""
    signal = state.solution.signal
    powers = powers_of(signal).sum(axis=1) + TINY
    return 1 + np.sum(signal.conj() * state.solution.residual, axis=1) / powers, powers
