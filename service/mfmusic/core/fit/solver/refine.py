"""Move the positions and the instrument's parameters to where the misfit is least."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from mfmusic.core.arrays import TINY, Complexes, Floats
from mfmusic.core.fit.model.effects import Effect
from mfmusic.core.fit.model.solution import Solution, solve
from mfmusic.core.fit.solver.derivatives import Derivatives

_MOST_STEPS = 16
_HALVINGS = 3
_FINEST = 0.003  # of the misfit, for each nat of tolerance
_WELL_POSED = 1e-3  # of a pivot's root: no eigenvalue is then likely to be rounding
_CREEP = 0.01  # of the misfit
# Before any data a position is somewhere in the unit ball: two of these reach its edge.
PRIOR_STD = 0.5


@dataclass(frozen=True)
class Linearisation:
    """The misfit near a solution, once the amplitudes and each channel's parameters have followed.

    The unknowns x are the positions along the observable axes, then the shared parameters.
    """

    curvature: Floats  # [F][F], priors included
    slope: Floats  # [F]: the misfit falls by 2 slope . x - x . curvature . x
    drift: Floats  # [J][B], the step of each channel's parameters at x = 0
    response: Floats  # [J][B][F], and their further step per unit of x
    free_gain: float  # by which that drift alone lowers the misfit

    @cached_property
    def covariance(self) -> Floats:
        """[F][F], of x, over half the noise's variance."""
        scale = np.sqrt(np.abs(self.curvature.diagonal())) + TINY
        scales = np.outer(scale, scale)
        factor, failure = lapack.dpotrf(self.curvature / scales)
        if not failure and factor.diagonal().min() > _WELL_POSED:
            return np.asarray(lapack.dpotrs(factor, np.eye(len(scale)))[0] / scales)
        values, vectors = np.linalg.eigh(self.curvature / scales)
        return np.asarray((vectors / np.abs(values).clip(1e-12)) @ vectors.T / scales)

    @property
    def step(self) -> Floats:
        return self.covariance @ self.slope


def refine(solution: Solution, noise: float, tolerance: float = 0.3) -> Solution:
    """Gauss-Newton by variable projection, until a step gains under `tolerance` nats."""
    samples = solution.samples
    # With many samples, a nat is far less than any decision of the search hangs on.
    enough = tolerance * max(noise, _FINEST * solution.misfit)
    most_work = samples.effort.work + samples.effort.allowance / 2
    for _ in range(_MOST_STEPS if solution.count else 0):
        if samples.effort.is_late or samples.effort.work > most_work:
            break
        local = linearise(solution, noise)
        step = local.step
        if step @ local.slope + local.free_gain < enough:
            break
        # The linearisation holds for a fraction of a wavelength.
        farthest = np.abs(step[: solution.count * len(samples.axes)]).max()
        length = min(1.0, samples.wavelength / 4 / max(farthest, TINY))
        for _ in range(_HALVINGS):
            trial = _moved(solution, local, step, length)
            if trial.misfit < solution.misfit:
                break
            length /= 3
        else:
            break
        solution, gain = trial, solution.misfit - trial.misfit
        # The instrument and the shapes trade against each other in valleys that move no position.
        creeping = gain < _CREEP * solution.misfit * min(3 * tolerance, 1)
        if gain < enough or (creeping and solution.calibration.terms):
            break
    return solution


def linearise(solution: Solution, noise: float, *trial_terms: Effect) -> Linearisation:
    """`trial_terms` must have a factor of one. Their parameters come last."""
    terms = (*solution.calibration.terms, *trial_terms)
    shared = [term for term in terms if term.parameters.ndim == 1 and term.parameters.size]
    products = Derivatives.of(solution)
    own, slope, cross = products.own, products.slope, products.cross
    ridges, values = [np.full(len(own), noise / (2 * PRIOR_STD**2))], [np.zeros(len(own))]
    spectra = np.empty((0, len(solution.samples.wavenumbers)), dtype=np.complex128)
    if shared:
        spectra = np.vstack([term.log_derivatives(solution.samples) for term in shared])
        assert spectra.shape[1:] == solution.residual.shape[1:], "shared terms vary with k alone"
        sums, duals = products.by_frequency, spectra.conj()
        mixed, square = (duals @ sums.positions.T).real, ((duals * sums.signal) @ spectra.T).real
        own = np.vstack([np.hstack([own, mixed.T]), np.hstack([mixed, square])])
        slope = np.append(slope, (duals @ sums.residual).real)
        cross = np.hstack([cross, (spectra @ sums.design).T])
        ridges += [term.ridges for term in shared]
        values += [term.parameters for term in shared]
    ridge = np.concatenate(ridges)
    curvature, pull = own + np.diag(ridge), slope - ridge * np.concatenate(values)

    separate = [term for term in terms if term.parameters.ndim == 2]
    if separate:
        return _with_channels_free(
            solution, separate, products.fields, spectra, cross, curvature, pull
        )
    curvature -= (cross.conj().T @ solve(solution.cholesky, cross)).real
    return Linearisation(curvature, pull, np.empty((0, 0)), np.empty((0, 0, len(pull))), 0.0)


