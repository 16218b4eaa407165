"""A response that all bodies share, of the pulse, the antennas and the cables: F = H(k).

H is a polynomial whose coefficients have falling variances. Its impulse response peaks at zero:
a shift of that peak is the term `Delay`, which comes with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
from scipy.optimize import isotonic_regression

from mfmusic.core import results
from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model.samples import Samples, powers_of
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move, Onto, places_of
from mfmusic.core.fit.score.measures import FAINT
from mfmusic.core.fit.score.state import State, assess
from mfmusic.core.fit.terms.delay import Delay, is_resolved
from mfmusic.core.maxima import neighbourhood_maximum

_MOST_ORDERS = 40  # follows an impulse response for a dozen range cells after its peak
_FARTHEST_PEAK = 48  # eighths of a range cell
_REPORTED_POINTS = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Response(InstrumentTerm):
    offset: Complexes  # [K]
    directions: Complexes  # [B][K]: H = offset + parameters @ directions
    hides_the_pulse: ClassVar[bool] = True
    needs_a_delay: ClassVar[bool] = True

    @classmethod
    def fitted(cls, estimate: Complexes, powers: Floats, state: State) -> tuple[Self, float]:
        """To an `estimate` [K] whose precision is `powers` [K] over the noise; with its gain."""
        k = state.samples.wavenumbers
        roots = np.sqrt(powers + 1e-6 * powers.max() + TINY)
        degree = min(len(k), _MOST_ORDERS) - 1
        polynomials = np.polynomial.chebyshev.chebvander((2 * k - k[0] - k[-1]) / np.ptp(k), degree)
        basis = np.linalg.qr(polynomials * roots[:, None])[0]
        first, *rest = (estimate * roots) @ basis
        signals = powers_of(np.array(rest)) / state.noise
        variances = isotonic_regression(signals, increasing=False).x - 1
        variances = variances[variances > 1]
        count = len(variances)
        coefficients = np.array(rest[:count]) * variances / (1 + variances)
        price = 2 * RARITY + np.sum(np.log1p(variances) + 0.5)
        gain = signals[:count] @ (variances / (1 + variances)) - price

        functions = basis.T[: count + 1] / roots
        response = first * functions[0] + coefficients @ functions[1:]
        scale = np.sqrt(np.average(powers_of(response), weights=roots**2)) + TINY
        directions = np.vstack([functions[1:], 1j * functions[1:]]) / scale
        # No direction may shift the pulse, or it would escape the delay's prior.
        shift = 1j * (k - np.average(k, weights=powers_of(response * roots) + TINY)) * response
        along = (directions @ (shift.conj() * roots**2)).real / (powers_of(shift) @ roots**2 + TINY)
        directions -= along[:, None] * shift
        parameters = np.append(coefficients.real, coefficients.imag)
        term = cls(
            parameters=parameters,
            ridges=np.tile(1 / variances, 2),
            price=float(price),
            offset=response / scale - parameters @ directions,
            directions=directions,
        )
        return term, float(gain)

    def is_optional(self, state: State) -> bool:
        """A trace's pulse is unknown, and only its peak says when an echo arrives."""
        return state.samples.gates is None

    def factor(self, samples: Samples) -> Complexes:
        response, k = self._polynomial, samples.wavenumbers
        return np.asarray(
            response * np.exp(-1j * k * peak_path(response * samples.spectrum, samples))
        )

    @property
    def _polynomial(self) -> Complexes:
        return self.offset + self.parameters @ self.directions

    def log_derivatives(self, samples: Samples) -> Complexes:
        return self.directions / (self._polynomial + TINY)

    def retuned(self, state: State) -> Self:
        present = self.factor(state.samples)
        ratios, powers = _ratios(state)
        return self.fitted(present * ratios, powers / (powers_of(present) + TINY), state)[0]

    def learnt(self, samples: Samples) -> list[Floats]:
        return [self.factor(samples).real, self.factor(samples).imag]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        """As a calibration, with nothing left to fit."""
        real, imag = map(onto, rows)
        response = np.asarray(real + 1j * imag, dtype=np.complex128)
        return cls(offset=response, directions=np.empty((0, len(real)), dtype=np.complex128))

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        if state.count and not state.calibration.get(cls):
            make = partial(cls.from_the_bodies, state)
            if state.samples.gates is not None:
                yield Move(cls, np.inf, make, "positions", required=True)
                return
            gain = cls.fitted(*_ratios(state), state)[1]
            # Bodies that have each taken the response into their own spectrum pay for it each.
            waves = state.model.waves[: state.count]
            orders = sorted(wave.basis.table[1] for wave in waves if wave.shape.is_unlike_a_body)
            if len(orders) > 1:
                yield Move(cls, max(gain, 0) + RARITY * sum(orders[:-1]), make, "positions")
            elif gain > 0:
                yield Move(cls, gain, make)
        elif state.count and state.unexplained and state.model.simple:
            yield Move((cls, state.count), -2, partial(cls._with_a_body_in_line, state), "count")

    @classmethod
    def _with_a_body_in_line(cls, state: State) -> State | None:
        """Behind a narrow aperture, a second peak of the impulse response may be a second body.

        Only the curvature of its wave tells, so it must explain most of what is left.
        """
        samples, term, energies = state.samples, state.calibration.get(cls), state.solution.energies
        assert term
        reach = 8 * min(len(samples.wavenumbers), _MOST_ORDERS) // 2
        paths, heights = _impulse_response(term.factor(samples) * samples.spectrum, samples, reach)
        peaks = np.flatnonzero(heights >= neighbourhood_maximum(heights))
        peaks = peaks[heights[peaks] ** 2 > FAINT * heights.max() ** 2]
        body = int(np.argmax(energies[: state.count]))
        away = samples.geometry.gradients(state.model.positions[body]).mean(axis=0)
        if len(peaks) < 2 or away @ away < 1:
            return None
        first, second = peaks[np.argsort(-heights[peaks])[:2]]
        model = state.model.without(cls, Delay).emptied()
        for position, energy in zip(places_of(state), energies, strict=False):
            model = model.with_point(position, energy / state.noise + 1)
        other = places_of(state)[body] + (paths[second] - paths[first]) * away / (away @ away)
        model = model.with_point(other, energies[body] / state.noise + 1)
        trial = cls.from_the_bodies(assess(Solution(model)))
        halved = 2 * trial.solution.residual_energy < state.solution.residual_energy
        return trial if halved else None

    @classmethod
    def from_the_bodies(cls, state: State) -> State:
        """What the bodies' spectra have in common. They then start again as points."""
        solution, samples = state.solution, state.samples
        carriers, own = solution.carriers[: state.count], solution.fields[: state.count]
        norms = np.sqrt(powers_of(carriers).sum(axis=1)) + TINY
        spectra = np.sum(carriers.conj() * (own + solution.residual), axis=1) / norms
        _, sizes, shared = np.linalg.svd(spectra, full_matrices=False)
        expected = state.calibration.spectral.weighted[:, 0]
        delay = peak_path(shared[0] / (expected + TINY) * samples.spectrum, samples)
        estimate = shared[0] * np.exp(-1j * samples.wavenumbers * delay) / (expected + TINY)
        model = state.model.with_term(cls.fitted(estimate, (sizes[0] * expected) ** 2, state)[0])
        earlier = state.calibration.get(Delay)
        if earlier or is_resolved(delay, state):
            delay += earlier.parameters[0] if earlier else 0
            model = model.with_term(Delay.of(delay, state))
        points = model.emptied()
        for position, energy in zip(model.positions, solution.energies, strict=False):
            points = points.with_point(position, energy / state.noise + 1)
        return optimised(points)

    @classmethod
    def report(cls, findings: Findings, instrument: results.Instrument) -> results.Instrument:
        samples, data = findings.state.samples, findings.data
        if not (term := findings.state.calibration.get(cls)):
            return instrument
        response = term.factor(samples) * (1 if data.pulse is None else samples.spectrum)
        phase = np.unwrap(np.angle(response))
        some = slice(None, None, 1 + len(phase) // _REPORTED_POINTS)
        found = results.Response(
            wavenumbers=samples.wavenumbers[some] / data.path_unit,
            magnitude=np.abs(response[some]) / (np.abs(response[some]).max() + TINY),
            phase=(phase - phase[np.argmax(np.abs(response))])[some],
        )
        return replace(instrument, response=found)


def _ratios(state: State) -> tuple[Complexes, Floats]:
    """[K] each: the factor that best takes the model to the samples, and the model's power."""
    residual = state.solution.residual
    signal = state.calibration.values - residual
    powers = powers_of(signal).sum(axis=0) + TINY
    return 1 + np.sum(signal.conj() * residual, axis=0) / powers, powers


def _impulse_response(spectrum: Complexes, samples: Samples, reach: int) -> tuple[Floats, Floats]:
    """Paths [n] up to `reach` eighths of a range cell either way, and the magnitude at each."""
    k = samples.wavenumbers
    step = np.pi / 4 / np.ptp(k)  # an eighth of a range cell
    paths = step * np.arange(-reach, reach + 1)
    table = samples.kept(("impulses", reach), lambda: np.exp(np.outer(-1j * paths, k)))
    return paths, np.abs(table @ spectrum)


def peak_path(spectrum: Complexes, samples: Samples) -> float:
    """The path at which an impulse response is highest."""
    paths, heights = _impulse_response(spectrum, samples, _FARTHEST_PEAK)
    # Of the aliases of a coarse sweep, the nearest.
    best = 1 + int(np.argmax((heights * (1 - 0.01 * np.abs(paths) / paths[-1]))[1:-1]))
    before, at, after = heights[best - 1 : best + 2]
    offset = (after - before) / (2 * max(2 * at - before - after, TINY))
    return float(paths[best] + (paths[1] - paths[0]) * np.clip(offset, -1, 1))
