"""Which fitted bodies are bodies, and which only patch the model of another.

Evidence alone cannot tell: with enough samples, every flaw of a model is significant. So a body
must also be physically separate, and account for most of the signal at its own range.
"""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Flags, Floats, phasors
from mfmusic.core.fit.leftover import correlated_share
from mfmusic.core.fit.samples import energy_of
from mfmusic.core.fit.state import State

# Lengths are in shortest wavelengths.
NEIGHBOURHOOD = 2.0  # within which two bodies can stand in for each other
LARGE = 0.2  # the radius from which k * radius is well above one
_UNRESOLVED = 1 / (2 * np.sqrt(2))  # half a period of a channel that scatters at right angles
_SIZE_MARGIN, _WIDE_SIZE_MARGIN = 1.5, 2.4  # a shape's size is a lower bound
# Shares of energy.
FAINT = 0.1
_MOST, _NEARLY_ALL = 0.5, 0.8
_LEAK = 0.02  # of a large body's signal, which no far-field model of it is trusted to explain


def energies(state: State) -> Floats:
    """[M], of each body's own wave."""
    return np.array([energy_of(field) for field in state.solution.fields[: state.count]])


def extents(state: State) -> Floats:
    """[M], each body's least radius."""
    return np.asarray(
        np.array([wave.shape.size for wave in state.model.waves[: state.count]]) / (2 * np.pi)
    )


def are_points(state: State) -> Flags:
    """[M]: whether the paper's point model is all that a body needs."""
    return np.array([wave.shape.is_point for wave in state.model.waves[: state.count]], dtype=bool)


def distances(state: State) -> Floats:
    """[M][M], infinite on the diagonal."""
    positions = state.model.positions / state.bench.samples.wavelength
    apart = np.linalg.norm(positions[:, None] - positions, axis=2)
    return np.asarray(apart + np.diag(np.full(state.count, np.inf)))


def significances(state: State) -> Floats:
    """[M]: the energy that only this body can explain, over the noise's variance."""
    solution = state.solution
    unique = []
    for span in solution.design.spans[: state.count]:
        own = solution.coefficients[span]
        unique.append(np.vdot(own, np.linalg.lstsq(solution.inverse[span, span], own)[0]).real)
    return np.maximum(np.array(unique), 0) / state.noise


def coherences(state: State) -> Floats:
    """[M]: of the signal at a body's range in each channel, the share that the body explains."""
    residual, energy = state.solution.residual, energies(state) + TINY
    left = _at_own_ranges(state, residual) - len(residual) * _white_variance(state)
    return np.asarray(energy / (energy + np.maximum(left, 0)))


def shapeless_share(state: State) -> float:
    """The share of the signal in bodies so irregular that they would fit almost anything."""
    odd = 1 - _roundness(state)
    return float(np.sum(energies(state) * odd, where=odd > _MOST) / state.bench.samples.energy)


def has_little_left(state: State) -> bool:
    """Whether anything that is still to be found must be faint."""
    return state.solution.residual_energy < FAINT * state.bench.samples.energy


def is_inside_a_body(state: State, position: Floats) -> bool:
    apart = np.linalg.norm(state.model.positions - position, axis=1)
    return bool(np.any(apart / state.bench.samples.wavelength < extents(state)))


def looks_like_a_body(state: State, position: Floats) -> bool:
    """Whether most of what is left at a position's range agrees from channel to channel."""
    solution, shapes, samples = state.solution, state.bench.shapes, state.bench.samples
    carrier = phasors(np.outer(samples.transfers @ position, samples.wavenumbers))
    local = solution.demodulate(solution.residual, carrier) @ shapes.spectral[:, :3]
    agreed = shapes.smooth.T @ local
    spare = local.size - agreed.size
    noise = _white_variance(state) * (spare + 2 * np.sqrt(spare))
    return bool(energy_of(agreed) > _MOST * (energy_of(local) - noise))


def is_patch(state: State, body: int, without: State) -> bool:
    """Whether a body adds little, and what it adds does not look like a body."""
    gain = without.solution.residual_energy - state.solution.residual_energy
    if gain > FAINT * state.bench.samples.energy:
        return False
    return not looks_like_a_body(without, state.model.positions[body])


def is_small_among_small(state: State, body: int) -> bool:
    """Whether a body has close neighbours, and neither it nor they are large."""
    near = distances(state)[body] < NEIGHBOURHOOD
    near[body] = True
    return bool(near.sum() > 1 and np.all(extents(state)[near] < LARGE))


def suspects(state: State, *, finished: bool) -> list[int]:
    """The bodies that are not to be believed, faintest first.

    Until the search is `finished`, the signal at a body's range may be that of others not yet
    found, so less is asked.
    """
    if not state.count:
        return []
    energy = energies(state)
    faint = energy < FAINT * energy.max()
    wanted = np.where(faint, _NEARLY_ALL, _MOST) if finished else np.where(faint, _MOST, 0)
    doubted = coherences(state) < wanted
    doubted |= _are_parts(state, energy) | (faint & (_roundness(state) < _MOST))
    if finished:
        doubted |= significances(state) < state.bench.threshold
    for wave, field in zip(state.model.waves, state.solution.fields, strict=True):
        # An echo has been scattered by both of its bodies, so it cannot outshine either by much.
        ends = [wave.first, wave.last]
        doubted[ends] |= energy[ends] < _MOST * energy_of(field)
    for host in np.flatnonzero(extents(state) > LARGE):
        doubted |= energy < _LEAK * _at_own_ranges(state, state.solution.fields[host])
    return [int(body) for body in np.argsort(energy) if doubted[body]]


def _are_parts(state: State, energy: Floats) -> Flags:
    """[M]: whether a body overlaps a stronger one, or is a faint trace on its surface."""
    apart, radii = distances(state), extents(state)
    points = are_points(state)
    # The shapes of two halves of a body understate it most if it rings, or under model error.
    ringing = np.array([wave.shape.is_ringing for wave in state.model.waves[: state.count]])
    understated = ringing | ringing[:, None] | (correlated_share(state.solution) > _MOST)
    understated &= np.minimum(radii, radii[:, None]) > LARGE
    margin = np.where(understated, _WIDE_SIZE_MARGIN, _SIZE_MARGIN)
    touching = np.maximum(margin * (radii + radii[:, None]), _UNRESOLVED)
    # Two true points are told apart as closely as the noise allows.
    overlaps = (energy > energy[:, None]) & ~(points & points[:, None]) & (apart < touching)
    traces = (FAINT * energy > energy[:, None]) & ~points & (apart < radii + 0.5)
    return np.asarray(np.any(overlaps | traces, axis=1))


def _at_own_ranges(state: State, field: Complexes) -> Floats:
    """[M]: the energy of a field [J][K] along each body's signal, channel by channel."""
    own = state.solution.fields[: state.count]
    matches = np.abs(np.einsum("mjk,jk->mj", own.conj(), field)) ** 2
    return np.asarray(np.sum(matches / (np.sum(np.abs(own) ** 2, axis=2) + TINY), axis=1))


def _roundness(state: State) -> Floats:
    """[M]: the share of a body's energy that varies only slowly with the scattering angle."""
    smooth = state.bench.shapes.smooth.T
    amplitudes = state.solution.amplitudes[: state.count]
    return np.array([energy_of(smooth @ own) / (energy_of(own) + TINY) for own in amplitudes])


def _white_variance(state: State) -> float:
    return state.solution.variance * (1 - correlated_share(state.solution))