def _with_channels_free(
    solution: Solution,
    terms: list[Effect],
    derivatives: Complexes,
    spectra: Complexes,
    cross: Complexes,
    curvature: Floats,
    pull: Floats,
) -> Linearisation:
    """Eliminate each channel's parameters, which are real, and then the amplitudes' two parts."""
    signal, size = solution.signal, 2 * solution.design.size
    fields = np.stack([signal * row for t in terms for row in t.log_derivatives(solution.samples)])
    ridges = np.hstack([np.broadcast_to(term.ridges, term.parameters.shape) for term in terms])
    duals = fields.conj().swapaxes(0, 1)  # [J][B][K]
    blocks = (duals @ fields.transpose(1, 2, 0)).real + (ridges[..., None] + TINY) * np.eye(
        len(fields)
    )
    pulls = (duals @ solution.residual[..., None])[..., 0].real
    pulls -= ridges * np.hstack([term.parameters for term in terms])
    by_term = np.stack([solution.design.correlate_by_channel(field) for field in fields], axis=1)
    others = [duals @ derivatives.transpose(1, 2, 0), (duals * signal[:, None]) @ spectra.T]
    links = np.concatenate([by_term.real, by_term.imag, *(part.real for part in others)], axis=2)

    normal = np.triu(solution.normal) + np.triu(solution.normal, 1).conj().T
    whole = np.block(
        [
            [normal.real, -normal.imag, cross.real],
            [normal.imag, normal.real, cross.imag],
            [cross.real.T, cross.imag.T, curvature],
        ]
    )
    followers = np.linalg.solve(blocks, np.concatenate([links, pulls[..., None]], axis=2))
    taken = links.reshape(-1, len(whole)).T @ followers.reshape(-1, len(whole) + 1)
    whole -= taken[:, :-1]
    right = np.append(np.zeros(size), pull) - taken[:, -1]
    inner = whole[:size, :size] + 1e-10 * np.abs(normal).max() * np.eye(size)
    amplitudes = np.linalg.solve(inner, np.column_stack([whole[:size, size:], right[:size]]))
    by_amplitudes = followers[..., :size] @ amplitudes
    return Linearisation(
        curvature=whole[size:, size:] - whole[size:, :size] @ amplitudes[:, :-1],
        slope=right[size:] - whole[size:, :size] @ amplitudes[:, -1],
        drift=followers[..., -1] - by_amplitudes[..., -1],
        response=by_amplitudes[..., :-1] - followers[..., size:-1],
        free_gain=float(np.sum(pulls * followers[..., -1]) + right[:size] @ amplitudes[:, -1]),
    )


def _moved(solution: Solution, local: Linearisation, step: Floats, length: float) -> Solution:
    model, axes = solution.model, solution.samples.axes
    size = solution.count * len(axes)
    shifts, shared = length * step[:size], length * step[size:]
    separate = length * (local.drift + local.response @ step)
    terms = []
    for term in model.calibration.terms:
        if term.parameters.ndim == 2:
            change, separate = np.hsplit(separate, [term.parameters.shape[1]])
        else:
            change, shared = shared[: len(term.parameters)], shared[len(term.parameters) :]
        terms.append(replace(term, parameters=term.parameters + change))
    calibration = model.calibration
    if any(term.parameters.size for term in terms):
        calibration = calibration.with_parameters_of(tuple(terms))
    positions = model.positions + shifts.reshape(solution.count, -1) @ axes
    return Solution(replace(model, positions=positions, calibration=calibration))
