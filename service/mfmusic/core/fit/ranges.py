"""Each channel's range profile: what it shows of the scene whatever its gain and phase."""

from collections.abc import Sequence

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Singles, phasors
from mfmusic.core.fit.samples import Samples
from mfmusic.core.maxima import ball_axes, highest_maxima

_MOST_CHANNELS = 512
_BLOCK_ENTRIES = 1 << 20


def range_spread(samples: Samples, spectrum: Floats) -> float:
    """The standard deviation of k under a unit spectrum [K]: one over the range resolution."""
    mean = spectrum**2 @ samples.wavenumbers
    return float(np.sqrt(spectrum**2 @ (samples.wavenumbers - mean) ** 2 + 1))


def profiles(samples: Samples, field: Complexes, spectrum: Floats, paths: Floats) -> Singles:
    """[J][T]: the share of each channel's energy that a point with each path [T] would explain."""
    unit = field / (np.linalg.norm(field, axis=1, keepdims=True) + TINY)
    matched = (unit * spectrum).astype(np.complex64)
    blocks = np.array_split(paths, 1 + len(paths) * len(spectrum) // _BLOCK_ENTRIES)
    sums = [matched @ phasors(np.outer(-samples.wavenumbers, block)) for block in blocks]
    return np.asarray(np.abs(np.concatenate(sums, axis=1)) ** 2)


def incoherent_peaks(samples: Samples, spectrum: Floats, count: int) -> Floats:
    """The points [n][d] where most channels' profiles agree."""
    chosen = slice(None, None, 1 + len(samples.values) // _MOST_CHANNELS)
    transfers = (samples.transfers[chosen] @ samples.axes.T).astype(np.float32)
    spread = range_spread(samples, spectrum)
    step = 0.15 / spread
    middle = int(np.abs(transfers).sum(axis=1).max() / step) + 2
    table = profiles(
        samples,
        samples.values[chosen],
        spectrum,
        np.linspace(-middle * step, middle * step, 2 * middle + 1),
    )

    def shares(coordinates: Sequence[Floats]) -> Singles:
        total = np.zeros(np.broadcast_shapes(*(c.shape for c in coordinates)), dtype=np.float32)
        for transfer, row in zip(transfers / step, table, strict=True):
            index = sum((a * c for a, c in zip(transfer, coordinates, strict=True)), middle + 0.5)
            total += row[np.asarray(index, dtype=np.intp)]
        return total / np.float32(len(table))

    spacings = np.minimum(0.6 / spread / np.sqrt(np.mean(transfers**2, axis=0)), 0.125)
    points = highest_maxima(lambda axes: shares(np.ix_(*axes)), ball_axes(spacings), count)
    return points @ samples.axes
