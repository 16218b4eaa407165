"""A delay common to all channels, as a length t: F = exp(i k t)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, phasors
from mfmusic.core.fit.model.samples import Samples, powers_of
from mfmusic.core.fit.model.solution import Model, Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move, Onto
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.solver.refine import linearise
from mfmusic.core.results import Instrument

_MOST_TRIALS = 33
_MOST_LOOKUPS = 1 << 26
_PHASE_ERROR = 0.6  # radians RMS: twice what a wavefront that focuses well may be off
_PULSE = 2.0  # wavelengths
_AS_GOOD = 0.9  # of the best power: as much as a coarse grid loses


@dataclass(frozen=True, kw_only=True, eq=False)
class Delay(InstrumentTerm):
    @classmethod
    def of(cls, delay: float, state: State) -> Self:
        """Its prior has the scale of the delay itself, and no less than half a wavelength."""
        k, scale = state.samples.wavenumbers, max(abs(delay), state.samples.wavelength / 2)
        powers = powers_of(state.calibration.values - state.solution.residual).sum(axis=0) + TINY
        ridge = state.noise / (2 * scale**2)
        information = powers @ (k - np.average(k, weights=powers)) ** 2
        price = RARITY + np.log1p(information / ridge) / 2
        return cls(parameters=np.array([delay]), ridges=np.array([ridge]), price=price)

    def is_optional(self, state: State) -> bool:
        return not any(term.needs_a_delay for term in state.calibration.terms)

    def factor(self, samples: Samples) -> Complexes:
        return np.asarray(np.exp(1j * samples.wavenumbers * self.parameters[0]))

    def log_derivatives(self, samples: Samples) -> Complexes:
        return np.asarray(1j * samples.wavenumbers[None])

    def retuned(self, state: State) -> Self:
        return self.of(self.parameters[0], state)

    def shifts_the_bodies(self, state: State) -> bool:
        """A delay that is not resolved only sharpens the focus: time zero sets the range."""
        return not is_resolved(self.parameters[0], state)

    def unshifted(self, state: State) -> Floats:
        places = [shifted(state, body, self.parameters[0]) for body in range(state.count)]
        return np.reshape(places, state.model.positions.shape)

    def learnt(self, samples: Samples) -> list[Floats]:
        return [self.parameters, self.ridges]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        delay, ridge = rows
        return cls(parameters=delay.reshape(1), ridges=ridge.reshape(1))

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        present = state.calibration.get(cls)
        if state.count and not present:
            # In a narrow sector the positions have taken up most of a delay, so they must follow.
            term = cls.of(0.0, state)
            local = linearise(state.solution, state.noise, term)
            gain = local.step[-1] ** 2 / local.covariance[-1, -1] / state.noise - term.price
            if gain > 0:
                make = partial(optimised, state.model.with_term(term))
                yield Move(
                    cls,
                    gain,
                    make,
                    "positions" if is_resolved(local.step[-1], state) else "residual",
                )

    @classmethod
    def starts(cls, empty: State) -> Iterator[Model]:
        """The delay and the place that together focus best."""
        match, k = empty.match, empty.samples.wavenumbers
        grid = match.grid
        count = min(_MOST_TRIALS, _MOST_LOOKUPS // grid.lookups) // 2
        delays = 2 * grid.step * np.arange(-count, count + 1)
        if abs(middle := empty.samples.middle_path) > delays[-1] / 2:
            delays = np.append(delays, middle + delays)
        if len(delays) < 2:
            return
        tables = [grid.profiles(match.matched * phasors(-k * delay)) for delay in delays]
        images = grid.image(np.stack(tables, axis=1), empty.calibration)
        heights = images.reshape(-1, len(delays)).max(axis=0)
        if heights[count] < _AS_GOOD * heights.max():
            best = int(np.argmax(heights))
            model = empty.model.with_term(cls.of(delays[best], empty))
            for place in grid.maxima(images[..., best], 1):
                start = model.with_point(place, float(heights[best]) / empty.noise)
                if is_resolved(delays[best], State(Solution(start), 1.0)):
                    yield start

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        state, unit = findings.state, findings.data.path_unit
        term = state.calibration.get(cls)
        if not term or not state.count or term.shifts_the_bodies(state):
            return instrument
        # Named anew, it is the last of the unknowns.
        variance = linearise(Solution(state.model.with_term(term)), state.noise).covariance[-1, -1]
        return replace(
            instrument,
            delay_path=float(term.parameters[0] * unit),
            delay_path_std=float(np.sqrt(variance * state.noise / 2) * unit),
        )


def shifted(state: State, body: int, delay: float) -> Floats:
    """[d]: the place whose paths are longer by `delay` than a body's, where that body is seen."""
    geometry, axes, solution = state.samples.geometry, state.samples.axes, state.solution
    position: Floats = state.model.positions[body].copy()
    weights = np.sqrt(solution.channel_energies[body])
    for _ in range(3):
        misses = solution.paths[body] + delay - geometry.paths(position)
        slopes = geometry.gradients(position) @ axes.T * weights[:, None]
        position += np.linalg.lstsq(slopes, misses * weights, rcond=1e-3)[0] @ axes
    return position


def is_resolved(delay: float, state: State) -> bool:
    """Whether a delay differs from a shift in range by more than a near antenna's phase errs.

    In a narrow aperture only the wavefront's curvature tells them apart, and a beam bends it too.
    """
    samples, solution = state.samples, state.solution
    if samples.geometry.is_far:
        return True
    if samples.gates is not None and abs(delay) < _PULSE * samples.wavelength:
        return False  # A wave speed that is a little off would do the same, and time zero is given.
    left, total = 0.0, TINY
    for position, field in zip(state.model.positions, solution.fields, strict=False):
        weights = np.sqrt(powers_of(field) @ samples.wavenumbers**2)
        shifts = samples.geometry.gradients(position) @ samples.axes.T * weights[:, None]
        left += np.sum((weights - shifts @ np.linalg.lstsq(shifts, weights)[0]) ** 2)
        total += powers_of(field).sum()
    return bool(max(abs(delay), samples.wavelength) * np.sqrt(left / total) > _PHASE_ERROR)
