"""Move the positions, and any gains, to where the misfit is least."""

from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model import Solution, cholesky, paths_of, solve
from mfmusic.core.fit.samples import Samples

_MOST_STEPS = 25
_HALVINGS = 3
_CREEP = 0.02  # of the misfit
# Before any data a position is somewhere in the unit ball: two of these reach its edge.
PRIOR_STD = 0.5


@dataclass(frozen=True)
class Linearisation:
    """The misfit's dependence on the positions once amplitudes and gains have followed them."""

    curvature: Floats  # [M s][M s], along the observable axes
    slope: Floats  # [M s]
    drift: Complexes  # [P], the coefficients' step at fixed positions
    response: Complexes  # [P][M s], and their further step per unit of position


def refine(solution: Solution, noise: float, tolerance: float = 0.3) -> Solution:
    """Gauss-Newton by variable projection, until a step gains under `tolerance` nats."""
    samples = solution.samples
    for _ in range(_MOST_STEPS if solution.count else 0):
        local = linearise(solution)
        step = np.linalg.solve(with_prior(local.curvature, noise), local.slope).astype(np.float64)
        uncalibrated = solution.model.gains is not None
        if step @ local.slope < tolerance * noise and not uncalibrated:
            break
        # The linearisation holds for a fraction of a wavelength.
        length = min(1.0, samples.wavelength / 4 / max(np.abs(step).max(), TINY))
        for _ in range(_HALVINGS):
            trial = _moved(solution, local, step, length)
            if trial.misfit < solution.misfit:
                break
            length /= 3
        else:
            break
        solution, gain = trial, solution.misfit - trial.misfit
        # Gains and shapes trade against each other in a long valley that moves no position.
        creeping = uncalibrated and gain < _CREEP * solution.misfit
        if gain < tolerance * noise or (creeping and step @ local.slope < tolerance * noise):
            break
    return solution


def with_prior(curvature: Floats, noise: float) -> Floats:
    """The curvature, with what is known of a position before any data."""
    floor = noise / (2 * PRIOR_STD**2) + 1e-13 * np.abs(curvature).max(initial=0.0)
    return np.asarray(curvature + floor * np.eye(len(curvature)))


def linearise(solution: Solution) -> Linearisation:
    derivatives = _derivatives(solution)
    flat = derivatives.reshape(len(derivatives), -1)
    duals = flat.conj()
    own, slope = duals @ flat.T, duals @ solution.residual.ravel()
    cross, factor = solution.design.correlate(derivatives), solution.cholesky
    drift = np.zeros_like(solution.coefficients)
    if solution.model.gains is not None:
        # A free gain takes up whatever is parallel to its channel's modelled signal.
        signal = solution.fields.sum(axis=0)
        unit = signal / (np.linalg.norm(signal, axis=1, keepdims=True) + TINY)
        terms = solution.design.correlate_by_channel(unit)
        moves = np.einsum("fjk,jk->jf", derivatives.conj(), unit)
        left = np.sum(unit.conj() * solution.residual, axis=1)
        # One factor common to all gains is the same as one on all coefficients, so it is held.
        common = terms.T @ np.linalg.norm(signal, axis=1) / (np.linalg.norm(signal) + TINY)
        held = np.outer(common, common.conj())
        factor = cholesky(solution.normal - terms.T @ terms.conj() + held)
        own, cross = own - moves.T @ moves.conj(), cross - terms.T @ moves.conj()
        pull = -(terms.T @ left)
        drift = solve(factor, pull[:, None])[:, 0]
        slope = slope - moves.T @ left - cross.conj().T @ drift
    response = -solve(factor, cross)
    return Linearisation((own + cross.conj().T @ response).real, slope.real, drift, response)


def fitted_gains(samples: Samples, signal: Complexes, noise: float) -> Complexes:
    """[J], of mean square one: the gains that best take `signal` [J][K] to the samples."""
    weighted = signal * samples.channel_weights[:, None]
    powers = np.sum(np.abs(weighted) ** 2, axis=1)
    gains = np.sum(weighted.conj() * samples.values, axis=1) / (powers + noise)
    return np.asarray(gains / (np.sqrt(np.mean(np.abs(gains) ** 2)) or 1.0))


def _moved(solution: Solution, local: Linearisation, step: Floats, length: float) -> Solution:
    samples, model = solution.samples, solution.model
    positions = model.positions + length * step.reshape(solution.count, -1) @ samples.axes
    if model.gains is None:
        return Solution(samples, replace(model, positions=positions))
    first, last = [w.first for w in model.waves], [w.last for w in model.waves]
    carriers = samples.carriers(paths_of(samples, positions[first], positions[last]))
    coefficients = solution.coefficients + length * (local.drift + local.response @ step)
    signal = np.sum(solution.design.amplitudes(coefficients) * carriers, axis=0)
    gains = fitted_gains(samples, signal, solution.variance)
    return Solution(samples, replace(model, positions=positions, gains=gains), carriers)


def _derivatives(solution: Solution) -> Complexes:
    """[M s][J][K]: of the modelled field by each body's observable coordinates."""
    samples, positions = solution.samples, solution.model.positions
    turned = solution.fields * (1j * samples.wavenumbers)
    derivatives = (samples.axes @ samples.transfers.T)[:, :, None] * turned[: solution.count, None]
    for wave, field in zip(solution.model.waves, turned, strict=True):
        if wave.is_echo:
            between = positions[wave.last] - positions[wave.first]
            between /= np.linalg.norm(between) or 1.0
            derivatives[wave.first] += (samples.axes @ (samples.incident - between).T)[
                ..., None
            ] * field
            derivatives[wave.last] += (samples.axes @ (between - samples.receivers).T)[
                ..., None
            ] * field
    return np.asarray(derivatives.reshape(-1, *samples.values.shape))
