"""What a reconstruction or a rank estimate takes at least, from the sizes of its steps.

The rates are the quickest that were measured on one core. So a request whose estimate is over a
limit would have failed, while one that passes may still overrun. What only the data can tell,
such as the count of bodies or the length of the rank sweep, is taken at its least.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import mfmusic_client as wire
from mfmusic.core.fit.search.thinning import MOST_SEARCHED_SAMPLES
from mfmusic.core.geometry.resolution import search_points
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.imaging.hankel import matrix_shape
from mfmusic.core.imaging.peaks import PLANE_WAVE_SECONDS, peak_search_points, seconds_a_point
from mfmusic.core.scaled import ScaledData
from mfmusic.core.signals.condensing import fewest_nodes
from mfmusic.core.site.finding import Site
from mfmusic.core.site.focusing import FEWEST_IMAGES, MOST_LOOKUPS
from mfmusic_client._wire.requests import RankEstimateRequest

_SVD_SECONDS = 0.8e-9  # for each of rows x columns x the lesser of the two
_BACKPROJECTION_SECONDS = 2e-9  # for one pair of antennas at one point
_FEWEST_TRIAL_RANKS = 3

_COMPLEX_BYTES, _SINGLE_BYTES = 16, 4
_REPLY_COPIES = 1 + 2 * 4 / 3  # An inline grid, its base64, and the reply that holds that.
_SOLUTION_BYTES = 250  # for a sample and a body: trial solutions and a linearisation
_TRACE_SAMPLE_BYTES = 80  # the traces, their envelopes, the planes' echoes and the spectra
_IMAGE_BYTES = 12  # for a point of the search grid: the image, and the search for its maxima

_SMALLER_REGION = "search a smaller region or a plane, or use a narrower band"


@dataclass(frozen=True)
class Step:
    """One part of the work, and how to make it smaller."""

    name: str
    field: str
    remedy: str
    seconds: float = 0.0
    memory_bytes: float = 0.0


def steps_of(
    request: RankEstimateRequest, site: Site, grid_points: int, windows: int = 1
) -> list[Step]:
    """The steps that no deadline cuts short, and the fit, of which only the memory counts.

    In a long scan, `site` is that of one of so many `windows`, which share the grid.
    """
    data = site.data
    if not data.values.any() or not len(data.observable_axes):
        return []
    if not isinstance(request, wire.ReconstructionRequest):
        return list(_music(request, data, _FEWEST_TRIAL_RANKS))
    asked = set(request.grid.indicators) if request.grid else set()
    names, count = asked - {"backprojection"}, request.scatterer_count
    is_auto = request.method == "auto"
    steps = list(_fit(data, count)) if is_auto else []
    if len(site.x) and site.can_focus and not request.time_budget_s:
        steps.append(_focusing(data, len(site.x)))
    # Unasked, the indicators come only if the fit leaves time, and by default they are small.
    unasked = data.geometry.is_far and data.gates is None and request.music.hankel_bound
    if not is_auto or names or unasked:
        sweeps = not is_auto and count is None and request.music.rank is None
        searches = 0 if count == 0 else 1 + sweeps * _FEWEST_TRIAL_RANKS
        steps += _music(
            request, data, searches, grid_points // windows if names else 0, "I2" in names
        )
    if "backprojection" in asked:
        steps.append(_backprojection(data, grid_points // windows))
    steps = [replace(step, seconds=step.seconds * windows) for step in steps]
    copies = 1 if isinstance(request, wire.JobRequest) else _REPLY_COPIES
    held = _SINGLE_BYTES * copies * grid_points * len(asked)
    remedy = "ask for fewer points or indicators"
    return [*steps, Step("holding the grids", "grid.points_per_axis", remedy, memory_bytes=held)]


def whole_traces(measurement: wire.Measurement) -> Step:
    """Unless they are a long scan, all are searched for planes and transformed at once."""
    channels, length = measurement.shape
    name = f"transforming {channels:,} traces of {length:,} samples in one piece"
    held = _TRACE_SAMPLE_BYTES * channels * length
    return Step(name, "measurement.traces", "send fewer or shorter traces", memory_bytes=held)


def _music(
    request: RankEstimateRequest,
    data: ScaledData,
    searches: int,
    grid_points: int = 0,
    with_i2: bool = False,
) -> Iterator[Step]:
    bound = request.music.hankel_bound
    if (shape := matrix_shape(data, bound)) is None:
        return  # The core says why there can be no such matrices.
    rows, columns, step = shape
    channels, least = len(data.values), min(rows, columns)
    # Both sets of singular vectors of every channel, and LAPACK's room for one.
    entries = channels * (rows + columns) * least + 2 * rows * columns + 4 * least**2
    yield Step(
        f"decomposing {channels:,} Hankel matrices of {rows:,} by {columns:,}",
        "music.hankel_bound" if bound else "measurement",
        "lower music.hankel_bound or leave it out" if bound else "use fewer channels",
        _SVD_SECONDS * channels * rows * columns * least,
        _COMPLEX_BYTES * entries,
    )
    is_plane = data.geometry.is_far and data.gates is None
    aperture = Aperture.of(data)
    points, rate = peak_search_points(aperture, rows, step), seconds_a_point(aperture, rows)
    yield Step(
        f"searching {points:.3g} points in {channels:,} channels for the peaks of I1 and I2",
        "region",
        _SMALLER_REGION,
        searches * points * channels * rate,
    )
    if is_plane and not with_i2:
        rate = PLANE_WAVE_SECONDS / 2  # I1 alone is summed along lines.
    yield Step(
        f"sampling the indicators at {grid_points:,} points in {channels:,} channels",
        "grid.points_per_axis",
        "ask for fewer points",
        grid_points * channels * rate,
    )


def _backprojection(data: ScaledData, grid_points: int) -> Step:
    points = search_points(data.geometry, data.extent, data.wavenumbers)
    pairs = len(data.geometry.equal_channels[0])
    # A grid that is finer than the search's is interpolated from about as many points.
    seconds = (points + min(points, grid_points)) * pairs * _BACKPROJECTION_SECONDS
    name = f"backprojecting {pairs:,} channels onto {points:.3g} points"
    return Step(name, "region", _SMALLER_REGION, seconds)


def _focusing(data: ScaledData, unknowns: int) -> Step:
    points = search_points(data.geometry, data.extent, data.wavenumbers)
    seconds = (
        unknowns
        * FEWEST_IMAGES
        * min(points * len(data.values), MOST_LOOKUPS)
        * _BACKPROJECTION_SECONDS
    )
    return Step("finding the medium", "measurement", "give the speeds and the time zero", seconds)


def _fit(data: ScaledData, count: int | None) -> Iterator[Step]:
    k, bounds = data.wavenumbers, data.geometry.path_bounds(data.extent)
    is_sweep = data.gates is None
    frequencies = fewest_nodes(k, max(float(np.abs(bounds).max()), 1.0)) if is_sweep else len(k)
    samples = min(len(data.geometry.equal_channels[0]) * frequencies, MOST_SEARCHED_SAMPLES)
    bodies = count or 1
    yield Step(
        f"fitting {bodies} scatterer(s) to {samples:,} samples",
        "scatterer_count" if bodies > 1 else "measurement",
        "use fewer channels or a narrower band" + ", or give a lower count" * (bodies > 1),
        memory_bytes=_SOLUTION_BYTES * samples * bodies,
    )
    points = search_points(data.geometry, data.extent, k)
    yield Step(
        f"searching {points:.3g} points",
        "region",
        _SMALLER_REGION,
        memory_bytes=_IMAGE_BYTES * points,
    )
