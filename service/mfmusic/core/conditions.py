"""The paper's conditions on a set-up, as caveats."""

from itertools import combinations
from math import comb

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat, name_channels
from mfmusic.core.geometry.paths import DIRECTION_TOLERANCE
from mfmusic.core.scaled import ScaledData

_MOST_TUPLES = 5000
_DEPENDENT_VOLUME = 1e-6
# The paper's own sweep meets the aliasing bound exactly; its rounding must not break it.
_ROUNDING = 1e-3


def directions_for_i1(dimension: int, count: int) -> int:
    """The least J with J > (d - 1)M: the first identification theorem, and the terms of I2."""
    return (dimension - 1) * count + 1


def directions_for_i2(dimension: int, count: int) -> int:
    """The least J with J > (d - 1)(2M - 1): the second identification theorem."""
    return (dimension - 1) * (2 * count - 1) + 1


def setup_caveats(data: ScaledData, count: int) -> list[Caveat]:
    """All that the channels and the sweep leave in doubt, for `count` scatterers."""
    checks = (_dead(data), _forward(data), _aliasing(data), _independence(data))
    return [caveat for caveat in checks if caveat] + _too_few_directions(data, count)


def _dead(data: ScaledData) -> Caveat | None:
    dead = np.flatnonzero(~data.live | ~data.values.any()).tolist()
    if not dead:
        return None
    return Caveat("dead_channels", f"Left out for holding only zeros: {name_channels(dead)}.")


def _forward(data: ScaledData) -> Caveat | None:
    forward = data.channel_numbers[data.transfer_lengths < DIRECTION_TOLERANCE].tolist()
    if not forward:
        return None
    return Caveat(
        "forward_channels",
        f"Forward scattering says nothing about position: {name_channels(forward)}. If that is "
        "unexpected, check that incident directions point the way the wave travels.",
    )


def _aliasing(data: ScaledData) -> Caveat | None:
    steps = np.diff(data.wavenumbers)
    # An uneven sweep has no exact aliases until even its finest step is too coarse.
    even = np.ptp(steps) < 0.2 * steps.mean()
    phases = (steps.mean() if even else steps.min()) * data.transfer_lengths
    aliased = int(np.sum(phases > np.pi * (1 + _ROUNDING)))
    if not aliased:
        return None
    return Caveat(
        "aliasing",
        f"The frequency step is too coarse for this region in {aliased} of {len(phases)} "
        "channels, so false positions are possible unless other channels rule them out. "
        f"Divide the step by {phases.max() / np.pi:.3g}, or use a radius of at most "
        f"{data.radius * np.pi / phases.max():.3g}.",
    )


def _informative(data: ScaledData) -> Floats:
    """[n][d], the unit transfers of the channels that are not forward."""
    keep = data.transfer_lengths >= DIRECTION_TOLERANCE
    return data.transfers[keep] / data.transfer_lengths[keep, None]


def _independence(data: ScaledData) -> Caveat | None:
    axes, dimension = data.observable_axes, data.dimension
    if len(axes) < dimension:
        blind = np.linalg.eigh(axes.T @ axes)[1].T[: dimension - len(axes)]
        named = " and ".join(str((np.round(axis, 3) + 0.0).tolist()) for axis in blind)
        return Caveat(
            "directions_do_not_span",
            f"These directions cannot show a position along {named}. That part of every position "
            "is the region's centre, not a measurement. Add channels that look along it.",
        )
    units = _informative(data)
    # Large arrays repeat directions by design, and have independent subsets to spare.
    if not 0 < comb(len(units), dimension) <= _MOST_TUPLES:
        return None
    tuples = np.array(list(combinations(range(len(units)), dimension)))
    flat = np.abs(np.linalg.det(units[tuples])) < _DEPENDENT_VOLUME
    if not flat.any():
        return None
    numbers = data.channel_numbers[data.transfer_lengths >= DIRECTION_TOLERANCE]
    return Caveat(
        "dependent_directions",
        f"The vectors incident - receiver are linearly dependent in {flat.sum()} of {len(flat)} "
        f"sets of {dimension}, such as {name_channels(numbers[tuples[flat][0]].tolist())}. "
        "The paper's theorems then need more channels than their bounds say.",
    )


def _too_few_directions(data: ScaledData, count: int) -> list[Caveat]:
    have = len(_informative(data))
    bounds = {
        "I1": directions_for_i1(data.dimension, count),
        "I2": directions_for_i2(data.dimension, count),
    }
    return [
        Caveat(
            f"too_few_directions_{name.lower()}",
            f"{name} is sure to identify {count} scatterer(s) only with {needed} or more "
            f"directions, and there are {have}.",
        )
        for name, needed in bounds.items()
        if count and have < needed
    ]
