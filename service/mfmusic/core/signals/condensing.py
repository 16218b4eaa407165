"""Fewer samples that carry the same information about the region."""

import numpy as np

from mfmusic.core.arrays import Complexes, Floats

# Polynomials of degree 31 follow a phase of +-14 radians to nine digits.
_NODES = 32
_HALF_PHASE = 14.0
_SIGMAS = 4.0


def condense_sweep(
    wavenumbers: Floats, weights: Floats, values: Complexes, longest_path: float
) -> tuple[Floats, Floats, Complexes]:
    """Replace each crowded stretch of the sweep by the Gauss rule of its own points.

    A signal with a bounded path is a polynomial on a short stretch. The least-squares polynomial
    at the Gauss nodes keeps all that the stretch says about it, and the transform is orthogonal,
    so white noise stays white. `values` [J][K] hold the `weights` [K]; all three come back.
    """
    stretch = np.floor((wavenumbers - wavenumbers[0]) * longest_path / (2 * _HALF_PHASE))
    # Wide gaps also end a stretch, since one polynomial over distant clusters is ill-conditioned.
    gaps = np.diff(wavenumbers) * longest_path > _HALF_PHASE / 4
    parts = []
    for index in np.split(np.arange(len(stretch)), np.flatnonzero(np.diff(stretch) + gaps) + 1):
        if len(index) < 2 * _NODES:
            parts.append((wavenumbers[index], weights[index], values[:, index]))
        else:
            nodes, transform = _gauss_rule(wavenumbers[index], weights[index])
            parts.append((nodes, weights[index] @ transform, values[:, index] @ transform))
    sweep, node_weights, condensed = zip(*parts, strict=True)
    return np.concatenate(sweep), np.concatenate(node_weights), np.concatenate(condensed, axis=1)


def fewest_nodes(wavenumbers: Floats, longest_path: float) -> int:
    """At least so many of the `wavenumbers` [K] are left by `condense_sweep`."""
    stretch = np.floor((wavenumbers - wavenumbers[0]) * longest_path / (2 * _HALF_PHASE))
    return int(np.minimum(np.unique(stretch, return_counts=True)[1], _NODES).sum())


def middle_of_the_echoes(wavenumbers: Floats, values: Complexes) -> float:
    """The path about which the energy of `values` [J][K] gathers, or zero if it does not.

    From the turn of the phase between neighbouring frequencies, which noise does not have.
    """
    steps = np.diff(wavenumbers)
    even = np.abs(steps - np.median(steps)) <= 0.1 * np.median(steps)
    turns = (values[:, 1:] * values[:, :-1].conj())[:, even]
    if abs(turns.sum()) <= _SIGMAS * np.linalg.norm(turns):
        return 0.0
    return float(np.angle(turns.sum()) / np.median(steps))


def orthonormal_polynomials(points: Floats, first: Floats, count: int) -> Floats:
    """[n][count]: `first` [n] times polynomials of rising degree in `points`, by Arnoldi."""
    scaled = (points - points.mean()) / np.ptp(points)
    basis = np.zeros((len(points), count))
    column = first
    for degree in range(count):
        for _ in range(2):  # Once leaves errors of the size of the cancellation.
            column = column - basis @ (basis.T @ column)
        basis[:, degree] = column / (np.sqrt(column @ column) or 1.0)
        column = scaled * basis[:, degree]
    return basis


def _gauss_rule(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    basis = orthonormal_polynomials(points, weights, _NODES)
    offsets, rotation = np.linalg.eigh(basis.T @ ((points - points[0])[:, None] * basis))
    return points[0] + offsets, basis @ (rotation * np.copysign(1, rotation[0]))
