"""Semblance (Neidell and Taner), or the coherence factor of ultrasound imaging.

Of the energy at one range in each channel, it is the share that adds up along one wavefront.
"""

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.fit.model.effects import Route
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, HALF, NEARLY_ALL, energies, views
from mfmusic.core.fit.score.state import State


def are_incoherent(state: State, finished: bool) -> Flags:
    """[M]. A body explains most of the signal at its range, or stands far above the rest there.

    A faint one must explain nearly all, since it is more likely a stronger one's error.
    """
    energy, semblance = energies(state), measures.coherences(state)
    faint = energy < FAINT * energy.max()
    wanted = np.where(faint, NEARLY_ALL, HALF) if finished else np.where(faint, HALF, 0)
    return np.asarray((semblance < wanted) & ~stand_out(state, semblance))


def stand_out(state: State, semblance: Floats) -> Flags:
    """[M]: the F-test of a semblance s over n independent channels, n s / (1 - s) > threshold.

    It holds for clutter, which does not add up over the channels. A stronger body's error may.
    """
    energy, solution, own = energies(state), state.solution, slice(state.count)
    channels = views(state).sum(axis=1) / state.clutter
    shaded = measures.shaded_shares(state, solution.paths[own], solution.channel_energies[own])
    is_clear = (energy > HALF * energy.max()) | (shaded < 1 - NEARLY_ALL)
    return np.asarray(is_clear & (semblance * channels > 2 * state.threshold * (1 - semblance)))


def is_coherent_at(state: State, position: Floats) -> bool:
    """Whether the semblance of the residual, less its noise, is over a half at `position` [d]."""
    calibration = state.calibration
    paths, envelopes = calibration.trace([Route(0, 0)], position[None])
    series = calibration.shapes(position, None if envelopes is None else envelopes[0]).angular
    carrier = calibration.carriers(paths[0], 1 / calibration.scales[0], rough=True)
    local = (state.solution.residual * carrier.conj()) @ calibration.spectral.functions[:, :3]
    if envelopes is not None:
        local *= measures.in_view(envelopes)[0, :, None]
    agreed = series.smooth.T @ local
    spare = max(int(np.count_nonzero(local)) - agreed.size, 0)
    noise = measures.white_variance(state) * (spare + 2 * np.sqrt(spare))
    return bool(energy_of(agreed) > HALF * (energy_of(local) - noise))


def is_patch(state: State, body: int, without: State) -> bool:
    """Whether a body adds little to the model `without` it, and that little is not coherent."""
    gain = without.solution.residual_energy - state.solution.residual_energy
    if gain > FAINT * state.solution.total_energy:
        return False
    return not is_coherent_at(without, state.model.positions[body])
