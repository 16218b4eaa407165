"""What the core may spend, given the request's budget and the service's limits."""

import math

import mfmusic_client as wire
from mfmusic.core.size_limits import DEFAULT_LIMITS, SizeLimits
from mfmusic.limits import Limits
from mfmusic.tasks.admission import free_axes

# Kept from the limit for the search's last step, the report and the indicators' peaks.
_REPORT_SECONDS = 0.5
_REPORT_SHARE = 0.1
# Grid points times channels, a second: the slowest indicator on a modest core.
_GRID_RATE = 1e8
# Grids are often far quicker than that, so their estimate must not starve the search.
_LEAST_SEARCH_SHARE = 0.25
# A pulse's sweep is simulated anew for each doubling of its period, and each gets this share.
_SIMULATION_SHARE = 0.1
_LEAST_SECONDS = 1e-3  # A budget that is already spent still asks for an answer.


def search_seconds(request: wire.ReconstructionRequest, limit: float, spent: float) -> float | None:
    """The core's budget, once the task has `spent` seconds of its `limit`. None if unbounded."""
    allowed = request.time_budget_s or math.inf
    if math.isfinite(limit):
        margin = _REPORT_SECONDS + _REPORT_SHARE * limit + _grid_seconds(request)
        allowed = min(allowed, max(limit - margin, _LEAST_SEARCH_SHARE * limit))
    return max(allowed - spent, _LEAST_SECONDS) if math.isfinite(allowed) else None


def size_limits(limits: Limits) -> SizeLimits:
    """For plans and simulations."""
    limit, seconds = limits.request_time_limit_seconds, DEFAULT_LIMITS.seconds
    if math.isfinite(limit):
        seconds = min(limit, max(seconds, _SIMULATION_SHARE * limit))
    return SizeLimits(
        channels=limits.max_channels,
        frequencies=limits.max_frequencies,
        samples=limits.max_samples,
        trace_samples=limits.max_trace_samples,
        memory_bytes=limits.max_memory_bytes,
        seconds=seconds,
    )


def _grid_seconds(request: wire.ReconstructionRequest) -> float:
    if request.grid is None:
        return 0.0
    points: int = request.grid.points_per_axis ** free_axes(request)
    return points * request.measurement.shape[0] * len(set(request.grid.indicators)) / _GRID_RATE
