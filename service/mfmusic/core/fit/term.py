"""What a term of the model is. `terms/` has one file for each, and the list of them all.

    u(j, k) = F(j, k) sum_w A_w(j, k) E_w(j) exp(i k path_w(j)) + S(j, k) + noise(j, k) / W(j, k)

A `Route` gives a wave w its path. An `InstrumentTerm` contributes to the factor F, the
envelope E, the standing echoes S or the weight W.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.results import Echo, EchoKind, Instrument

if TYPE_CHECKING:
    from mfmusic.core.fit.model import Model
    from mfmusic.core.fit.projection import Projection
    from mfmusic.core.fit.samples import Samples
    from mfmusic.core.fit.state import State
    from mfmusic.core.geometry.paths import Geometry
    from mfmusic.core.scaled import ScaledData


_Scalar = TypeVar("_Scalar", bound=np.generic)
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


@dataclass(frozen=True)
class Route(Term):
    """The way of a wave that strikes body `first` and leaves from body `last`."""

    first: int
    last: int

    def paths(self, geometry: Geometry, positions: Floats) -> Floats:
        """[J], for the bodies' positions [M][d]."""
        return geometry.paths(positions[self.first])

    def gradients(self, geometry: Geometry, positions: Floats) -> Sequence[tuple[int, Floats]]:
        """Of the paths [J][d], by each body on which they depend."""
        return [(self.first, geometry.gradients(positions[self.first]))]

    @property
    def is_echo(self) -> bool:
        """Whether this is more than a body's own wave."""
        return type(self) is not Route

    def after_removal_of(self, body: int) -> Self:
        first, last = (end - (end > body) for end in (self.first, self.last))
        return replace(self, first=first, last=last)


@dataclass(frozen=True, kw_only=True, eq=False)
class InstrumentTerm(Term):
    """A flaw of the instrument. A model has at most one of each kind.

    Its real `parameters`, [B] or for each channel [J][B], are refined together with the positions.
    Their prior adds sum(ridges * parameters^2) to the misfit.
    """

    parameters: Floats = field(default_factory=lambda: np.empty(0))
    ridges: Floats = field(default_factory=lambda: np.empty(0))  # [B], or like the parameters
    price: float = 0.0  # nats: what the evidence charges for having the term
    hides_the_pulse: ClassVar[bool] = False
    needs_a_delay: ClassVar[bool] = False  # It leaves a common delay open, which must then be free.

    def cost(self, redundancy: float) -> float:
        """The price, where so many samples count as one."""
        return self.price

    def is_optional(self, state: State) -> bool:
        """Whether the search may try the model without it."""
        return True

    def factor(self, samples: Samples) -> Complexes | float:
        """Its share of F, as [J][1] or [K] or [J][K]."""
        return 1.0

    def log_derivatives(self, samples: Samples) -> Complexes:
        """Of the factor by each parameter: [B][K], or [B][J or 1][K or 1] for each channel's."""
        return np.empty((0, len(samples.wavenumbers)), dtype=np.complex128)

    def weights(self) -> tuple[Floats | float, Floats | float]:
        """Its share of W, [J] and [K], of geometric mean one so that misfits stay comparable."""
        return 1.0, 1.0

    def errors(self) -> Complexes | float:
        """[J][K]: its share of S that is subtracted from the samples."""
        return 0.0

    def projection(self, samples: Samples, weights: tuple[Floats, Floats]) -> Projection | None:
        """What takes the rest of its share of S out of the samples, which have the `weights`."""
        return None

    def doubts_the_bodies(self, state: State) -> bool:
        """Whether it is only this term that makes them look like bodies."""
        return False

    def shifts_the_bodies(self, state: State) -> bool:
        """Whether the term has moved the bodies only to fit better."""
        return False

    def unshifted(self, state: State) -> Floats:
        """[M][d]: where they then are."""
        return state.model.positions

    def retuned(self, state: State) -> Self:
        """Estimated anew, prior and price included, with the rest of the model held still."""
        return self
