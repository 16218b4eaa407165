"""The paper's conditions on a set-up, as caveats."""

from itertools import combinations
from math import comb

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.diagnostics import Caveat, dead_channels, name_channels
from mfmusic.core.geometry.paths import DIRECTION_TOLERANCE
from mfmusic.core.geometry.symmetry import mirror_in_region
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.scaled import ScaledData

_MOST_TUPLES = 5000
_DEPENDENT_VOLUME = 1e-6
# The paper's own sweep meets the aliasing bound exactly; its rounding must not break it.
_ROUNDING = 1e-3
# Rayleigh's quarter wave: paths that differ by less give the same image.
_SAME_PHASE = np.pi / 2


def directions_for_i1(dimension: int, count: int) -> int:
    """The least J with J > (d - 1)M: the first identification theorem, and the terms of I2."""
    return (dimension - 1) * count + 1


def directions_for_i2(dimension: int, count: int) -> int:
    """The least J with J > (d - 1)(2M - 1): the second identification theorem."""
    return (dimension - 1) * (2 * count - 1) + 1


def setup_caveats(data: ScaledData, count: int) -> list[Caveat]:
    """All that the channels and the sweep leave in doubt, for MUSIC and `count` scatterers."""
    return channel_caveats(data) + aliasing_caveats(data) + theorem_caveats(data, count)


def channel_caveats(data: ScaledData) -> list[Caveat]:
    """What no method can see with these channels."""
    aperture = Aperture.of(data)
    gradients = aperture.gradients(data.extent.probes)
    blind = _blind_axes(data) or _blind_curves(gradients[..., data.extent.is_free > 0])
    mirror = None if blind or data.geometry.is_far else _mirror(data, aperture)
    checks = (_dead(data), _forward(data, ~_shows_position(gradients)), blind, mirror)
    return [caveat for caveat in checks if caveat]


def theorem_caveats(data: ScaledData, count: int) -> list[Caveat]:
    """The conditions under which I1 and I2 are sure to identify `count` scatterers."""
    aperture = Aperture.of(data)
    free = aperture.gradients(data.extent.probes)[..., data.extent.is_free > 0]
    useful = _shows_position(free)
    if not data.geometry.is_far:  # A channel and its reciprocal, as arrays record, are one path.
        return _too_few_directions(data, len(np.unique(data.geometry.pairs[useful], axis=0)), count)
    dependence = None if _blind_axes(data) else _dependence(data, free[0])
    return ([dependence] if dependence else []) + _too_few_directions(
        data, int(useful.sum()), count
    )


def _shows_position(gradients: Floats) -> Flags:
    """[J]: whether a channel's path varies, from its gradients [P][J][s] in the region."""
    return np.asarray(np.linalg.norm(gradients, axis=2).max(axis=0) >= DIRECTION_TOLERANCE)


def _dead(data: ScaledData) -> Caveat | None:
    dead = np.flatnonzero(~data.live | ~data.values.any()).tolist()
    if not dead:
        return None
    return dead_channels(dead, "note" if data.values.any() else "warning")


def _forward(data: ScaledData, is_forward: Flags) -> Caveat | None:
    forward = data.channel_numbers[is_forward].tolist()
    if not forward:
        return None
    return Caveat(
        "forward_channels",
        f"Forward scattering says nothing about position: {name_channels(forward)}. If that is "
        "unexpected, check that incident directions point the way the wave travels.",
        "warning" if is_forward.mean() > 1 / 2 else "note",
    )


def aliasing_caveats(data: ScaledData) -> list[Caveat]:
    """Whether the frequency step is too coarse for the region."""
    if data.gates is not None:  # The step of traces is chosen to fit their gates.
        return []
    aperture = Aperture.of(data)
    steps = np.diff(data.wavenumbers)
    # An uneven sweep has no exact aliases until even its finest step is too coarse.
    even = np.ptp(steps) < 0.2 * steps.mean()
    phases = (steps.mean() if even else steps.min()) * np.ptp(aperture.path_bounds, axis=1) / 2
    aliased = int(np.sum(phases > np.pi * (1 + _ROUNDING)))
    if not aliased:
        return []
    excess = phases.max() / np.pi
    smaller = f"use a radius of at most {data.radius / excess:.3g}"
    if not (data.extent.is_ball and data.geometry.is_far):
        smaller = "shrink the region about as much"
    message = (
        f"The frequency step is too coarse for this region in {aliased} of {len(phases)} "
        "channels, so false positions are possible unless other channels rule them out. "
        f"Divide the step by {excess:.3g}, or {smaller}."
    )
    return [Caveat("aliasing", message)]


