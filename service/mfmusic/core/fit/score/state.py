"""A solved model with its noise level, and the one score by which models are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lgamma

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Flags, Floats
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.model.shapes import Shapes
from mfmusic.core.fit.model.solution import MOST_BODIES, Model, Solution, Wave
from mfmusic.core.fit.score import speckle
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.search_grid import SearchGrid, search_grid
from mfmusic.core.fit.score.whiteness import correlated_share, unexplained_share
from mfmusic.core.maxima import coincide

_HIDDEN_SHARE = 0.04  # of the signal: a fifth of its amplitude
_MOST_HIDDEN = 0.5  # of the noise: more would show
# Shares of the signal's energy. A fit that is off by a third in amplitude is poor. Errors that
# vary smoothly across a dense array, such as antenna patterns, may take that to a half.
_POOR, _INSTRUMENT = 0.1, 0.15
_PEAKS = 4
_RIVAL = 0.2  # of the highest peak's power: no shape makes up for less
PLAIN = 0.3  # of the residual: no sidelobe or flaw of a model matches a point so well
_BESIDE = np.arange(-4.0, 5.0, 2.0)  # steps of a range profile: a pulse's length
_PEER = 0.15  # of a body's energy
_REFINED = 1.5  # times: by how much fitting it may raise a candidate's energy
_ROW = 0.2  # of the energy, the most that a row of bodies leaves
_SURE = 4.0  # times the least contrast: more than fitting its neighbours gains a peak of grain
_OF_THE_RESIDUAL = ("match", "common", "_is_crowd", "_unlike_grain")


@dataclass(frozen=True)
class Candidate:
    """One more wave, rated with all else held still."""

    evidence: float  # nats
    energy: float
    position: Floats  # [d], of the body that it leaves
    wave: Wave


@dataclass(frozen=True)
class State:
    solution: Solution
    # Model error is not white: it matches a body's signal this many times better than noise of
    # the same energy would. So many samples count as one.
    redundancy: float
    # The same for the region as a whole, without what gathers at the bodies. In a few channels that
    # may be further bodies, so it must not keep a candidate from its trial.
    clutter: float = 1.0
    # Likewise, but not limited by the count of samples: bodies not yet found look like shapes.
    crowding: float = 1.0

    @property
    def model(self) -> Model:
        return self.solution.model

    @property
    def samples(self) -> Samples:
        return self.solution.samples

    @property
    def calibration(self) -> Calibration:
        return self.solution.calibration

    @property
    def count(self) -> int:
        return self.solution.count

    @property
    def noise(self) -> float:
        """The variance of a fitted coefficient."""
        return self.solution.variance * self.redundancy

    @property
    def threshold(self) -> float:
        """The evidence that a body must bring, in nats."""
        return grid_of(self.samples).threshold

    @cached_property
    def common(self) -> float:
        """The share of the residual that neighbouring channels have in common."""
        return correlated_share(self.solution)

    @cached_property
    def has_grain(self) -> bool:
        """Whether the residual is more than noise, in a material that may have grain."""
        return speckle.can_tell_grain(self.samples) and (
            self.common > 0 or speckle.has_the_pulses_spectrum(self.solution)
        )

    @cached_property
    def _unlike_grain(self) -> float:
        """The share of the residual."""
        return speckle.loud_share(self.match) if self.has_grain and not self._is_crowd else 1.0

    @cached_property
    def _is_crowd(self) -> bool:
        def is_crowd() -> bool:
            if self.samples.effort.is_late:
                return False
            return speckle.is_crowd(self.match.heights(MOST_BODIES), self.solution.residual_energy)

        # A look at a wide region takes seconds, so it is taken once for each count of bodies.
        is_wide = self.match.grid.is_wide
        return self.samples.kept(("crowd", self.count), is_crowd) if is_wide else is_crowd()

    @property
    def correlated(self) -> float:
        """The same share, but for grain."""
        return min(self.common, self._unlike_grain)

    @cached_property
    def unexplained(self) -> float:
        """The share of the signal that is left and is plainly neither noise nor grain."""
        return unexplained_share(self.solution, self.correlated, self._unlike_grain)

    @cached_property
    def unlike_noise(self) -> float:
        """The same share, but with any grain."""
        return (
            unexplained_share(self.solution, self.common, 1.0)
            if self.has_grain
            else self.unexplained
        )

    @property
    def least_contrast(self) -> float:
        """That a body must have where there is grain."""
        return speckle.cfar_threshold(int(grid_of(self.samples).cells) + 1)

    def is_grain(self, candidate: Candidate) -> bool:
        """A first body gets its trial, since only it can show the beam by which to judge it.

        So do a crowd and the peers of bodies, which are each other's clutter until all are fitted.
        """
        if not self.count or not self.has_grain or self._is_crowd:
            return False
        share = _REFINED * candidate.energy / self.typical_energy
        if share > _PEER and (
            self._unlike_grain > _POOR / 2 or self.contrasts.max() > _SURE * self.least_contrast
        ):
            return False
        return self.contrast_of(candidate) < self.least_contrast

    @property
    def typical_energy(self) -> float:
        """Of a body: the mean weighted by itself, so that many faint ones do not lower it."""
        energies = self.solution.energies[: self.count]
        return float(energies @ energies / (energies.sum() + TINY)) + TINY

    def contrast_of(self, candidate: Candidate) -> float:
        if (place := candidate.position.tobytes()) not in self._contrasts_at:
            is_faint = self._is_faint(candidate.energy)
            self._contrasts_at[place] = speckle.contrast(self.match, candidate.position, is_faint)
        return self._contrasts_at[place]

    @cached_property
    def _contrasts_at(self) -> dict[bytes, float]:
        return {}

    def _is_faint(self, energy: float) -> bool:
        return bool(energy < _PEER * self.solution.energies[: self.count].max(initial=0))

    @cached_property
    def levels(self) -> Floats:
        """[M]: the energy that a point would explain of the clutter near each body."""
        bodies = zip(self.model.positions, self.solution.energies, strict=False)
        return np.array([speckle.local_level(self.match, p, self._is_faint(e)) for p, e in bodies])

    @cached_property
    def contrasts(self) -> Floats:
        """[M]: each body's energy over its level.

        Other faint bodies count as that clutter, or peaks of grain would vouch for each other.
        """
        solution, positions = self.solution, self.model.positions
        energies = solution.energies[: self.count] + TINY
        contrasts = energies / self.levels
        faint = np.flatnonzero(self.has_grain & (contrasts < _SURE * self.least_contrast))
        field = solution.residual + solution.fields[faint].sum(axis=0)
        for body in faint:
            own, rest = (
                Match(self.match.grid, self.calibration, part)
                for part in (field, field - solution.fields[body])
            )
            level = speckle.local_level(rest, positions[body], self._is_faint(energies[body]))
            contrasts[body] = own.at(positions[body]) / level
        return np.asarray(contrasts)

    @cached_property
    def grains(self) -> Flags:
        """[M]: the bodies that fail the CFAR test.

        Those of like strength that explain nearly all are a row, and each other's clutter: a few
        peaks hold no such share of speckle.
        """
        if not self.has_grain:
            return np.zeros(self.count, dtype=bool)
        solution = self.solution
        peers = np.array([not self._is_faint(e) for e in solution.energies[: self.count]], bool)
        in_a_row = peers & (solution.residual_energy < _ROW * solution.total_energy)
        return np.asarray((self.contrasts < self.least_contrast) & ~in_a_row)

    @property
    def tolerated(self) -> float:
        """The unexplained share beyond which a fit is poor."""
        return _POOR + (_INSTRUMENT if self.correlated > 0.5 or not self.count else 0)

    @property
    def model_error(self) -> float:
        """The share of the signal that no model is trusted to explain."""
        return self.model.error_floor / self.solution.total_energy

    @cached_property
    def match(self) -> Match:
        """Of the residual."""
        return Match(grid_of(self.samples), self.calibration, self.solution.residual)

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The best places in the region for one more body, best first."""
        points, powers = self.match.peaks(_PEAKS + self.count // 2)
        points = points[powers >= _RIVAL * powers.max(initial=0)]
        if powers.max(initial=0) > PLAIN * self.solution.residual_energy:
            return sorted(map(self.rate, points), key=lambda candidate: -candidate.evidence)
        # A pulse has little power in the lower half of its band, and a large body would show.
        little_left = self.solution.residual_energy < _POOR * self.solution.total_energy
        needless = self.samples.gates is not None or (little_left and not self.unexplained)
        if not needless and (coarse := search_grid(self.samples, coarse=True)):
            more = Match(coarse, self.calibration, self.solution.residual).peaks(_PEAKS // 2)[0]
            points = np.vstack([points, more])
        return sorted(map(self.rate, points), key=lambda candidate: -candidate.evidence)

    def with_candidates(self, candidates: list[Candidate]) -> "State":
        """Where they are known from a model whose residual is about the same."""
        vars(self)["candidates"] = candidates
        return self

    def like(self, other: "State", *, is_as_good: bool = False) -> "State":
        """With what is known of the same bodies' surroundings in an `other` model."""
        names = ["_is_crowd", *["levels"] * is_as_good]
        vars(self).update({name: vars(other)[name] for name in names if name in vars(other)})
        return self

    def with_levels(self, levels: Floats) -> "State":
        """Likewise."""
        vars(self)["levels"] = np.abs(levels) + TINY
        return self

    def table(self, route: Route, positions: Floats, field: Complexes) -> tuple[Shapes, Complexes]:
        """The amplitude that `field` [J][K] has on a route between bodies at `positions`."""
        paths, envelopes = self.calibration.trace([route], positions)
        envelope = None if envelopes is None else envelopes[0]
        shapes = self.calibration.shapes(positions[route.last], envelope)
        carrier = self.calibration.carriers(paths, envelopes, rough=True)
        carrier = self.calibration.coloured(carrier, [route], positions)[0]
        return shapes, shapes.project(field * carrier.conj())

    def rate(self, position: Floats, field: Complexes | None = None) -> Candidate:
        """A body at `position`, to explain `field`, by default the residual."""
        return self.rate_route(Route(0, 0), position[None], field)

    def rate_route(
        self, route: Route, positions: Floats, field: Complexes | None = None
    ) -> Candidate:
        field = self.solution.residual if field is None else field
        shapes, table = self.table(route, positions, field)
        noise = self.solution.variance * self.clutter
        shape, evidence = shapes.best(
            table, noise, simple=self.model.simple, caution=self.caution(noise)
        )
        wave = Wave(route, shape, shapes.basis(shape))
        return Candidate(evidence, shape.signal_to_noise * noise, positions[route.last], wave)

    def caution(self, noise: float) -> float:
        """By how much more than `noise` a shape must be called for, while bodies are sought."""
        return max(self.solution.variance * self.crowding / noise, 1) if self.model.simple else 1

    def promise(self, evidence: float) -> float:
        """A candidate's evidence on the scale of the other moves, and enough for a trial."""
        return max(evidence * self.clutter / self.redundancy, 1)

    def place_of(self, position: Floats) -> tuple[int, ...]:
        """A position's cell, half a wavelength wide, by which a move is remembered."""
        return tuple(np.round(2 * position / self.samples.wavelength).astype(int).tolist())

    def resembles(self, other: "State") -> bool:
        """Whether each body of either model has one of the other within half a wavelength."""
        return coincide(self.model.positions, other.model.positions, self.samples.wavelength / 2)

    def cost(self, judge: "State", error_floor: float) -> float:
        """Minus the log evidence in nats, up to a constant, given the kind of noise in `judge`."""
        solution, redundancy = self.solution, judge.redundancy
        # The noise's level is integrated out.
        cost = solution.residual.size / redundancy * np.log(solution.misfit_above(error_floor))
        cost += solution.complexity
        cost += sum(term.cost(redundancy) for term in self.calibration.terms)
        # Beside other bodies, model error that is too small to detect adds to the noise.
        signal_to_noise = judge.calibration.energy / judge.solution.residual_energy
        hidden = min(_MOST_HIDDEN, _HIDDEN_SHARE * signal_to_noise) * max(self.count - 1, 0)
        # The same bodies in another order are the same model.
        return float(cost + (self.count + hidden) * self.threshold - lgamma(self.count + 1))

    def advantage_over(self, other: "State") -> float:
        """The log odds of this model against another, judged by the better residual."""
        own, others = _costs([self, other])
        return others - own


def _costs(states: Sequence[State]) -> list[float]:
    """Under one floor, or a model would pay for its caution."""
    floor = min(state.model.error_floor for state in states)
    judge = min(states, key=lambda state: state.solution.misfit_above(floor))
    return [state.cost(judge, floor) for state in states]


def ranked(states: Sequence[State]) -> list[State]:
    """The one with the most evidence first; the earliest of equals."""
    if len(states) < 2:
        return list(states)
    return [states[number] for number in np.argsort(_costs(states), kind="stable")]


def grid_of(samples: Samples) -> SearchGrid:
    grid = search_grid(samples)
    assert grid
    return grid


def most_redundancy(calibration: Calibration) -> float:
    """Samples for each degree of freedom that an error can have, however densely sampled.

    It has as many as the region has resolution cells, or as the richest body has terms.
    """
    samples = calibration.samples

    def most() -> float:
        shapes = Calibration(samples).shapes(np.zeros(samples.geometry.dimension), None)
        terms = shapes.angular.functions.shape[1] * shapes.spectral.functions.shape[1]
        return max(1.0, samples.values.size / max(grid_of(samples).cells, terms))

    return samples.kept("most redundancy", most)


def _gathered_at_the_bodies(state: State, elsewhere: float) -> float:
    """The residual's power at the bodies' own ranges over that `elsewhere`, less what chance gives.

    What a model misses of a body is there, and it is the noise that a change of the model meets.
    """
    solution, grid = state.solution, state.match.grid
    paths = solution.paths[: state.count, None] + grid.step * _BESIDE[:, None]
    powers = np.abs(state.match.profiles[grid.columns(paths)]) ** 2
    powers = powers.mean(axis=1) / state.calibration.scales[0] ** 2
    weights = solution.channel_energies[: state.count] + TINY
    independent = 2 * weights.sum() ** 2 / np.sum(weights**2)
    return float(np.average(powers, weights=weights) / elsewhere / (1 + 3 / np.sqrt(independent)))


def assess(solution: Solution, like: State | None = None) -> State:
    """Measure how much the residual resembles bodies. A state `like` it has the same ones."""
    state, most = State(solution, 1.0), most_redundancy(solution.calibration)
    state = state.like(like) if like else state
    gathered = 1.0
    # A larger residual is not an error, but further bodies.
    fits = solution.count and solution.residual_energy < _POOR * solution.total_energy
    power, cells = state.match.grid.probe(state.match.profiles, solution.calibration)
    by_chance = solution.variance * (1 + 3 / np.sqrt(cells))
    clutter = min(max(1.0, power / by_chance, state.correlated * most), most)
    if fits:
        gathered = _gathered_at_the_bodies(state, max(power, solution.variance * clutter))
    assessed = State(solution, clutter * max(gathered, 1.0), clutter, power / by_chance)
    vars(assessed).update({n: vars(state)[n] for n in _OF_THE_RESIDUAL if n in vars(state)})
    return assessed
