"""The antennas' beam and the spreading of their waves.

For each near end, E = l^-alpha exp(-kappa (1 - cos beta) (k / mean k)^gamma), at the distance l and
the angle beta off its aim. `Pattern` calls them spreading, focus and narrowing; gamma is 0 or 2.
Without this term an antenna is a point source: kappa = 0, and alpha = (d - 1) / 2.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.fit.model.illumination import Pattern, losses, narrowing_of, recorded
from mfmusic.core.fit.model.samples import Samples, powers_of
from mfmusic.core.fit.model.solution import Model, Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move, Onto
from mfmusic.core.fit.score.state import State, assess
from mfmusic.core.geometry.antennas import Aim
from mfmusic.core.results import Instrument

_SPREADINGS = np.linspace(0, 1.5, 4)  # from a compensated gain to a lossy medium
_FOCUS_ROOTS = np.linspace(0, 5, 11)  # kappa = root^4: down to a beam 4 degrees wide
_ZOOMS = (0.25, 0.1, 0.04, 0.015)
_NARROW = 32.0  # a focus: a beam 17 degrees wide
_BANDS = 6
_AIMS: tuple[Aim, ...] = ("centre", "broadside")
_MOST_CHANNELS = 128


class _Amplitudes:
    """What each channel holds of each body in a few bands, and how much a pattern explains."""

    def __init__(self, state: State) -> None:
        solution, samples, count = state.solution, state.samples, state.count
        some = np.random.default_rng(0).permutation(len(samples.values))[: _MOST_CHANNELS * count]
        own, carriers = solution.fields[:count, some], solution.carriers[:count, some]
        paths = solution.paths[:count]
        spectra = np.sum(carriers.conj() * own, axis=1) / (powers_of(carriers).sum(axis=1) + TINY)
        gated = recorded(samples, paths[:, some], some).astype(np.float64)
        signals = samples.carriers(paths[:, some], gated, rough=True)
        signals *= state.calibration.factor[some]
        signals *= spectra[:, None]
        powers = samples.spectrum**2
        numbers = (_BANDS * (np.cumsum(powers) - powers / 2) / powers.sum()).astype(int)
        bands = (numbers[:, None] == np.unique(numbers)).astype(float)  # [K][B]
        matches = ((signals.conj() * (own + solution.residual[some])) @ bands).swapaxes(1, 2)
        scale = np.abs(matches).max() + TINY
        self._matches = np.array([matches.real, matches.imag])[..., None, :] / scale
        self._norms = (bands.T @ powers_of(signals).swapaxes(1, 2))[..., None, :] / scale
        self._scale = scale / state.noise * len(samples.values) / len(some)
        self._narrowings = {
            n: powers * narrowing_of(samples, n) @ bands / (powers @ bands) for n in (0, 2)
        }
        positions = state.model.positions
        self._losses = {
            aim: np.array(losses(samples, positions, positions, aim))[..., some] for aim in _AIMS
        }

    def explained(self, spreadings: Floats, focuses: Floats, like: Pattern) -> Floats:
        """[S][F], in nats."""
        distance, angle = self._losses[like.aim]
        loss = (angle - angle.min(axis=1, keepdims=True))[:, None, None]
        rates = -np.outer(self._narrowings[like.narrowing], focuses)[..., None]
        beams = np.exp((rates * loss).clip(-30, 0)).swapaxes(2, 3)  # [M][B][J][F]
        falls = np.exp(-spreadings[:, None] * distance[:, None, None])  # [M][1][S][J]
        parts = (falls * self._matches) @ beams
        norms = (falls**2 * self._norms) @ beams**2
        return np.asarray(((parts**2).sum(axis=0) / (norms + TINY)).sum(axis=(0, 1)) * self._scale)

    def of(self, pattern: Pattern) -> float:
        return self.explained(
            np.array([pattern.spreading]), np.array([pattern.focus]), pattern
        ).item()

    def best(self, like: Pattern, spreadings: Floats, roots: Floats) -> tuple[float, Pattern]:
        table = self.explained(spreadings, roots**4, like)
        row, column = np.unravel_index(np.argmax(table), table.shape)
        found = replace(like, spreading=float(spreadings[row]), focus=float(roots[column] ** 4))
        return float(table.max()), found

    def polished(self, pattern: Pattern) -> tuple[float, Pattern]:
        for zoom in _ZOOMS:
            steps = zoom * np.array([0, -1, 1])
            spreadings = (pattern.spreading + steps).clip(0, _SPREADINGS[-1])
            evidence, pattern = self.best(pattern, spreadings, np.abs(pattern.focus**0.25 + steps))
        return evidence, pattern


@dataclass(frozen=True, kw_only=True, eq=False)
class Beam(InstrumentTerm):
    pattern: Pattern
    bodies: int  # from how many the pattern's kind was chosen

    @classmethod
    def fitted(cls, state: State, start: Pattern | None = None) -> tuple[Self, float]:
        """The pattern with which the bodies, each with one spectrum, explain most; its gain."""
        amplitudes = _Amplitudes(state)
        kinds = [Pattern(0, 0, *kind) for kind in product((0, 2), _AIMS)]
        rough = (amplitudes.best(kind, _SPREADINGS, _FOCUS_ROOTS) for kind in kinds)
        starts = [start] if start else [p for _, p in sorted(rough, key=lambda r: -r[0])[:2]]
        evidence, pattern = max(map(amplitudes.polished, starts), key=lambda result: result[0])
        term = cls(pattern=pattern, bodies=state.count, price=3 * RARITY)
        return term, evidence - amplitudes.of(state.calibration.pattern)

    def is_optional(self, state: State) -> bool:
        """Free shapes can mimic a beam, but they would then pass for odd bodies."""
        return False

    def retuned(self, state: State) -> Self:
        if not state.count:
            return self
        term, gain = self.fitted(state, self.pattern if state.count <= self.bodies else None)
        return term if gain > 1 else replace(self, bodies=term.bodies)

    def learnt(self, samples: Samples) -> list[Floats]:
        own = self.pattern
        return [np.array([own.spreading, own.focus, own.narrowing, _AIMS.index(own.aim)])]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        ((spreading, focus, narrowing, aim),) = np.abs(rows).tolist()
        pattern = Pattern(spreading, focus, 2 * bool(narrowing), _AIMS[bool(aim)])
        return cls(pattern=pattern, bodies=0)

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        if state.count and not state.samples.geometry.is_far and not state.calibration.get(cls):
            term, gain = cls.fitted(state)
            # What the bodies' shapes have taken up already is no gain.
            gain = min(gain, state.solution.residual_energy / state.noise)
            if gain > term.price:
                yield Move(
                    cls, gain - term.price, lambda: optimised(state.model.with_term(term).rebased())
                )

    @classmethod
    def starts(cls, empty: State) -> Iterator[Model]:
        """Most channels of a scan with a narrow beam only add clutter to a body's image."""
        if empty.samples.geometry.is_far or empty.calibration.get(cls):
            return
        pattern = replace(empty.calibration.pattern, focus=_NARROW, aim="broadside")
        narrow = assess(
            Solution(empty.model.with_term(cls(pattern=pattern, bodies=0, price=3 * RARITY)))
        )
        for candidate in narrow.candidates[:1]:
            yield narrow.model.with_body(candidate.position, candidate.wave)

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        if not (term := findings.state.calibration.get(cls)):
            return instrument
        half_power = 1 - np.log(2) / (2 * term.pattern.focus + TINY)
        return replace(
            instrument,
            beam_width_deg=float(2 * np.degrees(np.arccos(half_power))) if half_power > 0 else None,
            spreading_exponent=term.pattern.spreading,
        )
