"""The unknowns of the medium, fitted together with the bodies' positions.

Each body is a point of free complex amplitude. Gauss-Newton minimises

    sum over bodies of (energy that the point leaves) / v  +  sum of ((x - mean) / std)^2 / 2

Probes and bodies are no points, and what a point cannot explain may as well be a bend of the
wavefront. So v is the noise's variance plus that energy, shared among a few smooth errors.
A body's own delay leaves no trace in the residual, so the bias that it may cause is added to the
covariance.
"""

from dataclasses import dataclass

import numpy as np

from mfmusic.core.arrays import TINY, Floats, reduced_phasors
from mfmusic.core.fit.verdict.wavefronts import Wavefronts
from mfmusic.core.site.unknowns import Unknowns

_MOST_STEPS = 8
_SMOOTH_ERRORS = 4  # across an aperture: a bend, a taper, and either one's change with frequency
_OWN_DELAY = 0.1  # periods: a small body's echo is about so much earlier or later than a point's
_DIFFERENCE = 1e-3  # of a prior's standard deviation, or of a wavelength
_LONGEST_TURN = 0.7  # radians RMS, of a step that the linearisation allows
_CONVERGED = 0.003  # likewise


@dataclass(frozen=True)
class Refit:
    x: Floats  # [P]
    covariance: Floats  # [P][P]
    coherence: float  # the share of the bodies' energy that points explain, at x


def refitted(
    unknowns: Unknowns, start: Floats, fronts: Wavefronts, *, cautious: bool = True
) -> Refit:
    """From the `start` [P] at which the bodies were fitted. Unless `cautious`, v is the noise's."""
    rays, omegas = Sensitivity(unknowns, fronts), fronts.omegas
    means, stds = unknowns.prior
    model_times = rays.times_s(start, fronts.positions) + fronts.delay_s * (
        not _keeps_delay(unknowns, fronts)
    )
    x, positions = start, fronts.positions
    totals = fronts.powers.sum(axis=(1, 2))
    first, second = (fronts.powers @ omegas**n / totals[:, None] for n in (1, 2))
    for number in range(_MOST_STEPS):
        times, slopes = rays.linearised(x, positions)  # [M][J], [M][J][d + P]
        turned = fronts.products * reduced_phasors((model_times - times)[..., None] * omegas)
        sums = turned.sum(axis=(1, 2))
        explained = np.abs(sums) ** 2 / totals
        errors = (fronts.energies - explained).clip(0).sum() / _SMOOTH_ERRORS
        weights = 2 * explained / (fronts.noise + cautious * errors)
        mean_slopes = np.einsum("mj,mjp->mp", first, slopes)
        spreads = (slopes.swapaxes(1, 2) * second[:, None]) @ slopes - mean_slopes[
            ..., None
        ] * mean_slopes[:, None]
        pulls = np.einsum("mj,mjp->mp", (turned @ omegas / (sums[:, None] + TINY)).imag, slopes)

        # The positions are eliminated. They follow x by -`responses`.
        d = positions.shape[1]
        inverses = np.linalg.pinv(spreads[:, :d, :d], 1e-8, hermitian=True)
        responses, own_steps = (
            inverses @ spreads[:, :d, d:],
            (inverses @ pulls[:, :d, None])[..., 0],
        )
        curvature = np.tensordot(weights, spreads[:, d:, d:] - spreads[:, d:, :d] @ responses, 1)
        pull = weights @ (pulls[:, d:] - np.einsum("md,mdp->mp", pulls[:, :d], responses))
        covariance = (
            stds[:, None] * np.linalg.inv(stds[:, None] * curvature * stds + np.eye(len(x))) * stds
        )
        step = np.clip(x + covariance @ (pull + (means - x) / stds**2), *unknowns.bounds.T) - x
        whole = np.c_[own_steps - responses @ step, np.tile(step, (len(positions), 1))]
        turn = np.sqrt(np.einsum("mp,mpq,mq->m", whole, spreads, whole).max().clip(0))
        length = min(1.0, _LONGEST_TURN / (turn + TINY))
        x, positions = x + length * step, positions + length * whole[:, :d]
        if turn < _CONVERGED or (not cautious and number):
            break
    # How the step would change, were all echoes later by one second.
    lateness = np.einsum("mj,mjp->mp", second, slopes) - (first.sum(axis=1)[:, None] * mean_slopes)
    by_delay = covariance @ (
        weights @ (lateness[:, d:] - np.einsum("md,mdp->mp", lateness[:, :d], responses))
    )
    bias = by_delay * _OWN_DELAY / unknowns.record.band.carrier_hz
    covariance = covariance + np.outer(bias, bias)
    return Refit(x, covariance, float(explained.sum() / fronts.energies.sum()))


def _keeps_delay(unknowns: Unknowns, fronts: Wavefronts) -> bool:
    """A cable that the fit has measured stays, unless the time zero is among the unknowns."""
    return fronts.is_delay_resolved and not unknowns.has_delay


class Sensitivity:
    """How the times of some channels change with a position and with the unknowns."""

    def __init__(self, unknowns: Unknowns, fronts: Wavefronts) -> None:
        self._unknowns, self._rows = unknowns, fronts.channels
        self._geometry = unknowns.record.geometry[fronts.channels]

    def times_s(self, x: Floats, points: Floats) -> Floats:
        """[M][J]"""
        return self._unknowns.times_s(x, self._rows, self._geometry, points)

    def linearised(self, x: Floats, points: Floats) -> tuple[Floats, Floats]:
        """The times [M][J], and their derivatives [M][J][d + P] by the points [M][d] and by x."""
        media, times = self._unknowns.media(x), self.times_s(x, points)
        by_position = (
            self._geometry.through(media.layers(media.speeds[0])).gradients(points)
            / media.speeds[0]
        )
        steps = _DIFFERENCE * self._unknowns.prior[1]
        by_x = [(self.times_s(x + step, points) - times) / step.sum() for step in np.diag(steps)]
        return times, np.concatenate(
            [by_position * self._unknowns.free_axes, np.stack(by_x, axis=-1)], axis=-1
        )
