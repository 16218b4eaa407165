"""Whether the signal of two-port files is in another parameter than the one that was read."""

import numpy as np

from mfmusic.core.arrays import Complexes

_SIGMAS = 5


def holds_the_signal(other: Complexes, read: Complexes) -> bool:
    """Whether `read` [J][K] is noise, while `other` [J][K] changes from channel to channel.

    An antenna's own reflection is strong in any set-up, but the same in every channel.
    """
    with np.errstate(all="ignore"):
        change = other - other.mean(axis=0)
        is_stronger = np.linalg.norm(change) > np.linalg.norm(read)
        return bool(is_stronger and _is_coherent(change) and not _is_coherent(read))


def _is_coherent(samples: Complexes) -> bool:
    """An echo turns by the same angle from each frequency to the next, and noise does not."""
    steps = samples[:, 1:] * samples[:, :-1].conj()
    # For noise, each channel's ratio has a mean of one and a deviation of at most one.
    ratios = np.abs(steps.sum(axis=1)) ** 2 / (np.abs(steps) ** 2).sum(axis=1)
    return bool(np.nan_to_num(ratios).mean() > 1 + _SIGMAS / np.sqrt(len(samples)))
