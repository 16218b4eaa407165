"""The task behind `POST /v1/reconstructions`."""

import base64
import time
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Singles
from mfmusic.core.results import Imaging, Scatterer
from mfmusic.tasks import conversion
from mfmusic.tasks.admission import admit
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse

GridEncoder = Callable[[str, Singles], str | None]
"""Takes an indicator's name and its values in C order, and returns the grid's `data`."""


def reconstruct(body: bytes, context: TaskContext) -> bytes:
    """A `ReconstructionRequest` to a `Reconstruction`, both as JSON."""
    request = parse(wire.ReconstructionRequest, body, context.limits)
    admit(request, context.limits)
    return solve(request, context, lambda _, values: base64.b64encode(values.data).decode("ascii"))


def solve(request: wire.ReconstructionRequest, context: TaskContext, encode: GridEncoder) -> bytes:
    """The `Reconstruction` of an admitted request, as JSON."""
    start = time.perf_counter()
    with conversion.refusing_bad_input():
        result = core.reconstruct(
            conversion.far_field_of(request.measurement),
            conversion.ball_of(request.region),
            method=request.method,
            count=request.scatterer_count,
            music=core.MusicSettings(**request.music.model_dump()),
            grid=core.GridSettings(**request.grid.model_dump()) if request.grid else None,
            progress=context.progress,
        )
    imaging = result.imaging
    reply = wire.Reconstruction(
        scatterers=[_scatterer(scatterer) for scatterer in result.scatterers],
        fit=wire.Fit(**asdict(result.fit)) if result.fit else None,
        indicators=wire.Indicators(
            I1=_indicator(imaging, "I1", encode), I2=_indicator(imaging, "I2", encode)
        ),
        music=_parameters(imaging, request.music.lossless) if imaging else None,
        warnings=conversion.wire_warnings(result.caveats),
        method=request.method,
        dimension=request.measurement.dimension,
        compute_seconds=time.perf_counter() - start,
        version=wire.__version__,
    )
    return reply.model_dump_json().encode()


def _scatterer(scatterer: Scatterer) -> wire.Scatterer:
    fields = asdict(scatterer).items()
    return wire.Scatterer(**{name: np.asarray(value).tolist() for name, value in fields})


def _parameters(imaging: Imaging, lossless: bool) -> wire.MusicParameters:
    return wire.MusicParameters(
        hankel_bound=imaging.hankel_bound,
        ranks=imaging.ranks.tolist(),
        scatterer_count=imaging.count,
        lossless=lossless,
        averaged_frequencies=imaging.averaged,
    )


def _indicator(imaging: Imaging | None, name: str, encode: GridEncoder) -> wire.Indicator:
    if imaging is None:
        return wire.Indicator(peaks=[], grid=None)
    grid = None
    if name in imaging.grids:
        values = np.ascontiguousarray(imaging.grids[name], dtype="<f4")
        grid = wire.Grid(
            axes=[axis.tolist() for axis in imaging.axes],
            shape=list(values.shape),
            data=encode(name, values),
        )
    return wire.Indicator(peaks=conversion.wire_peaks(imaging.peaks[name]), grid=grid)
