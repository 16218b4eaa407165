"""How finely a set of channels and frequencies resolves a region."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Extent

# In standard deviations of the wave vectors. A typical peak then keeps 2/3 of its power.
_SPACING = 1.3
_FEWEST_STEPS = 4  # from the centre to the edge


def wave_vector_spread(gradients: Floats, wavenumbers: Floats, powers: Floats) -> Floats:
    """[...][s][s]: the covariance of k * gradient, whose inverse root is a peak's width.

    `gradients` is [...][J][s], and `powers` [K] says how the energy is shared out. A common wave
    vector changes no magnitude, so a narrow band and aperture allow a coarse grid.
    """
    shares = powers / powers.sum()
    mean = gradients.mean(axis=-2) * (shares @ wavenumbers)
    moments = gradients.swapaxes(-1, -2) @ gradients / gradients.shape[-2]
    return np.asarray(moments * (shares @ wavenumbers**2) - mean[..., None] * mean[..., None, :])


def search_spacings(
    geometry: Geometry, extent: Extent, axes: Floats, wavenumbers: Floats, powers: Floats
) -> Floats:
    """[s]: the steps along `axes` [s][d] of a grid that misses no peak of a coherent sum."""
    gradients = geometry.transfers[None] if geometry.is_far else geometry.gradients(extent.probes)
    spread = wave_vector_spread(gradients @ axes.T, wavenumbers, powers)
    widest = np.einsum("pss->ps", spread).max(axis=0) + 1
    return np.asarray(np.minimum(_SPACING / np.sqrt(widest), extent.support(axes) / _FEWEST_STEPS))


def search_points(geometry: Geometry, extent: Extent, wavenumbers: Floats) -> float:
    """About how many points the grid has on which the region is searched."""
    axes = geometry.observable_axes(extent)
    spacings = search_spacings(geometry, extent, axes, wavenumbers, np.ones(len(wavenumbers)))
    return float(np.prod(2 * extent.support(axes) / spacings + 1))
