"""Decide what the picture of a reconstruction shows. Also the task behind a job's PNG."""

import io
import math
from collections.abc import Sequence

import numpy as np

import mfmusic_client as wire
from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.geometry.resolution import search_spacings
from mfmusic.core.imaging import backproject
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.scaled import ScaledData, scale
from mfmusic.formats.writers.content import HeatMap, Picture
from mfmusic.formats.writers.projections import planes_of, project, stretch_of
from mfmusic.tasks import conversion
from mfmusic.tasks.context import TaskContext

_LIGHT_SPEEDS = {"m": 299_792_458.0, "cm": 29_979_245_800.0, "mm": 299_792_458_000.0}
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


def describe(
    request: wire.ReconstructionRequest,
    result: wire.Reconstruction,
    title: str,
    indicator: str = "I1",
    views: list[Singles] | None = None,
) -> Picture:
    """The picture of `result`. `views` stand in for a grid whose values it does not hold."""
    data = scale(conversion.recording_of(request.measurement), conversion.region_of(request.region))
    grid = getattr(result.indicators, indicator).grid
    if grid is None:
        reach = 1.05 * data.radius * data.extent.half_widths
        bounds = data.center[:, None] + np.outer(reach, [-1, 1])
    else:
        bounds = np.array([(axis[0], axis[-1]) for axis in grid.axes])
    box, planes = _frame(bounds)
    maps, notes, shares = [], _notes(request.region, result), None
    if grid is not None:
        views = views or project([grid.to_array()], grid.shape)
        maps = [_heat_map(indicator, views, bounds, grid.shape)]
    if grid is not None and result.music and indicator != "backprojection":
        if doubt := _doubt(data, result, indicator):
            if summed := _backprojection(data, bounds, result):
                maps.insert(0, summed)
                doubt += " The backprojection sums the samples coherently, and needs no rank."
            notes.insert(1, doubt)
        values = decompose(data, request.music.hankel_bound, request.music.lossless).singular_values
        shares = values / values.max() if values.any() else None
    elif grid is None and result.music is None:
        notes.insert(1, "No indicator: MUSIC needs three or more evenly spaced frequencies.")
        if result.scatterers and (summed := _backprojection(data, bounds, result)):
            maps = [summed]
    if any(stretch_of(box, plane) != 1 for plane in planes):
        notes.append("The axes have different scales.")
    unit = length_unit(request.measurement)
    return Picture(title, result, request.region, box, planes, unit, maps, shares, notes)


def length_unit(setup: wire.Setup) -> str | None:
    """A measurement names no unit. Only the speed of light, in vacuum or air, gives it away."""
    for unit, speed in _LIGHT_SPEEDS.items():
        if math.isclose(setup.wave_speed or 0, speed, rel_tol=1e-3):
            return unit
    return None


def _frame(bounds: Floats) -> tuple[Floats, list[tuple[int, int]]]:
    """The box [d][2] to show, and its planes. A plane has one view, and a line is a strip."""
    box, spans = bounds.copy(), np.ptp(bounds, axis=1)
    if np.count_nonzero(spans) == 1:
        box[np.argmin(spans)] += np.array([-1, 1]) * spans.max() / 5
    return box, [plane for plane in planes_of(len(box)) if np.ptp(box[list(plane)], axis=1).all()]


def _notes(region: wire.Region, result: wire.Reconstruction) -> list[str]:
    if not result.scatterers:
        marks = "No scatterer was found."
    elif result.fit:
        marks = "Rings: the fitted positions, strongest first, with bars of ±2 standard deviations."
    else:
        marks = "Rings: the highest peaks of I1."
    notes = [f"{marks} Dashed {'circle' if region.radius else 'line'}: the region searched."]
    if codes := sorted({each.code for each in result.warnings if each.severity == "warning"}):
        notes.append(f"Not trusted. Warnings: {', '.join(codes)}.")
    return notes


def _doubt(data: ScaledData, result: wire.Reconstruction, indicator: str) -> str | None:
    """Why I1 or I2 cannot show the bodies, if it cannot."""
    if any(warning.code == "too_few_frequencies_for_count" for warning in result.warnings):
        return (
            f"There are too few frequencies for {indicator} to show this many scatterers, "
            "so its maxima may lie off the bodies."
        )
    if not (result.fit and result.scatterers):
        return None
    axes = data.observable_axes
    # The search's spacing is about half the width of a body's spot.
    widths = 2 * search_spacings(data.geometry, data.extent, axes, data.wavenumbers, data.spectrum)
    peaks = [peak.position for peak in getattr(result.indicators, indicator).peaks]
    offsets = (result.positions[:, None] - np.reshape(peaks, (-1, data.dimension))) / data.radius
    is_near = np.all(np.abs(offsets @ axes.T) <= widths, axis=2)  # [scatterers][peaks]
    if np.all(np.any(is_near, axis=1)):
        return None
    return f"The highest maxima of {indicator} miss some of the fitted scatterers."


def _heat_map(name: str, views: list[Singles], bounds: Floats, shape: Sequence[int]) -> HeatMap:
    margins = np.ptp(bounds, axis=1) / (2 * np.maximum(np.subtract(shape, 1), 1))
    if name == "backprojection":
        return HeatMap("Backprojection", "share of the maximum", views, margins, has_poles=False)
    return HeatMap(f"MUSIC indicator {name}", name, views, margins, has_poles=True)


def _backprojection(
    data: ScaledData, bounds: Floats, result: wire.Reconstruction
) -> HeatMap | None:
    """None if it would mean nothing or take long."""
    is_free = np.ptp(bounds, axis=1) > 0
    shape = np.where(is_free, _BACKPROJECTION_POINTS[max(2, int(is_free.sum()))], 1).tolist()
    cost = data.values.size if data.geometry.is_far else _PRODUCTS_A_LOOK_UP * len(data.values)
    is_coherent = result.fit and result.fit.amplitude_model != "uncalibrated"
    if not is_coherent or math.prod(shape) * cost > _MOST_BACKPROJECTION_WORK:
        return None
    axes = [
        np.linspace(low, high, points) for (low, high), points in zip(bounds, shape, strict=True)
    ]
    return _heat_map("backprojection", project([backproject(data, axes)], shape), bounds, shape)
