"""Decide what the picture of a reconstruction shows. Also the task behind a job's PNG."""

import io
import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.spatial import KDTree

import mfmusic_client as wire
from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.geometry.resolution import search_spacings
from mfmusic.core.imaging import backproject
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.scaled import ScaledData
from mfmusic.formats.writers.captions import MEANINGS, key_to_marks
from mfmusic.formats.writers.content import HeatMap, Picture
from mfmusic.formats.writers.framing import antennas_around, frame, ruler_for, with_planes
from mfmusic.formats.writers.projections import (
    bounds_of,
    cells_of,
    nearest_slices,
    project,
    slices_of,
    stretch_of,
    strips_of,
)
from mfmusic.tasks import conversion
from mfmusic.tasks.context import TaskContext
from mfmusic_client._wire.wording import medium_lines

_Samples = Callable[[], ScaledData]

# The speeds of familiar waves, by their unit of length. web/survey.js names units likewise.
_SPEEDS = (
    ("m", 300, 7000),  # sound, from air to metals
    ("m", 3e7, 3.01e8),  # radio, from water to vacuum
    ("cm", 2.99e10, 3.01e10),
    ("mm", 3.3e5, 3.6e5),
    ("mm", 1.4e6, 1.6e6),
    ("mm", 2.99e11, 3.01e11),
)
_BACKPROJECTION_POINTS = {2: 201, 3: 51}  # an axis
_MOST_BACKPROJECTION_WORK = 1e10  # grid points times samples: a few seconds
_PRODUCTS_A_LOOK_UP = 15  # Near antennas cost one look-up a point and a channel instead.


def pack_job(request: bytes, result: bytes, indicator: str, views: list[Singles]) -> bytes:
    """The body of `draw_job`. Workers share no disk with the service."""
    texts = [np.frombuffer(text, np.uint8) for text in (request, result, indicator.encode())]
    with io.BytesIO() as body:
        np.savez(body, *texts, *views)
        return body.getvalue()


def draw_job(body: bytes, context: TaskContext) -> bytes:
    """A finished job, as from `pack_job`, to a PNG file."""
    from mfmusic.formats.writers.figure import render

    with np.load(io.BytesIO(body)) as arrays:
        request_text, result_text, name, *views = arrays.values()
    # Not `parse`: the job was admitted once, and the limits may have been lowered since.
    request = wire.JobRequest.model_validate_json(request_text.tobytes().decode("utf-8-sig"))
    result = wire.Reconstruction.model_validate_json(result_text.tobytes())
    indicator = name.tobytes().decode()
    return render(describe(request, result, request.label or "mfmusic", indicator, views))


def indicators_for(measurement: wire.Measurement, method: str | None) -> list[str]:
    """The grids to ask for, so that `describe` can choose one that shows the bodies."""
    if method == "music":
        return ["I1"]
    is_near = measurement.receiver_positions or measurement.emitter_positions
    return ["backprojection"] if is_near or measurement.traces else ["I1", "backprojection"]


def describe(
    request: wire.ReconstructionRequest | None,
    result: wire.Reconstruction,
    title: str,
    indicator: str | None = None,
    views: list[Singles] | None = None,
) -> Picture:
    """The picture of `result`. `views` stand in for a grid whose values it does not hold.

    Without an `indicator` it is of I1 if that shows the bodies, and else of the backprojection.
    One that is named is always drawn, if need be beside the backprojection. Without a `request`
    there are no antennas, and no maps but the result's own.
    """
    setup = request.measurement if request else None
    region = result.region or (request.region if request else None)  # Old jobs name none.
    name = indicator or "I1"
    grid = getattr(result.indicators, name).grid
    bounds = _bounds(grid or _summed_grid(result), region, result)
    if grid and not (grid.data or views):
        grid = None  # A job's grid that is too large to come inline.
    strips = strips_of(bounds)

    @cache
    def data() -> ScaledData:
        """Made only on demand: for a long scan it takes longer than the drawing."""
        assert setup
        searched = region or wire.Region(lower=bounds[:, 0].tolist(), upper=bounds[:, 1].tolist())
        return conversion.site_of(setup, searched, result).data

    maps, remarks = [], []
    if grid is not None:
        slices = slices_of(result, name)
        views = views or project([grid.to_array()], grid.shape, slices, cells_of(bounds))
        maps = [_heat_map(name, views, bounds, grid.shape, slices is not None)]
    samples = data if request else None
    doubt = _doubt(samples, result, name) if grid and name != "backprojection" else None
    if (doubt or grid is None) and (summed := _backprojection(samples, bounds, result)):
        maps = [summed, *maps] if indicator else [summed]
    if doubt:
        remarks.append(doubt if maps[-1].has_poles else f"{name} is not drawn. {doubt}")
    if any(warning.code == "no_indicators" for warning in result.warnings):
        remarks.append("No indicator: MUSIC needs three or more evenly spaced frequencies.")
    shares = None
    if request and result.music and strips == 1 and any(heat.has_poles for heat in maps):
        music = request.music
        values = decompose(data(), music.hankel_bound, music.lossless).singular_values
        shares = values / values.max() if values.any() else None

    box, planes = frame(bounds)
    antennas, view = antennas_around(box, setup, strips)
    view = with_planes(view, result)
    unit = length_unit(setup or result.medium)
    notes = [key_to_marks(region, result, antennas), *remarks]
    notes += [MEANINGS[heat.has_poles] for heat in maps]
    if shares is not None:
        notes.append("The singular values left of the rank count as signal, and the rest as noise.")
    if lines := list(medium_lines(result.medium, result.reflectors, unit)):
        notes.append(". ".join(lines).replace("+/-", "±") + ".")
    if any(stretch_of(view, plane, strips) != 1 for plane in planes):
        notes.append("The axes have different scales.")
    if codes := sorted({each.code for each in result.warnings if each.severity == "warning"}):
        notes.append(f"Not trusted. Warnings: {', '.join(codes)}.")
    ruler = ruler_for(box, result, setup, unit)
    return Picture(
        title, result, region, box, planes, ruler, maps, shares, notes, antennas, view, strips
    )


