"""How a solution's field changes with the positions, and the inner products of that change."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model.illumination import envelopes
from mfmusic.core.fit.model.solution import Solution


class ByFrequency(NamedTuple):
    """Sums over the channels of the modelled signal's conjugate times each of these."""

    positions: Complexes  # [F][K], the derivatives
    signal: Floats  # [K]
    residual: Complexes  # [K]
    design: Complexes  # [K][P], conjugated


class Derivatives:
    """By the F = M s observable coordinates. Nothing here depends on the noise or on a prior."""

    def __init__(self, solution: Solution) -> None:
        self._design, self._residual = solution.design, solution.residual
        self._values = solution.calibration.values
        self.fields = solution.calibration.without_standing(_by_position(solution))  # [F][J][K]
        # The real part of an inner product is the dot product of the numbers' parts.
        parts = self.fields.reshape(len(self.fields), -1).view(np.float64)
        self.own: Floats = parts @ parts.T  # [F][F]
        self.slope: Floats = parts @ solution.residual.ravel().view(np.float64)  # [F]
        self.cross = solution.design.correlate(self.fields)  # [P][F]

    @classmethod
    def of(cls, solution: Solution) -> "Derivatives":
        """The latest are kept: a refinement ends, and the next question starts, at one solution."""
        latest: WeakKeyDictionary[Solution, Derivatives]
        latest = solution.samples.kept(cls, WeakKeyDictionary)
        if solution not in latest:
            latest.clear()
            latest[solution] = cls(solution)
        return latest[solution]

    @cached_property
    def by_frequency(self) -> ByFrequency:
        """A shared parameter's derivative is the signal times a function of k, so these suffice."""
        signal = self._values - self._residual
        dual, ones = signal.conj(), np.ones(len(signal))
        sums = [
            (ones @ (dual * field).view(np.float64)).view(np.complex128)
            for field in (*self.fields, signal, self._residual)
        ]
        design = self._design.correlate_by_frequency(signal)
        return ByFrequency(np.array(sums[:-2]), sums[-2].real, sums[-1], design)


def _by_position(solution: Solution) -> Complexes:
    """[M s][J][K]"""
    samples, model, count = solution.samples, solution.model, solution.count
    k = samples.wavenumbers
    # The logarithm of a body's own wave changes by i k (path's slope) + (envelope's slope).
    slopes = np.zeros((count, len(samples.axes), len(samples.values), 2))
    slopes[..., 0] = samples.axes @ samples.geometry.gradients(model.positions).swapaxes(1, 2)
    if model.calibration.pattern.focus:
        slopes[..., 1] = _beam_slopes(solution)
    spectra = np.array([1j * k, np.ones(len(k))]).view(np.float64)
    derivatives = (slopes.reshape(-1, 2) @ spectra).view(np.complex128)
    derivatives = derivatives.reshape(*slopes.shape[:-1], len(k))
    derivatives *= solution.fields[:count, None]
    for wave, field in zip(model.waves[count:], solution.fields[count:], strict=True):
        turned = field * (1j * k)
        for body, gradients in wave.route.gradients(samples.geometry, model.positions):
            derivatives[body] += (samples.axes @ gradients.T)[..., None] * turned
    return np.asarray(derivatives.reshape(-1, *samples.values.shape))


def _beam_slopes(solution: Solution) -> Floats:
    """[M][s][J]. A narrow beam tells where a body is by its amplitudes too."""
    samples, model = solution.samples, solution.model
    step = samples.wavelength / 20
    ends = model.positions[:, None] + step * np.stack([samples.axes, -samples.axes])[:, None]
    paths = solution.paths[: solution.count, None]
    both = envelopes(samples, model.calibration.pattern, ends, ends, paths)
    assert both is not None
    ahead, behind = both.astype(np.float64)
    return np.asarray((ahead - behind) / (step * (ahead + behind) + TINY))