def _blind_axes(data: ScaledData) -> Caveat | None:
    """Axes along which the region is free, and no path varies."""
    axes = data.observable_axes
    unseen, vectors = np.linalg.eigh(np.diag(data.extent.is_free) - axes.T @ axes)
    blind = vectors.T[unseen > 0.5]
    if not len(blind):
        return None
    named = " and ".join(_named(axis) for axis in blind)
    return Caveat(
        "directions_do_not_span",
        f"These directions cannot show a position along {named}. That part of every position "
        "is the region's centre, not a measurement. Add channels that look along it.",
    )


def _blind_curves(gradients: Floats) -> Caveat | None:
    """Whether every point can move some way without changing a path. `gradients` is [P][J][s]."""
    moments = gradients.swapaxes(1, 2) @ gradients / gradients.shape[1]
    if np.linalg.eigvalsh(moments)[:, 0].max() > DIRECTION_TOLERANCE**2:
        return None
    return Caveat(
        "directions_do_not_span",
        "A body can move along a curve in this region without changing any path, as around a "
        "line of antennas in 3-D, so each position is only one point of such a curve. Fix a "
        "coordinate of the region, or add channels that look from elsewhere.",
    )


def _mirror(data: ScaledData, aperture: Aperture) -> Caveat | None:
    """Whether the antennas lie in one line or plane, with some of the region on each side."""
    local, tolerance = aperture.observable, _SAME_PHASE / data.wavenumbers[-1]
    if not (mirror := mirror_in_region(data.geometry, local.region, local.frame, tolerance)):
        return None
    through, normal = data.to_user(mirror[0]), mirror[1]
    digits = 3 - int(np.floor(np.log10(data.radius)))
    return Caveat(
        "mirror_ambiguity",
        f"The antennas cannot tell a body from its mirror image in the "
        f"{'line' if data.dimension == 2 else 'plane'} through {_named(through, digits)} with the "
        f"normal {_named(normal)}, and the region reaches both sides of it. "
        "Give a region on the bodies' side alone.",
    )


def _named(vector: Floats, digits: int = 3) -> str:
    return str((np.round(vector, digits) + 0.0).tolist())


def _dependence(data: ScaledData, transfers: Floats) -> Caveat | None:
    """Of the plane waves' transfers [J][s], in the region's free coordinates."""
    keep, dimension = _shows_position(transfers[None]), transfers.shape[1]
    units = transfers[keep] / np.linalg.norm(transfers[keep], axis=1, keepdims=True)
    # Large arrays repeat directions by design, and have independent subsets to spare.
    if not 0 < comb(len(units), dimension) <= _MOST_TUPLES:
        return None
    tuples = np.array(list(combinations(range(len(units)), dimension)))
    flat = np.abs(np.linalg.det(units[tuples])) < _DEPENDENT_VOLUME
    if not flat.any():
        return None
    numbers = data.channel_numbers[keep]
    return Caveat(
        "dependent_directions",
        f"The vectors incident - receiver are linearly dependent in {flat.sum()} of {len(flat)} "
        f"sets of {dimension}, such as {name_channels(numbers[tuples[flat][0]].tolist())}. "
        "The paper's theorems then need more channels than their bounds say.",
    )


def _too_few_directions(data: ScaledData, have: int, count: int) -> list[Caveat]:
    free = int(data.extent.is_free.sum())
    # I2 sums (d - 1)M + 1 terms even where a coordinate is fixed: M more for each such one.
    bounds = {
        "I1": directions_for_i1(free, count),
        "I2": directions_for_i2(free, count) + (data.dimension - free) * count,
    }
    what = "directions" if data.geometry.is_far else "different pairs of antennas"
    return [
        Caveat(
            f"too_few_directions_{name.lower()}",
            f"{name} is sure to identify {count} scatterer(s) only with {needed} or more "
            f"{what}, and there are {have}.",
        )
        for name, needed in bounds.items()
        if count and have < needed
    ]