def length_unit(setup: wire.Setup | wire.Medium | None) -> str | None:
    """A measurement names no unit. Only the speed of a familiar wave gives it away."""
    for medium in (setup, *(setup.layers or ())) if setup else ():
        low, high = getattr(medium, "wave_speed_range", None) or [medium.wave_speed or 0] * 2
        for unit, slowest, fastest in _SPEEDS:
            if slowest <= math.sqrt(low * high) <= fastest:
                return unit
    return None


def _bounds(
    grid: wire.Grid | None, region: wire.Region | None, result: wire.Reconstruction
) -> Floats:
    """[d][2]: the grid's box, or else a little more than the region or than the scatterers."""
    if grid:
        return bounds_of(grid)
    if region is None:
        points = result.positions if result.scatterers else np.zeros((1, result.dimension))
        center = (points.min(axis=0) + points.max(axis=0)) / 2
        reach = np.full(len(center), np.ptp(points, axis=0).max() or np.abs(center).max() or 1.0)
    elif region.lower and region.upper:
        center = np.add(region.lower, region.upper) / 2
        reach = np.subtract(region.upper, region.lower) / 2
    else:
        center = np.array(region.center or [0.0] * result.dimension)
        reach = np.full(len(center), region.radius)
    margins = np.minimum(0.05 * reach, 0.2 * reach[reach > 0].min())
    bounds: Floats = center[:, None] + np.outer(reach + margins, [-1, 1])
    return bounds


def _doubt(samples: _Samples | None, result: wire.Reconstruction, indicator: str) -> str | None:
    """Why I1 or I2 cannot show the bodies, if it cannot."""
    if any(warning.code == "too_few_frequencies_for_count" for warning in result.warnings):
        return (
            f"There are too few frequencies for {indicator} to show this many scatterers, "
            "so its maxima may lie off the bodies."
        )
    if not (result.fit and result.scatterers):
        return None
    if samples is None:
        is_drawable = _summed_grid(result) is not None
        return "Without the measurement, its maxima cannot be judged." if is_drawable else None
    data = samples()
    axes = data.observable_axes
    # The search's spacing is about half the width of a body's spot.
    widths = 2 * search_spacings(data.geometry, data.extent, axes, data.wavenumbers, data.spectrum)
    peaks = [peak.position for peak in getattr(result.indicators, indicator).peaks]
    in_widths = axes.T / (data.radius * widths)
    tree = KDTree(np.reshape(peaks, (-1, data.dimension)) @ in_widths)
    if np.all(tree.query(result.positions @ in_widths, p=np.inf)[0] <= 1):
        return None
    return f"The highest maxima of {indicator} miss some of the fitted scatterers."


def _heat_map(
    name: str, views: list[Singles], bounds: Floats, shape: Sequence[int], is_sliced: bool
) -> HeatMap:
    margins = np.ptp(bounds, axis=1) / (2 * np.maximum(np.subtract(shape, 1), 1))
    if name != "backprojection":
        return HeatMap(f"MUSIC indicator {name}", name, views, margins, has_poles=True)
    is_sliced = is_sliced and min(shape) > 1
    return HeatMap("Backprojection", "share of the maximum", views, margins, False, is_sliced)


def _summed_grid(result: wire.Reconstruction) -> wire.Grid | None:
    """The backprojection's grid, if the result holds its values."""
    grid = result.indicators.backprojection.grid if result.indicators.backprojection else None
    return grid if grid and grid.data else None


def _backprojection(
    samples: _Samples | None, bounds: Floats, result: wire.Reconstruction
) -> HeatMap | None:
    """The result's own, which is free of the instrument's flaws, or else that of the samples.

    None if that would mean nothing or take long.
    """
    if grid := _summed_grid(result):
        values, slices = grid.to_array(), slices_of(result, "backprojection")
    elif samples is None:
        return None
    else:
        data = samples()
        is_free = np.ptp(bounds, axis=1) > 0
        shape = np.where(is_free, _BACKPROJECTION_POINTS[max(2, int(is_free.sum()))], 1).tolist()
        if strips_of(bounds) > 1:
            shape = np.where(is_free, np.floor_divide(cells_of(bounds), 2), 1).tolist()
            shape[np.flatnonzero(is_free)[1]] = _BACKPROJECTION_POINTS[3]
        cost = data.values.size if data.geometry.is_far else _PRODUCTS_A_LOOK_UP * len(data.values)
        is_coherent = result.fit and result.fit.amplitude_model != "uncalibrated"
        is_affordable = math.prod(shape) * cost <= _MOST_BACKPROJECTION_WORK
        if not (result.scatterers and is_coherent and is_affordable):
            return None
        axes = [np.linspace(low, high, n) for (low, high), n in zip(bounds, shape, strict=True)]
        values = backproject(data, axes)
        slices = nearest_slices(axes, result.positions) if len(axes) == 3 else None
    views = project([values], values.shape, slices, cells_of(bounds))
    return _heat_map("backprojection", views, bounds, values.shape, slices is not None)
