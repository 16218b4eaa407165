"""The wave that an antenna sends. By reciprocity it is also the weight with which it receives.

A direction v towards the antenna gives exp(-i k v.z). A position gives the outgoing point source

    exp(i k r) / r  in 3-D,      sqrt(i pi k / 2) H_0(k r) -> exp(i k r) / sqrt(r)  in 2-D,

so an antenna at a large distance R is a plane wave times exp(i k R) / R^((d - 1) / 2).
"""

import numpy as np
from scipy import special

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.geometry.antennas import Antennas

# From here on, H_0(x) differs from its leading term by 1 / (8 x), which is about 1e-9.
_ASYMPTOTIC = 1e8


def antenna_waves(antennas: Antennas, points: Floats, wavenumbers: Floats | float) -> Complexes:
    """[...][J] at the points [...][d]. The wavenumbers broadcast against that shape."""
    waves = np.exp(1j * wavenumbers * antennas.lengths(points))
    if antennas.is_far:
        return np.asarray(waves)
    # Apart from the rest of the phase, so that a long range costs the rest no digits.
    waves *= np.exp(1j * wavenumbers * antennas.ranges)
    distances = np.linalg.norm(antennas.vectors - points[..., None, :], axis=-1)
    if points.shape[-1] == 3:
        return np.asarray(waves / distances)
    phases = np.minimum(wavenumbers * distances, _ASYMPTOTIC)
    return np.asarray(
        waves * special.hankel1e(0, phases) * np.sqrt(0.5j * np.pi * phases / distances)
    )


def distinct_antennas(antennas: Antennas) -> Antennas:
    """Each once, in the order that `Antennas.distinct` numbers them."""
    return Antennas(antennas.distinct[0], antennas.nearness)
