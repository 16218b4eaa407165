"""Refuse what exceeds the limits, before the time and memory for it are spent."""

import math
import operator
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import BaseModel

import mfmusic_client as wire
from mfmusic.core.fit.model.solution import MOST_BODIES
from mfmusic.core.geometry.resolution import search_points
from mfmusic.core.inputs import FarField, unit_vectors
from mfmusic.core.scaled import ScaledData
from mfmusic.core.site.finding import Site, find_site
from mfmusic.core.survey.cutting import Survey, cut
from mfmusic.core.survey.tiling import Tiling
from mfmusic.errors import Refusal
from mfmusic.formats.sizes import check_count, check_shape, too_large
from mfmusic.limits import Limits
from mfmusic.tasks import conversion
from mfmusic.tasks.cost import Step, steps_of, whole_traces
from mfmusic_client._wire.requests import RankEstimateRequest
from mfmusic_client._wire.simulation import SimulationRequest

# Of the fit's search grid, in points per radian that the phase turns along an axis.
_SEARCH_DENSITY = 0.8
# Instruments sample at four or more times their highest frequency, so a trace has no more bins.
_TRACE_SAMPLES_A_BIN = 4


def admit(request: BaseModel, limits: Limits, *, job: bool = False) -> None:
    """Raise a 413 unless the request's sizes and grid are within the limits. It decodes nothing.

    The region is checked too where the set-up alone tells its cost. `admitted_site` does the rest.
    """
    if isinstance(request, SimulationRequest):
        _check_sizes("setup", request.setup, limits)
    if isinstance(request, RankEstimateRequest):
        _check_sizes("measurement", request.measurement, limits)
        if request.region and _is_ball_in_far_sweep(request):
            _check_region(request.measurement, conversion.radius_of(request.region), limits)
    if isinstance(request, wire.ReconstructionRequest) and request.grid:
        _check_grid(request.grid.points_per_axis, free_axes(request), limits, job)


def admitted(
    request: wire.ReconstructionRequest, limits: Limits, deadline: float | None
) -> Site | Survey:
    """As `admitted_site`, but a long scan is cut into windows, to each of which the limits apply.

    Without a `deadline` it is only checked, and what its windows share is not sought.
    """
    with conversion.refusing_bad_input(request.measurement):
        recording = conversion.recording_of(request.measurement)
        region = conversion.region_of(request.region)
        if request.method != "auto" or not (tiling := Tiling.of_long(recording, region)):
            _check_one_piece(request, limits)
            site = find_site(recording, region, math.inf if deadline is None else deadline)
            return vetted(site, request, limits)
        assert not isinstance(recording, FarField)
        vet = partial(vetted, request=request, limits=limits, windows=len(tiling.windows))
        is_job = isinstance(request, wire.JobRequest)
        most = limits.max_job_grid_points if is_job else limits.max_inline_grid_points
        asked = replace(conversion.asked_of(request), most_grid_points=most)
        return cut(recording, tiling, asked, deadline, vet)


def admitted_site(request: RankEstimateRequest, limits: Limits, deadline: float = math.inf) -> Site:
    """What the core takes, from a request that passed `admit`, if its time and memory fit.

    It decodes, so workers call it. The search for the medium, whose own work is bounded, comes
    first, since the size of all else depends on it. It ends at the `deadline`.
    """
    _check_one_piece(request, limits)
    with conversion.refusing_bad_input(request.measurement):
        recording = conversion.recording_of(request.measurement)
        site = find_site(recording, conversion.region_of(request.region), deadline)
        return vetted(site, request, limits)


def vetted(site: Site, request: RankEstimateRequest, limits: Limits, windows: int = 1) -> Site:
    """`site` is the whole measurement's, or that of one of so many `windows`."""
    data = site.data
    if not _is_ball_in_far_sweep(request):
        _check_search(data, limits, is_given=request.region is not None)
        if request.measurement.traces:
            _check_spectra(data, limits)
    grid_points = 0
    if isinstance(request, wire.ReconstructionRequest) and request.grid:
        grid_points = request.grid.points_per_axis ** free_axes(request)
    steps = steps_of(request, site, grid_points, windows)
    _check_memory(steps, limits)
    _check_time(steps, request, limits)
    return site


def free_axes(request: wire.ReconstructionRequest) -> int:
    """How many axes of the request's grid have more than one point, at most."""
    grid, region = request.grid or wire.GridOptions(), request.region
    lower, upper = grid.lower or (region and region.lower), grid.upper or (region and region.upper)
    fixed = sum(map(operator.eq, lower, upper)) if lower and upper else 0
    return request.measurement.dimension - fixed or request.measurement.dimension


def _is_ball_in_far_sweep(request: RankEstimateRequest) -> bool:
    measurement, region = request.measurement, request.region
    return (
        bool(region and region.radius) and conversion.is_far(measurement) and not measurement.traces
    )


