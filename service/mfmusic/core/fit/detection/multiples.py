"""Multiple scattering: an echo between two bodies is no third body."""

import numpy as np

from mfmusic.core.arrays import Flags
from mfmusic.core.fit.detection.resolution import RAYLEIGH_LIMIT
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, HALF, energies, views
from mfmusic.core.fit.score.state import State

_STEADY = 1 / 8  # wavelengths: the spread of a lag across the channels, for two waves to be alike


def are_images(state: State) -> Flags:
    return np.isin(np.arange(state.count), list(bounce_images(state)))


def bounce_images(state: State) -> dict[int, tuple[int, int, float]]:
    """The faint bodies that have the paths of an echo: from which body to which, and its lag.

    Across a narrow aperture, the echo between two bodies looks like a point behind them. That
    point fits better, since it can take up the bodies' own delays.
    """
    energy, geometry, images = energies(state), state.samples.geometry, {}
    echoing, wavelength = measures.echoing(state), state.samples.wavelength
    for body in np.flatnonzero(energy < FAINT * energy.max(initial=0)).tolist():
        stronger = echoing[HALF * energy[echoing] > energy[body]]
        hosts, own = state.model.positions[stronger], state.solution.paths[body]
        between = np.linalg.norm(hosts[:, None] - hosts, axis=2)
        lags = (own - geometry.bounce_paths(hosts[:, None], hosts))[..., views(state)[body]]
        spreads, means = lags.std(axis=2), lags.mean(axis=2)
        spreads[(between == 0) | (abs(means) > 2 * RAYLEIGH_LIMIT * wavelength)] = np.inf
        if spreads.min() < _STEADY * wavelength:
            first, last = np.unravel_index(np.argmin(spreads), spreads.shape)
            images[body] = int(stronger[first]), int(stronger[last]), float(means[first, last])
    return images
