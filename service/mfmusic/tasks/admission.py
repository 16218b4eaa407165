"""Refuse what exceeds the limits, before the memory for it is spent."""

import math

import numpy as np
from pydantic import BaseModel

import mfmusic_client as wire
from mfmusic.core.inputs import unit_vectors
from mfmusic.formats.sizes import check_count, too_large
from mfmusic.limits import Limits
from mfmusic.tasks import conversion
from mfmusic_client._wire.requests import RankEstimateRequest
from mfmusic_client._wire.simulation import SimulationRequest

# Of the fit's search grid, in points per radian that the phase turns along an axis.
_SEARCH_DENSITY = 0.8


def admit(request: BaseModel, limits: Limits, *, job: bool = False) -> None:
    """Raise a 413 unless the request's sizes, grid and region are within the limits."""
    if isinstance(request, SimulationRequest):
        _check_sizes("setup", request.setup, limits)
    if isinstance(request, RankEstimateRequest):
        _check_sizes("measurement", request.measurement, limits)
        _check_region(request.measurement, request.region.radius, limits)
    if isinstance(request, wire.ReconstructionRequest) and request.grid:
        _check_grid(request.grid.points_per_axis, request.measurement.dimension, limits, job)


def _check_sizes(field: str, setup: wire.Setup, limits: Limits) -> None:
    channels, frequencies = setup.shape
    sweep = "wavenumbers" if setup.wavenumbers else "frequencies_hz"
    check_count(f"{field}.receiver_directions", channels, "channels", limits.max_channels)
    check_count(f"{field}.{sweep}", frequencies, "frequencies", limits.max_frequencies)
    check_count(field, channels * frequencies, "samples", limits.max_samples)


def _check_grid(per_axis: int, dimension: int, limits: Limits, job: bool) -> None:
    most = limits.max_job_grid_points if job else limits.max_inline_grid_points
    points = per_axis**dimension
    if points <= most:
        return
    fitting = round(most ** (1 / dimension))
    fitting -= fitting**dimension > most
    if not job and points <= limits.max_job_grid_points:
        remedy = "submit the request to /v1/jobs"
    else:
        remedy = f"raise MFMUSIC_MAX_{'JOB' if job else 'INLINE'}_GRID_POINTS"
    raise too_large(
        "grid.points_per_axis",
        f"the grid has {points:,} points, and the limit is {most:,}; "
        f"ask for at most {fitting:,} an axis, or {remedy}",
        "grid_too_large",
    )


def _check_region(setup: wire.Setup, radius: float, limits: Limits) -> None:
    highest = float(conversion.wavenumbers_of(setup).max())
    widest = _widest_phase(setup, limits.max_search_points)
    if radius * highest <= widest:
        return
    # Rounding to three digits changes a number by up to 0.5%, and the radius named must fit.
    largest = 0.995 * widest / highest
    raise too_large(
        "region.radius",
        f"the region is {radius * highest / math.pi:.3g} wavelengths across, too many to search; "
        f"the largest radius that fits is {largest:.3g}. The shortest wavelength is "
        f"{math.tau / highest:.3g}: is the radius in that unit (millimetres for metres?), and are "
        "the wavenumbers or the wave speed right? If so, search a smaller region about "
        "region.center, leave out the highest frequencies, or raise MFMUSIC_MAX_SEARCH_POINTS",
        "region_too_large",
    )


def _widest_phase(setup: wire.Setup, most_points: int) -> float:
    """The largest radius times wavenumber whose search grid has at most `most_points`.

    The grid spans the principal axes of the transfers a = incident - receiver, with
    2 R k rms(a) times the density along each, and one point along an axis that they do not see.
    """
    incident = unit_vectors(conversion.incident_of(setup), "incident_directions")
    transfers = incident - unit_vectors(setup.receiver_directions, "receiver_directions")
    variances = np.linalg.eigvalsh(transfers.T @ transfers / len(transfers))[::-1]
    rates = [2 * _SEARCH_DENSITY * math.sqrt(value) for value in variances if value > 1e-12]
    # The tables along an axis grow with it, so a lone one may be no longer than a square's side.
    rates = rates * 2 if len(rates) == 1 else rates
    bounds = [(most_points / math.prod(rates[:n])) ** (1 / n) for n in range(2, len(rates) + 1)]
    return float(min(bounds, default=math.inf))
