"""Goodness of fit: whether the model as a whole explains the data, and not by chance."""

import numpy as np

from mfmusic.core.arrays import Flags
from mfmusic.core.fit.detection.resolution import is_inside_a_body
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, HALF, energies
from mfmusic.core.fit.score.speckle import can_tell_grain
from mfmusic.core.fit.score.state import State


def fits_by_chance(state: State) -> bool:
    """Whether the bodies explain hardly more than as many would of any echoes from the region."""
    samples, solution = state.samples, state.solution
    separate = state.calibration.has_free_channels
    if (
        state.count <= 2 * (not separate)
        or solution.residual_energy < FAINT / 2 * solution.total_energy
    ):
        return False
    frequencies = 1 / np.sum(state.calibration.spectral.weighted[:, 0] ** 4)
    ranges = np.ptp(samples.path_bounds, axis=1) / state.match.grid.step / 2 + 1
    # The best of the region's places takes the logarithm of their count, and a shape a few more.
    taken = (
        state.count * state.threshold + sum(t.parameters.size for t in state.calibration.terms) / 2
    )
    return bool(taken > HALF * np.minimum(ranges, frequencies).sum())


def misfit_share(state: State) -> float:
    """The share of the signal that is neither noise nor like a small body's."""
    if not state.count:
        return state.unexplained
    if fits_by_chance(state):
        return 1.0
    odd = 1 - measures.roundness(state)
    shapeless = np.sum(energies(state) * odd, where=odd > HALF) / state.solution.total_energy
    return float(min(state.unexplained + shapeless, 1))


def is_poor(state: State) -> bool:
    return misfit_share(state) > state.tolerated and not is_harmless(state)


def is_harmless(state: State) -> bool:
    """Whether what is left is clutter that could neither hide nor fake any such body."""
    if not state.count or not state.has_grain or misfit_share(state) > HALF:
        return False
    peaks = (c.energy for c in state.candidates if not is_inside_a_body(state, c.position))
    return bool(are_plain(state).all() and 4 * max(peaks, default=0) < energies(state).min())


def are_plain(state: State) -> Flags:
    """[M]: whether a body is round, in focus and clear of the clutter, whatever else is left."""
    if state.calibration.has_free_channels or not can_tell_grain(state.samples):
        return np.zeros(state.count, dtype=bool)
    is_round, in_focus = measures.roundness(state) > HALF, measures.coherences(state) > HALF
    return np.asarray(is_round & in_focus & (state.contrasts > 2 * state.least_contrast))
