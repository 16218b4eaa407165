"""Discs by their exact series, coupled by Graf's addition theorem, at all frequencies at once.

It is much quicker than the finite model, and has metal and beams. The scaling is `simulate`'s.
"""

from itertools import permutations

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from mfmusic.core.inputs import geometry_of


def disc_samples(centers, radii, materials, k, channels, gains=(1.0, 1.0)):
    """[J][K]. A material is a contrast q1, "soft" or "hard".

    `gains` are those of the emitters and of the receivers towards the discs, each [M][J].
    """
    geometry, _ = geometry_of(channels)
    size = k.max() * max(radii)
    top = int(size + 2 * size ** (1 / 3) + 2)
    orders = np.arange(-top, top + 1)
    count, width = len(centers), len(orders)
    # The root of each disc's response on both sides keeps the system well scaled.
    pairs = zip(radii, materials, strict=True)
    roots = np.sqrt([_response(*pair, k, top)[:, np.abs(orders)] for pair in pairs])  # [M][K][n]
    coupling = np.zeros((len(k), count, width, count, width), dtype=complex)
    steps = orders - orders[:, None]
    for m, other in permutations(range(count), 2):
        x, y = centers[m] - centers[other]
        waves = _hankels(2 * top, k * np.hypot(x, y))[:, steps + 2 * top]
        waves *= np.exp(1j * steps * np.arctan2(y, x))
        coupling[:, m, :, other] = roots[m][:, :, None] * waves * roots[other][:, None]

    def coefficients(antennas, sign, gain):
        """[K][M n][J], of the antennas' waves about each disc."""
        towards = antennas.directions(centers)
        angles = np.arctan2(towards[..., 1], towards[..., 0])[..., None]  # [M][J][1]
        if antennas.is_far:
            phases = np.exp(1j * np.multiply.outer(k, antennas.lengths(centers)))
            radial = phases[..., None] * (-1j) ** orders
        else:
            radial = _hankels(top, np.multiply.outer(k, cdist(centers, antennas.vectors)))
            radial *= np.sqrt(0.5j * np.pi * k)[:, None, None, None]
        radial *= np.exp(sign * 1j * orders * angles) * np.asarray(gain)[..., None]
        scaled = radial.swapaxes(2, 3) * roots.swapaxes(0, 1)[..., None]
        return scaled.reshape(len(k), count * width, -1)

    system = np.eye(count * width) - coupling.reshape(len(k), count * width, -1)
    scattered = np.linalg.solve(system, coefficients(geometry.emitters, -1, gains[0]))
    return -4j * np.einsum("knj,knj->jk", coefficients(geometry.receivers, 1, gains[1]), scattered)


def _response(radius, material, k, top):
    """[K][top + 1]: the outgoing wave that a regular one of each order raises."""
    n, x = np.arange(top + 1), k[:, None] * radius
    if material in ("soft", "hard"):
        value, slope = (0, 1) if material == "soft" else (1, 0)
    else:
        index = np.sqrt(1 + material)
        value, slope = special.jv(n, index * x), index * special.jvp(n, index * x)
    regular = special.jvp(n, x) * value - special.jv(n, x) * slope
    return -regular / (special.h1vp(n, x) * value - special.hankel1(n, x) * slope)


def _hankels(top, x):
    """[...][2 top + 1]: H_n(x) for n from -top to top. The upward recurrence is stable for them."""
    rising = [special.j0(x) + 1j * special.y0(x), special.j1(x) + 1j * special.y1(x)]
    for n in range(1, top):
        rising.append(2 * n / x * rising[n] - rising[n - 1])
    return np.stack([(-1) ** n * rising[n] for n in range(top, 0, -1)] + rising, axis=-1)
