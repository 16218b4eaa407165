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
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    values = np.empty(len(points))
    for start in range(0, len(points), 8192):
        norms = residual_norms(bases, step, transfers, points[start : start + 8192])
        if terms is not None:
            norms = np.sort(norms, axis=0)[:terms]
        values[start : start + 8192] = 1 / norms.sum(axis=0)
    return values.reshape([len(axis) for axis in axes])
