"""Which of the fitted bodies are another's echo that has gone by a plane, or a plane's own.

Below a body at the one-way time b, with planes at the times p and q, a multiple shows at
b + (b - p) by a plane before it, at b + (q - p) between two planes, and at b + 2 (q - b) as its
image in a plane beyond it.
"""

from itertools import combinations

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.site.finding import Site

# Of its body's energy. Two more reflections take 8 dB at least, even between water and steel. The
# antennas' own plane may reflect or not, so a body straight below another must be far fainter.
_FAINTER, _FAINTER_BY_THE_ANTENNAS = 0.16, 0.03
_SUBTRACTION_ERROR = 0.01  # of a plane's amplitude. Too low a value shows in `walls`.
_NEAREST_CHANNELS = 32
_LAGS = np.arange(-8.0, 4.1, 0.5)  # cells from a body's echo, where a plane's may ring on or rise
_ASIDE = 2.0  # wavelengths: about the width of a narrow beam's focus


def are_ghosts(site: Site, positions: Floats, energies: Floats) -> Flags:
    """[M]: which bodies at the user's `positions` [M][d] are multiples, or a plane's remnants."""
    return are_multiples(site, positions, energies) | are_remnants(site, positions)


def are_remnants(site: Site, positions: Floats) -> Flags:
    """Sidelobe blanking: beside a plane's echo, a body is stronger than its subtraction errs."""
    found = np.zeros(len(positions), dtype=bool)
    if not (unknowns := site.unknowns) or not (record := unknowns.record).flat_echoes:
        return found
    times = unknowns.times_s(site.x, record.live, record.geometry[record.live], positions)
    for body, own in enumerate(times):
        nearest = np.argsort(own)[:_NEAREST_CHANNELS]
        planes, rest = record.separated(nearest)
        beside = np.abs(planes.aligned(own[nearest], _LAGS * record.band.cell_s)).max(axis=1)
        amplitude = np.abs(rest.aligned(own[nearest], np.zeros(1)).mean())
        found[body] = amplitude < _SUBTRACTION_ERROR * beside.mean()
    return found


def are_multiples(site: Site, positions: Floats, energies: Floats) -> Flags:
    """[M], for bodies at the user's `positions` [M][d]."""
    found = np.zeros(len(positions), dtype=bool)
    if not (unknowns := site.unknowns) or not (array := unknowns.record.array):
        return found
    media, band = unknowns.media(site.x), unknowns.record.band
    places = (positions - array.center) @ array.axes.T
    times = (positions - array.center) @ array.normal / media.speeds[0]
    if layers := media.layers(1.0):
        times += layers.heights(positions).clip(0) @ np.diff(1 / media.speeds)
    is_faint = energies[:, None] < _FAINTER * energies
    for ghost, body in np.argwhere(is_faint):
        wavelength = media.speed_at(positions[body]) / band.carrier_hz
        if np.linalg.norm(places[ghost] - places[body]) > _ASIDE * wavelength:
            continue
        planes = [
            (echo.time_s + unknowns.delay_s(site.x) + echo.gradient @ places[body]) / 2
            for echo in unknowns.planes
        ]
        planes += [0.0] * bool(energies[ghost] < _FAINTER_BY_THE_ANTENNAS * energies[body])
        lags = [times[body] - p if p < times[body] else 2 * (p - times[body]) for p in planes]
        lags += [abs(q - p) for p, q in combinations(planes, 2) if min(p, q) < times[body]]
        found[ghost] |= np.any(np.abs(times[ghost] - times[body] - lags) < band.cell_s / 2)
    return found
