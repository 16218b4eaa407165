"""Two bodies count as two only beyond the resolution limit. Lengths are in shortest wavelengths."""

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.measures import FAINT, LARGE, NEIGHBOURHOOD, energies, extents
from mfmusic.core.fit.score.state import State

RAYLEIGH_LIMIT = 1 / (2 * np.sqrt(2))  # half a period of a channel that scatters at right angles
_SIZE_MARGIN = 1.5  # a shape's size is a lower bound


def overlap(state: State) -> Flags:
    """[M]. A body does not overlap a stronger one."""
    energy, apart, radii = energies(state), measures.distances(state), extents(state)
    points = measures.are_points(state)
    touching = np.maximum(_SIZE_MARGIN * (radii + radii[:, None]), limit(state))
    # Two true points are told apart as closely as the noise allows. But an unknown pulse makes
    # any body look like a point, and an oblong body looks like a point and a speck.
    faint = FAINT * energy > energy[:, None]
    pair = points & points[:, None] & ~faint & measures.is_calibrated(state)
    overlaps = (energy > energy[:, None]) & ~pair & (apart < touching)
    return np.asarray(np.any(overlaps, axis=1))


def are_on_a_surface(state: State) -> Flags:
    """[M]. A body is no faint trace within half a wavelength of an extended one's surface."""
    energy = energies(state)
    faint = FAINT * energy > energy[:, None]
    near = measures.distances(state) < extents(state) + 0.5
    return np.asarray(np.any(faint & ~measures.are_points(state) & near, axis=1))


def limit(state: State) -> float:
    """An unknown pulse hides a body's size, so bodies must then be twice as far apart."""
    return float(RAYLEIGH_LIMIT if measures.knows_the_pulse(state) else 2 * RAYLEIGH_LIMIT)


def are_unresolved(state: State, one: Floats, other: Floats) -> bool:
    """Whether two bodies at these positions [d] would overlap, however small they are."""
    return bool(np.linalg.norm(one - other) < RAYLEIGH_LIMIT * state.samples.wavelength)


def is_inside_a_body(state: State, position: Floats) -> bool:
    """Or so close to one that only splitting it could show a pair."""
    unseen = np.zeros((1, len(state.samples.values)), dtype=bool)
    apart = measures.distances_from(state, position[None], unseen)[0]
    return bool(np.any(apart < np.maximum(extents(state), limit(state))))


def is_small_among_small(state: State, body: int) -> bool:
    """Whether a body has close neighbours, and neither it nor they are large."""
    near = measures.distances(state)[body] < NEIGHBOURHOOD
    near[body] = True
    return bool(near.sum() > 1 and np.all(extents(state)[near] < LARGE))
