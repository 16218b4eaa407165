"""The wave that an antenna sends. By reciprocity it is also the weight with which it receives.

A direction v towards the antenna gives exp(-i k v.z). A position gives the outgoing point source

    exp(i k r) / r  in 3-D,      sqrt(i pi k / 2) H_0(k r) -> exp(i k r) / sqrt(r)  in 2-D,

so an antenna at a large distance R is a plane wave times exp(i k R) / R^((d - 1) / 2).
Through layers, it follows its rays.
"""

import numpy as np
from scipy import special

from mfmusic.core.arrays import Complexes, Floats
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.simulation.ray_tubes import Arrivals, arrivals_at

# From here on, H_0(x) differs from its leading term by 1 / (8 x), which is about 1e-9.
_ASYMPTOTIC = 1e8


def antenna_waves(antennas: Antennas, points: Floats, wavenumbers: Floats | float) -> Complexes:
    """[...][J] at the points [...][d]. The wavenumbers broadcast against that shape."""
    if antennas.layers:
        return waves_of(arrivals_at(antennas, points), wavenumbers)
    waves = np.exp(1j * wavenumbers * antennas.lengths(points))
    if antennas.is_far:
        return np.asarray(waves)
    # Apart from the rest of the phase, so that a long range costs the rest no digits.
    waves *= np.exp(1j * wavenumbers * antennas.ranges)
    distances = np.linalg.norm(antennas.vectors - points[..., None, :], axis=-1)
    if points.shape[-1] == 3:
        return np.asarray(waves / distances)
    return np.asarray(waves * _near_field(wavenumbers * distances) / np.sqrt(distances))


def waves_of(arrivals: Arrivals, wavenumbers: Floats | float) -> Complexes:
    """In the shape of the arrivals, against which the wavenumbers broadcast."""
    waves = arrivals.amplitudes * np.exp(1j * wavenumbers * arrivals.paths)
    if arrivals.curvature_paths is not None:
        waves *= _near_field(wavenumbers * arrivals.curvature_paths)
    return np.asarray(waves)


def source_strength(wavenumbers: Floats, dimension: int) -> Complexes | float:
    """A point source's wave over the fundamental solution. A sample is this times the field."""
    return 4 * np.pi if dimension == 3 else np.sqrt(-8j * np.pi * wavenumbers)


def distinct_antennas(antennas: Antennas) -> Antennas:
    """Each once, in the order that `Antennas.distinct` numbers them."""
    return Antennas(antennas.distinct[0], antennas.nearness, antennas.layers)


def _near_field(phases: Floats) -> Complexes:
    """H_0 over its leading term."""
    phases = np.minimum(phases, _ASYMPTOTIC)
    return np.asarray(special.hankel1e(0, phases) * np.sqrt(0.5j * np.pi * phases))
