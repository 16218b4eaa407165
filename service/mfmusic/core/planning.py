"""From a region, a count and a resolution to a set-up that meets the paper's bounds."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats
from mfmusic.core.bounds import position_bound
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.imaging.conditions import directions_for_i2
from mfmusic.core.inputs import unit_vectors
from mfmusic.core.layouts import spread_receivers
from mfmusic.core.size_limits import DEFAULT_LIMITS, SizeLimits

_LONGEST_LENGTH = 1e100
_MOST_NOISE = 1e6
# The rank sweep must pass the rank 2M to see that nothing more appears.
_SPARE_RANKS = 3
# A longer sweep is better spent on rows: the decomposition costs L^2.
_AMPLE_BOUND = 127


@dataclass(frozen=True)
class Plan:
    """What to measure, and how well that can place a body."""

    wavenumbers: Floats  # [K], n times the step, radians per unit of length
    incident: Floats  # [J][d]
    receivers: Floats  # [J][d]
    hankel_bound: int  # L
    position_bound: Floats  # [d], a standard deviation in the unit of length


def plan(
    radius: float,
    count: int,
    resolution: float,
    *,
    dimension: int = 3,
    backscatter: bool = False,
    incident: ArrayLike | None = None,
    noise_level: float = 0.1,
    limits: SizeLimits = DEFAULT_LIMITS,
) -> Plan:
    """Plan for up to `count` bodies within `radius`, to tell apart those `resolution` apart.

    Without `backscatter`, one wave travels along `incident` [d], by default the first axis.
    `noise_level` is the noise's RMS as a share of the signal's.
    """
    _check_ranges(radius, count, resolution, noise_level)
    along = _incidence(dimension, backscatter, incident)
    # With only d channels, nothing would contradict a false peak in one of them.
    channels = max(directions_for_i2(dimension, count), 2 * dimension)
    least_frequencies = 2 * (2 * count + _SPARE_RANKS) + 2
    most_frequencies = min(limits.frequencies, limits.samples // channels)
    if channels > limits.channels or least_frequencies > most_frequencies:
        raise InputError(
            "scatterer_count",
            f"a plan has at most {limits.channels:,} channels, {limits.frequencies:,} frequencies "
            f"and {limits.samples:,} samples; plan for fewer scatterers",
        )
    receivers = spread_receivers(channels, dimension, along)
    incidents = -receivers if along is None else np.tile(along, (channels, 1))
    geometry = Geometry.of_directions(incidents, receivers)
    band, frequencies = _band(geometry.transfers, radius, resolution, limits)
    frequencies = max(frequencies, least_frequencies)
    shares = np.arange(1, frequencies + 1, dtype=np.float64) / frequencies
    return Plan(
        wavenumbers=band * shares,
        incident=incidents,
        receivers=receivers,
        hankel_bound=min(frequencies // 2 - 1, max(2 * count + _SPARE_RANKS, _AMPLE_BOUND)),
        position_bound=_lone_body_bound(shares, geometry, count) * noise_level / band,
    )


def _band(
    transfers: Floats, radius: float, resolution: float, limits: SizeLimits
) -> tuple[float, int]:
    """The highest wavenumber, and how many steps reach it without aliasing."""
    lengths = np.linalg.norm(transfers, axis=1)
    # Rayleigh's criterion for the test vector, which spans half the band. A channel sees a
    # separation only by its projection, whose RMS over all orientations is |a| / sqrt(d).
    turn = 2 * math.tau / math.sqrt(np.mean(transfers**2))
    steps_per_cell = turn * float(lengths.max()) / math.pi
    # Rounding must not add a frequency where the ratio is whole.
    steps = steps_per_cell * (radius / resolution) * (1 - 1e-12)
    most = min(limits.frequencies, limits.samples // len(transfers))
    if steps > most:
        # One per cent to spare, so that the advice still holds when printed with three digits.
        finest = 1.01 * steps_per_cell * radius / most
        raise InputError(
            "resolution",
            f"this needs over {most:,} frequencies in each of {len(transfers)} channels, and a "
            f"plan has at most {limits.frequencies:,} frequencies and {limits.samples:,} samples; "
            f"ask for a resolution of {finest:.3g} or more, or for a smaller radius",
        )
    return turn / resolution, math.ceil(steps)


def _lone_body_bound(wavenumbers: Floats, geometry: Geometry, count: int) -> Floats:
    """[d], for one of `count` equal bodies, under noise as strong as all of them together.

    Leaving the others out can only lower the bound, and frees it of their positions.
    """
    signal_rms = math.sqrt(count * np.mean(wavenumbers**4))
    origin, amplitude = np.zeros((1, geometry.dimension)), np.ones(1, dtype=np.complex128)
    return position_bound(wavenumbers, geometry, origin, amplitude, signal_rms).ravel()


def _incidence(dimension: int, backscatter: bool, incident: ArrayLike | None) -> Floats | None:
    if dimension not in (2, 3):
        raise InputError("dimension", "give 2 or 3")
    if incident is None:
        return None if backscatter else np.eye(1, dimension).ravel()
    if backscatter:
        raise InputError("incident_direction", "it has no effect with backscatter; leave it out")
    along = unit_vectors(incident, "incident_direction")
    if along.shape != (1, dimension):
        raise InputError(
            "incident_direction",
            f"the plan is {dimension}-D, so give {dimension} coordinates, or change the dimension",
        )
    return along.ravel()


def _check_ranges(radius: float, count: int, resolution: float, noise_level: float) -> None:
    if not 1 / _LONGEST_LENGTH < radius < _LONGEST_LENGTH:
        raise InputError("radius", "choose a unit of length in which it is from 1e-99 to 1e99")
    if count < 1:
        raise InputError("scatterer_count", "plan for at least one scatterer")
    if not 0 < resolution <= 2 * radius:
        raise InputError(
            "resolution",
            f"give a positive length of at most the region's diameter, {2 * radius:g}, "
            "in the same unit as the radius",
        )
    if not 0 <= noise_level <= _MOST_NOISE:
        raise InputError(
            "noise_level",
            f"give a share of the signal's RMS from 0 to {_MOST_NOISE:g}, such as 0.1",
        )
