"""Well-spread receiver directions whose transfers a_j meet the paper's independence condition."""

from itertools import combinations

import numpy as np

from mfmusic.core.arrays import Floats

# Nearer to forward, |a| is under a quarter of backscatter's and the direct wave dominates.
_FORWARD_GAP = np.radians(29)
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_SPIRAL_OFFSETS = np.linspace(0.25, 0.75, 8)
_MOST_COMPARED_CHANNELS = 32


def spread_receivers(count: int, dimension: int, incident: Floats | None) -> Floats:
    """[count][d] unit vectors, for one unit `incident` direction [d], or None for backscatter."""
    if dimension == 2:
        # Evenly spaced angles give distinct lines a_j, which is all that the plane asks.
        return _layout(count, dimension, incident, 0.5)
    if count > _MOST_COMPARED_CHANNELS:
        # An offset off the middle breaks the spiral's symmetry, and with it exact dependence.
        return _layout(count, dimension, incident, _SPIRAL_OFFSETS[3])
    triples = np.array(list(combinations(range(count), 3)))

    def flattest_triple(receivers: Floats) -> float:
        transfers = receivers if incident is None else incident - receivers
        units = transfers / np.linalg.norm(transfers, axis=1, keepdims=True)
        return float(np.abs(np.linalg.det(units[triples])).min())

    spirals = [_layout(count, dimension, incident, offset) for offset in _SPIRAL_OFFSETS]
    return max(spirals, key=flattest_triple)


def _layout(count: int, dimension: int, incident: Floats | None, offset: float) -> Floats:
    shares = (np.arange(count, dtype=np.float64) + offset) / count
    if incident is None:
        # Opposite directions see the same line, so spread the lines over half the sphere.
        # Looking along every second one from its far end surrounds the scene all the same.
        ends = (-1.0) ** np.arange(count)
        return np.asarray(_cap(shares, dimension, np.pi / 2) * ends[:, None])
    frame = np.linalg.qr(incident[:, None], mode="complete")[0].T
    frame[0] = -incident
    return np.asarray(_cap(shares, dimension, np.pi - _FORWARD_GAP) @ frame)


def _cap(shares: Floats, dimension: int, half_angle: float) -> Floats:
    """[n][d] around the first axis: an even fan, or a Fibonacci spiral of equal areas."""
    if dimension == 2:
        angles = (2 * shares - 1) * half_angle
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights = 1 - shares * (1 - np.cos(half_angle))
    around = np.sqrt(1 - heights**2) * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(shares)))
    return np.column_stack([heights, around.real, around.imag])