def _check_one_piece(request: RankEstimateRequest, limits: Limits) -> None:
    """The limits on size leave room for a long scan, and no other measurement may use all of it."""
    if (getattr(request, "scatterer_count", None) or 0) > MOST_BODIES:
        raise Refusal.of_field(
            "scatterer_count",
            f'give at most {MOST_BODIES}; only a long scan with method "auto" may hold more',
        )
    if request.measurement.traces:
        _check_memory([whole_traces(request.measurement)], limits)


def _check_memory(steps: list[Step], limits: Limits) -> None:
    # Each step frees most of what it took before the next begins.
    worst = max(steps, key=lambda step: step.memory_bytes, default=None)
    if worst and worst.memory_bytes > limits.max_memory_bytes:
        raise too_large(
            worst.field,
            f"{worst.name} would take at least {worst.memory_bytes / 2**20:,.0f} MiB, and the "
            f"limit is {limits.max_memory_bytes / 2**20:,.0f} MiB; {worst.remedy}, or raise "
            "MFMUSIC_MAX_MEMORY_BYTES",
            "out_of_memory",
        )


def _check_time(steps: list[Step], request: RankEstimateRequest, limits: Limits) -> None:
    is_job = isinstance(request, wire.JobRequest)
    most = limits.job_time_limit_seconds if is_job else limits.request_time_limit_seconds
    seconds = sum(step.seconds for step in steps)
    if seconds <= most:
        return
    worst = max(steps, key=lambda step: step.seconds)
    remedy = f"raise MFMUSIC_{'JOB' if is_job else 'REQUEST'}_TIME_LIMIT_SECONDS"
    if isinstance(request, wire.ReconstructionRequest) and seconds <= limits.job_time_limit_seconds:
        remedy = f"submit the request to /v1/jobs, or {remedy}"
    raise Refusal.of_field(
        worst.field,
        f"this would take at least {seconds:.3g} s, chiefly for {worst.name}, and the limit is "
        f"{most:g} s; {worst.remedy}, or {remedy}",
        code="time_limit",
    )


def _check_search(data: ScaledData, limits: Limits, *, is_given: bool) -> None:
    points = search_points(data.geometry, data.extent, data.wavenumbers)
    # The tables along an axis grow with it, so a lone one may be no longer than a square's side.
    most = limits.max_search_points
    most = math.isqrt(most) if len(data.observable_axes) == 1 else most
    if points > most:
        highest = float(data.wavenumbers[-1])
        raise too_large(
            "region.radius" if data.extent.is_ball and is_given else "region",
            f"the region{'' if is_given else ' that the measurement bounds'} "
            f"is {highest / math.pi:.3g} wavelengths across, and searching it takes "
            f"{points:.3g} points, where the limit is {most:,}. The shortest wavelength is "
            f"{math.tau * data.radius / highest:.3g}: are the region and the antennas in that unit "
            "(millimetres for metres?), and is the wave speed right? If so, search a smaller "
            "region or a plane, narrow band_hz, or raise MFMUSIC_MAX_SEARCH_POINTS",
            "region_too_large",
        )


def _check_spectra(data: ScaledData, limits: Limits) -> None:
    most = max(limits.max_samples, limits.max_trace_samples // _TRACE_SAMPLES_A_BIN)
    for count, things, limit, setting in (
        (len(data.wavenumbers), "frequencies", limits.max_frequencies, "FREQUENCIES"),
        (data.values.size, "samples", most, "SAMPLES"),
    ):
        if count > limit:
            raise too_large(
                "measurement.traces",
                f"over this region, their spectra have {count:,} {things}, and the limit is "
                f"{limit:,}; give a narrower band_hz or a smaller region, or raise "
                f"MFMUSIC_MAX_{setting}",
            )


def _check_sizes(field: str, setup: wire.Setup, limits: Limits) -> None:
    channels, frequencies = setup.shape
    sweep = "wavenumbers" if setup.wavenumbers else "frequencies_hz"
    receivers = "receiver_positions" if setup.receiver_positions else "receiver_directions"
    check_count(f"{field}.{receivers}", channels, "channels", limits.max_channels)
    if isinstance(setup, wire.Measurement) and setup.traces:
        check_shape(f"{field}.traces.values", setup.shape, limits, are_traces=True)
        return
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


def _check_region(setup: wire.Measurement, radius: float, limits: Limits) -> None:
    highest = float(conversion.wavenumbers_of(setup)[conversion.columns_of(setup)].max())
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
    transfers = incident - unit_vectors(setup.receiver_directions or [], "receiver_directions")
    variances = np.linalg.eigvalsh(transfers.T @ transfers / len(transfers))[::-1]
    rates = [2 * _SEARCH_DENSITY * math.sqrt(value) for value in variances if value > 1e-12]
    # The tables along an axis grow with it, so a lone one may be no longer than a square's side.
    rates = rates * 2 if len(rates) == 1 else rates
    bounds = [(most_points / math.prod(rates[:n])) ** (1 / n) for n in range(2, len(rates) + 1)]
    return float(min(bounds, default=math.inf))
