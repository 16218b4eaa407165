"""Decide what the picture of a reconstruction shows. Also the task behind a job's PNG."""

import io
import math
from dataclasses import replace

import numpy as np

import mfmusic_client as wire
from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.imaging import backproject
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.scaled import ScaledData, scale
from mfmusic.formats.writers.content import HeatMap, Picture
from mfmusic.formats.writers.projections import project
from mfmusic.tasks import conversion
from mfmusic.tasks.context import TaskContext

_LIGHT_SPEEDS = {"m": 299_792_458.0, "cm": 29_979_245_800.0, "mm": 299_792_458_000.0}
_BACKPROJECTION_POINTS = {2: 201, 3: 51}  # an axis
_MOST_BACKPROJECTION_WORK = 1e10  # grid points times samples: a few seconds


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
    bare = Picture(
        title=title,
        result=result,
        center=data.center,
        radius=data.radius,
        box=data.center[:, None] + [-1.05 * data.radius, 1.05 * data.radius],
        unit=length_unit(request.measurement),
        maps=[],
        singular_values=None,
        notes=_notes(result),
    )
    grid = getattr(result.indicators, indicator).grid
    if result.music is None and result.fit and result.scatterers:
        backprojection = _backprojection(data, bare.box, result.fit)
        return replace(bare, maps=[backprojection] if backprojection else [])
    if grid is None or result.music is None:
        return bare

    box = np.array([(axis[0], axis[-1]) for axis in grid.axes])
    heat = HeatMap(
        title=f"MUSIC indicator {indicator}",
        quantity=indicator,
        views=views or project([grid.to_array()], grid.shape),
        margins=_half_steps(box, grid.shape[0]),
        has_poles=True,
    )
    maps, notes = [heat], bare.notes
    if any(warning.code == "too_few_frequencies_for_count" for warning in result.warnings):
        doubt = (
            f"There are too few frequencies for {indicator} to show this many scatterers, "
            "so its maxima may lie off the bodies."
        )
        if result.fit and (backprojection := _backprojection(data, box, result.fit)):
            maps = [backprojection, heat]
            doubt += " The backprojection sums the samples coherently, and needs no rank."
        notes = [notes[0], doubt, *notes[1:]]
    values = decompose(data, request.music.hankel_bound, request.music.lossless).singular_values
    shares = values / values.max() if values.any() else None
    return replace(bare, box=box, maps=maps, singular_values=shares, notes=notes)


def length_unit(setup: wire.Setup) -> str | None:
    """A measurement names no unit. Only the speed of light, in vacuum or air, gives it away."""
    for unit, speed in _LIGHT_SPEEDS.items():
        if math.isclose(setup.wave_speed or 0, speed, rel_tol=1e-3):
            return unit
    return None


def _notes(result: wire.Reconstruction) -> list[str]:
    if not result.scatterers:
        marks = "No scatterer was found."
    elif result.fit:
        marks = "Rings: the fitted positions, strongest first, with bars of ±2 standard deviations."
    else:
        marks = "Rings: the highest peaks of I1."
    notes = [f"{marks} Dashed circle: the region searched."]
    if result.music is None:
        notes.append("No indicator: MUSIC needs three or more evenly spaced frequencies.")
    if codes := sorted({warning.code for warning in result.warnings} - {"no_indicators"}):
        notes.append(f"Warnings: {', '.join(codes)}.")
    return notes


def _half_steps(box: Floats, points: int) -> Floats:
    return np.asarray((box[:, 1] - box[:, 0]) / (2 * (points - 1)))


def _backprojection(data: ScaledData, box: Floats, fit: wire.Fit) -> HeatMap | None:
    """None if it would mean nothing or take long."""
    points = _BACKPROJECTION_POINTS[data.dimension]
    work = points**data.dimension * data.values.size
    if fit.amplitude_model == "uncalibrated" or work > _MOST_BACKPROJECTION_WORK:
        return None
    values = backproject(data, [np.linspace(low, high, points) for low, high in box])
    return HeatMap(
        title="Backprojection",
        quantity="share of the maximum",
        views=project([values], values.shape),
        margins=_half_steps(box, points),
        has_poles=False,
    )
