"""The instrument terms of a model, and what they do together to the samples and to a wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model.effects import Effect, Route
from mfmusic.core.fit.model.illumination import Pattern, colours, envelopes
from mfmusic.core.fit.model.projection import Projection
from mfmusic.core.fit.model.samples import Samples, energy_of, powers_of
from mfmusic.core.fit.model.series import AngularSeries, SpectralSeries
from mfmusic.core.fit.model.shapes import Shapes

_Kind = TypeVar("_Kind", bound=Effect)
_UNMOVED = ("weights", "weight", "weighted", "projection", "values", "energy")
_ALIKE = 0.99  # the cosine between two weightings for which one series serves


@dataclass(frozen=True, eq=False)
class Calibration:
    samples: Samples
    terms: tuple[Effect, ...] = ()

    def get(self, kind: type[_Kind]) -> _Kind | None:
        return next((term for term in self.terms if isinstance(term, kind)), None)

    def without(self, *kinds: type[Effect]) -> Self:
        return replace(self, terms=tuple(t for t in self.terms if not isinstance(t, kinds)))

    def with_term(self, term: Effect) -> Self:
        """In place of any of its kind."""
        return replace(self, terms=(*self.without(type(term)).terms, term))

    def on(self, field: Complexes) -> Self:
        """With another field [J][K] to explain, weighted and projected as the samples are."""
        other = self.with_parameters_of(self.terms)
        vars(other)["values"] = field
        return other

    def with_parameters_of(self, terms: tuple[Effect, ...]) -> Self:
        """For the same terms with other parameters, which change the factor alone."""
        moved = replace(self, terms=terms)
        vars(moved).update({n: getattr(self, n) for n in _UNMOVED})
        return moved

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """[J] and [K], whose product W levels uneven noise."""
        channels, frequencies = (np.ones(length) for length in self.samples.values.shape)
        for term in self.terms:
            by_channel, by_frequency = term.weights()
            channels, frequencies = channels * by_channel, frequencies * by_frequency
        return channels, frequencies

    @cached_property
    def weight(self) -> Floats:
        """W [J][K]"""
        return np.outer(*self.weights)

    @cached_property
    def weighted(self) -> Complexes:
        """[J][K]: the samples times W, without the wild ones' errors."""
        return np.asarray((self.samples.values - sum(t.errors() for t in self.terms)) * self.weight)

    @cached_property
    def factor(self) -> Complexes:
        """[J][K]: F, with all weights in."""
        factor = np.asarray(self.weight * self.samples.weights, dtype=np.complex128)
        for term in self.terms:
            if isinstance(own := term.factor(self.samples), np.ndarray):
                factor *= own
        return factor

    @cached_property
    def projection(self) -> Projection | None:
        found = (term.projection(self.samples, self.weights) for term in self.terms)
        return next(filter(None, found), None)

    def without_standing(self, fields: Complexes) -> Complexes:
        return self.projection.remove(fields) if self.projection else fields

    @cached_property
    def values(self) -> Complexes:
        """[J][K]: what is there for the waves to explain."""
        return self.without_standing(self.weighted)

    @cached_property
    def energy(self) -> float:
        return energy_of(self.values) + TINY

    @property
    def has_free_channels(self) -> bool:
        """Whether each channel has parameters of its own."""
        return any(term.parameters.ndim == 2 for term in self.terms)

    @cached_property
    def penalty(self) -> float:
        """What the priors of the parameters add to the misfit."""
        return float(sum(np.sum(term.ridges * term.parameters**2) for term in self.terms))

    @cached_property
    def pattern(self) -> Pattern:
        given = (getattr(term, "pattern", None) for term in self.terms)
        return next(filter(None, given), Pattern.of_a_point_source(self.samples.geometry.dimension))

    @cached_property
    def scales(self) -> tuple[Floats, Floats]:
        """[J] of mean square one, and [K], whose product is about the factor's magnitude."""
        powers, spectrum = powers_of(self.factor), self.samples.spectrum
        channels = powers @ spectrum**2 + TINY
        return np.sqrt(channels / channels.mean()), np.sqrt(powers.mean(axis=0) + TINY)

    @cached_property
    def spectral(self) -> SpectralSeries:
        samples, scale = self.samples, self.scales[1]
        return samples.kept(
            ("spectral", scale.astype(np.float32).tobytes()),
            lambda: SpectralSeries(samples.wavenumbers, samples.spectrum, scale),
        )

    def trace(self, routes: Sequence[Route], positions: Floats) -> tuple[Floats, Floats | None]:
        """The paths [W][J] and envelopes [W][J] of waves between bodies at `positions` [M][d]."""
        geometry = self.samples.geometry
        firsts, lasts = _ends(routes, positions)
        paths = geometry.paths(firsts)
        for row, route in zip(paths, routes, strict=True):
            if route.is_echo:
                row[:] = route.paths(geometry, positions)
        found = envelopes(self.samples, self.pattern, firsts, lasts, paths)
        return paths, None if found is None else found.astype(np.float64)

    def coloured(
        self, carriers: Complexes, routes: Sequence[Route], positions: Floats
    ) -> Complexes:
        """The waves' `carriers` [W][J][K], changed in place by a beam that narrows."""
        if self.pattern.narrowing and self.pattern.focus:
            carriers *= colours(self.samples, self.pattern, *_ends(routes, positions))
        return carriers

    def carriers(self, paths: Floats, envelope: Floats | None, *, rough: bool = False) -> Complexes:
        """[...][J][K]: F E exp(i k path). `rough` may keep only four digits."""
        carriers = self.samples.carriers(paths, envelope, rough=rough)
        carriers *= self.factor
        return carriers

    def shapes(self, position: Floats, envelope: Floats | None) -> Shapes:
        """For a wave from `position` [d]. Nearby places and like weights share one series."""
        samples, geometry = self.samples, self.samples.geometry
        scale = self.scales[0] * (1.0 if envelope is None else envelope) + TINY
        cell = () if geometry.is_far else tuple(np.round(position / samples.wavelength / 2))
        beamed = self.pattern.focus > 1
        known: list[AngularSeries] = samples.kept(("angular", cell, beamed), list)
        for series in reversed(known):
            if (change := series.scale - scale) @ change < 2 * (1 - _ALIKE) * (scale @ scale):
                return Shapes(series, self.spectral)
        known[:] = [*known[-3:], AngularSeries(*geometry.directions(position), scale, beamed)]
        return Shapes(known[-1], self.spectral)


def _ends(routes: Sequence[Route], positions: Floats) -> tuple[Floats, Floats]:
    """[W][d] each: where the waves first strike a body, and where they leave the last."""
    firsts, lasts = [r.first for r in routes], [r.last for r in routes]
    struck = positions[firsts]
    return struck, struck if firsts == lasts else positions[lasts]
