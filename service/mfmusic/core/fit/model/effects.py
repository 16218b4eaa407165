"""The two kinds of part that a model has.

    u(j, k) = F(j, k) sum_w A_w(j, k) E_w(j, k) exp(i k path_w(j)) + S(j, k) + noise(j, k) / W(j, k)

A `Route` gives a wave w its path. An `Effect` contributes to the factor F, the envelope E, the
standing echoes S or the weight W.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.fit.model.projection import Projection
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.geometry.paths import Geometry


@dataclass(frozen=True)
class Route:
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
class Effect:
    """A flaw of the instrument. A model has at most one of each kind.

    Its real `parameters`, [B] or for each channel [J][B], are refined together with the positions.
    Their prior adds sum(ridges * parameters^2) to the misfit. A shared parameter may change the
    factor as a function of k alone. Keep any other in a field, and estimate it in `retuned`;
    `position_std` then does not allow for it.
    """

    parameters: Floats = field(default_factory=lambda: np.empty(0))
    ridges: Floats = field(default_factory=lambda: np.empty(0))  # [B], or like the parameters
    price: float = 0.0  # nats: what the evidence charges for having the term
    hides_the_pulse: ClassVar[bool] = False
    needs_a_delay: ClassVar[bool] = False  # It leaves a common delay open, which must then be free.

    def cost(self, redundancy: float) -> float:
        """The price, where so many samples count as one."""
        return self.price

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
