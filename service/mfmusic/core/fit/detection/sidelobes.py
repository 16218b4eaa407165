"""Sidelobe blanking: a body must be stronger than what a stronger one may leave at its place."""

import numpy as np

from mfmusic.core.arrays import TINY, Flags
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import NEARLY_ALL, energies, views
from mfmusic.core.fit.score.state import State

DYNAMIC_RANGE = 0.003  # 25 dB, about the sidelobes of a real array and the tail of its pulse


def faintest(state: State) -> float:
    """The least energy of a body that could not be an instrument's sidelobe or a repeated echo."""
    strongest = float(energies(state).max(initial=TINY))
    if not measures.is_calibrated(state):
        return DYNAMIC_RANGE * strongest
    # Echoes between bodies are modelled once round, and each round weakens them as much again.
    once = state.solution.energies[state.count :].max(initial=0) / strongest
    return float(min(4 * once**2, DYNAMIC_RANGE) * strongest)


def are_below_the_dynamic_range(state: State) -> Flags:
    return np.asarray(energies(state) < faintest(state))


def are_shaded(state: State) -> Flags:
    """[M]. A body is seen somewhere but at the ranges of far stronger ones, or those fit well."""
    solution, own, seeing = state.solution, slice(state.count), views(state)
    in_a_beam = seeing.sum(axis=1) < seeing.shape[1] / 3
    shaded = measures.shaded_shares(state, solution.paths[own], solution.channel_energies[own])
    return np.asarray((shaded > NEARLY_ALL) & (in_a_beam | measures.is_erring(state)))
