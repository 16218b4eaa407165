"""The Cramer-Rao bound on the positions of point scatterers."""

import numpy as np

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.geometry.paths import Geometry

_BLOCK_SAMPLES = 1 << 15
# A Fisher matrix holds squares, so shares of it below this are rounding.
_NEGLIGIBLE = 1e-12


def position_bound(
    wavenumbers: Floats,
    geometry: Geometry,
    positions: Floats,
    amplitudes: Complexes,
    noise_std: float,
    wavenumber_power: float = 2.0,
    gains: Floats | None = None,
) -> Floats:
    """[M][d], the least standard deviation of any unbiased estimate of each coordinate.

    The model is u(j, k) = k^p sum_m c_m g_m(j) exp(i k path_j(z_m)) + noise, with `positions`
    z [M][d] and `amplitudes` c [M], which the estimator does not know. The real `gains` g [M][J]
    of spreading and beams are known, and one by default; how they change with z is not used.
    The noise is white, circular and Gaussian, with E|noise|^2 = noise_std^2. A coordinate that
    the data do not determine has an infinite bound.
    """
    count, highest = len(positions), wavenumbers.max()
    gains = np.ones((count, len(geometry))) if gains is None else gains
    paths, gradients = geometry.paths(positions) * highest, geometry.gradients(positions)
    gram = _gram(wavenumbers / highest, paths, gradients, gains, wavenumber_power)
    of_amplitudes, mixed = gram[:count, :count], gram[:count, count:]
    # What a change of the amplitudes can mimic says nothing about the positions.
    mimicked = mixed.conj().T @ np.linalg.pinv(of_amplitudes, hermitian=True) @ mixed
    phases = np.repeat(np.exp(1j * np.angle(amplitudes)), positions.shape[1])
    fisher = 2 * np.real(phases.conj()[:, None] * (gram[count:, count:] - mimicked) * phases)
    information, axes = np.linalg.eigh(fisher)
    seen = information > _NEGLIGIBLE * gram[0, 0].real
    spread = np.sqrt(axes[:, seen] ** 2 @ (1 / information[seen])).reshape(positions.shape)
    blind = np.sum(axes[:, ~seen] ** 2, axis=1).reshape(positions.shape) > _NEGLIGIBLE
    strengths = np.abs(amplitudes)[:, None] * highest**wavenumber_power
    bound = np.full(positions.shape, np.inf)
    np.divide(noise_std * spread / highest, strengths, out=bound, where=~blind & (strengths > 0))
    return bound


def _gram(
    wavenumbers: Floats, paths: Floats, gradients: Floats, gains: Floats, power: float
) -> Complexes:
    """[M + Md][M + Md], of the derivatives by amplitude and by position, at amplitudes of one.

    `paths` and `gains` are [M][J], and `gradients` is [M][J][d].
    """
    size = len(paths) * (1 + gradients.shape[2])
    gram = np.zeros((size, size), dtype=np.complex128)
    channels = max(1, _BLOCK_SAMPLES // len(wavenumbers))
    for first in range(0, paths.shape[1], channels):
        block = slice(first, first + channels)
        waves = np.exp(1j * paths[:, block, None] * wavenumbers)  # [M][J][K]
        waves *= gains[:, block, None] * wavenumbers**power
        by_position = np.einsum("mjk,mjd->mdjk", 1j * wavenumbers * waves, gradients[:, block])
        derivatives = np.concatenate([waves, *by_position]).reshape(size, -1)
        gram += derivatives.conj() @ derivatives.T
    return gram
