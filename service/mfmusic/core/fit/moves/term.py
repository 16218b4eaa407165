"""What the search and the report ask of a term. `terms/` has one file for each."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.model.effects import Effect
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.model.solution import Model
from mfmusic.core.fit.score.state import State
from mfmusic.core.results import Echo, EchoKind, Instrument
from mfmusic.core.scaled import ScaledData

_Scalar = TypeVar("_Scalar", bound=np.generic)
Onto = Callable[[Floats], Floats]
"""Takes values at the last frame's wavenumbers to this one's."""
# Minus the log of the prior odds, one in twenty, that an instrument has a given flaw.
RARITY = 3.0
# A move that takes this share of the misfit narrows the error bars by a twentieth.
MATERIAL = 0.1


@dataclass(frozen=True)
class Move:
    """A change that the search may try."""

    key: object  # A move that failed is tried again only once it promises twice as much.
    gain: float  # the evidence (nats) that it promises; under zero for one that is a last try
    make: Callable[[], State | None]
    # What it may change: the bodies' count, their positions, or only how tidy the residual is.
    # A move of the last kind is not tried if it takes under MATERIAL of the misfit.
    changes: Literal["count", "positions", "residual"] = "residual"
    required: bool = False  # The model without it is known to be wrong, whatever its score.


@dataclass(frozen=True)
class Findings:
    """What a term needs to speak in the user's units and numbers."""

    state: State
    data: ScaledData
    numbers: Mapping[int, int]  # of the listed scatterers, by body

    @property
    def energy(self) -> float:
        """Of the weighted samples, standing echoes included."""
        return float(np.linalg.norm(self.state.calibration.weighted) ** 2)

    def by_channel(self, values: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """Rows [J] of the fit's channels as rows of the user's, with zeros for the dead ones."""
        rows = np.zeros((len(self.data.live), *values.shape[1:]), dtype=values.dtype)
        rows[self.data.live] = values[self.state.samples.rows]
        return rows

    def echo(self, kind: EchoKind, wave: int) -> Echo:
        route, share = self.state.model.waves[wave].route, self.state.solution.energies[wave]
        ends = dict.fromkeys((route.first, route.last))
        listed = tuple(self.numbers[end] for end in ends if end in self.numbers)
        return Echo(kind, min(float(share) / self.energy, 1.0), scatterers=listed)


@dataclass(frozen=True)
class Term:
    """The search and the report ask every kind of term these questions."""

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        """The changes to such terms that promise a better model."""
        yield from ()

    @classmethod
    def starts(cls, empty: State) -> Iterator[Model]:
        """Models of one body and this term, for data in which no body shows without it."""
        yield from ()

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        """`instrument`, with what such terms of the model say."""
        return instrument


@dataclass(frozen=True, kw_only=True, eq=False)
class InstrumentTerm(Effect, Term):
    """An effect of the instrument that the search can add, estimate anew and remove.

    Lengths are in radii of the region. A move's gain, in nats, is the fall of the misfit over
    `state.noise`, less the term's `price`. A prior of the standard deviation s is a ridge of
    noise / (2 s^2). Rows of `Samples` may be merged, thinned and shuffled, so a row's number is not
    the user's channel number; `Findings.by_channel` converts.
    """

    def is_optional(self, state: State) -> bool:
        """Whether the search may try the model without it."""
        return True

    def shifts_the_bodies(self, state: State) -> bool:
        """Whether the term has moved the bodies only to fit better."""
        return False

    def unshifted(self, state: State) -> Floats:
        """[M][d]: where they then are."""
        return state.model.positions

    def retuned(self, state: State) -> Self:
        """Estimated anew, prior and price included, with the rest of the model held still."""
        return self

    def learnt(self, samples: Samples) -> list[Floats]:
        """What the next frame needs of it. Nothing, if it belongs to this frame alone."""
        return []

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        """From the flattened rows of `learnt`. Any of a wrong size must raise a ValueError."""
        raise ValueError(cls)


def terms_of(state: State) -> list[InstrumentTerm]:
    return [term for term in state.calibration.terms if isinstance(term, InstrumentTerm)]


def places_of(state: State) -> Floats:
    """[M][d]: the positions to report."""
    moved = (term.unshifted(state) for term in terms_of(state) if term.shifts_the_bodies(state))
    return next(moved, state.model.positions)
