"""A coherent sum on a grid that is finer than its waves, from fewer points.

Along an axis the sum holds only the spatial frequencies k dpath/dx. A grid that samples that band
far more densely than it needs is interpolated from one that just does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import i0

from mfmusic.core.arrays import TINY, Floats, Phasors
from mfmusic.core.imaging.aperture import Aperture

# A sinc in this Kaiser window passes the band and stops its images to 60 dB, with each of these
# oversamplings and half lengths. The longer one needs fewer points, but more beyond the box.
_KAISER, _KERNELS = 5.7, ((1.5, 6), (1.25, 10))
_WORTHWHILE = 0.75  # of the points
_FLOPS_PER_LOOK_UP = 64  # what a matrix product does in the time of one channel at one point
_MOST_WEIGHTS = 1 << 20


def thinned(
    aperture: Aperture, wavenumbers: Floats, axes: Sequence[Floats]
) -> tuple[list[Floats], dict[int, Phasors]]:
    """Axes [s] on which to sum, and for each that was thinned the weights [given][thinned]."""
    box = np.array([(axis.min(), axis.max()) for axis in axes])
    slopes, clearance = aperture.legs.slope_bounds(box)
    sparse, weights = list(axes), {}
    for number, axis in enumerate(axes):
        band = np.outer(slopes[number], wavenumbers[[0, -1]])
        length = float(np.ptp(axis))
        # The points beyond the box must stay clear of the antennas, where a path has a kink, and
        # near enough to the box that its band still holds.
        finest, room = 2 * np.pi / (float(np.ptp(band)) + TINY), min(clearance / 2, length)
        steps = [(min(finest / oversampling, room / half), half) for oversampling, half in _KERNELS]
        count, step, half = min((length / (s + TINY) + 2 * half, s, half) for s, half in steps)
        most = min(_WORTHWHILE * len(axis), _MOST_WEIGHTS / len(axis))
        if not length or count > min(most, _FLOPS_PER_LOOK_UP * len(aperture) / 8):
            continue
        sparse[number] = box[number, 0] + step * (np.arange(int(count) + 1.0) + 1 - half)
        shifts = (axis[:, None] - sparse[number]) / step
        taps = np.abs(shifts) < half
        near, middle = shifts[taps], (band.min() + band.max()) / 2
        window = i0(_KAISER * np.sqrt(1 - (near / half) ** 2)) / i0(_KAISER)
        weights[number] = np.zeros(shifts.shape, dtype=np.complex64)
        weights[number][taps] = np.sinc(near) * window * np.exp(-1j * middle * step * near)
    return sparse, weights


def restored(sums: Phasors, weights: dict[int, Phasors]) -> Phasors:
    """Sums of exp(-i k path) on the thinned axes, interpolated to the given ones."""
    for number, matrix in weights.items():
        sums = np.moveaxis(np.tensordot(matrix, sums, (1, number)), 0, number)
    return sums
