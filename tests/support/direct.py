"""The paper's formulas, written down as they stand. Shares no code with the product."""

import numpy as np


def noise_bases(wavenumbers, values, bound, rank, power=1):
    """For each channel, an orthonormal basis [2N - L][2N - L - rank] of the range of I - P_j."""
    rows = len(wavenumbers) - bound
    bases = []
    for series, own_rank in zip(values, np.broadcast_to(rank, len(values)), strict=True):
        scaled = series / wavenumbers**power
        hankel = np.array([scaled[row : row + bound + 1] for row in range(rows)])
        bases.append(np.linalg.svd(hankel)[0][:, own_rank:])
    return bases


def residual_norms(bases, step, transfers, points):
    """[J][P], the norm of (I - P_j) phi_z."""
    exponents = np.arange(len(bases[0]))
    return np.array(
        [
            np.linalg.norm(
                np.exp(1j * step * np.outer(points @ a, exponents)) @ basis.conj(), axis=1
            )
            for basis, a in zip(bases, transfers, strict=True)
        ]
    )


def indicator(bases, step, transfers, axes, terms=None):
    """I1 on a grid, or with `terms` I2, in blocks of 8,192 points."""
    points = points_of(axes)
    values = np.empty(len(points))
    for start in range(0, len(points), 8192):
        norms = residual_norms(bases, step, transfers, points[start : start + 8192])
        if terms is not None:
            norms = np.sort(norms, axis=0)[:terms]
        values[start : start + 8192] = 1 / norms.sum(axis=0)
    return values.reshape([len(axis) for axis in axes])


def paths(emitters, receivers, points):
    """[J][P]: from each emitter by each point to its receiver."""
    return sum(np.linalg.norm(end[:, None] - points, axis=2) for end in (emitters, receivers))


def indicator_of_paths(bases, step, paths, terms=None):
    """[P]: I1 at paths [J][P], or with `terms` I2."""
    norms = [
        residual_norms([basis], step, np.ones((1, 1)), own[:, None])[0]
        for basis, own in zip(bases, paths, strict=True)
    ]
    return 1 / np.sort(norms, axis=0)[:terms].sum(axis=0)


def coherent_sum(wavenumbers, values, paths):
    """[P]: the magnitude of the backprojection at paths [J][P]."""
    pairs = zip(paths, values, strict=True)
    return np.abs(sum(np.exp(-1j * np.outer(own, wavenumbers)) @ row for own, row in pairs))


def points_of(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
