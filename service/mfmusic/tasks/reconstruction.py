"""The task behind `POST /v1/reconstructions`."""

import base64
import time
from collections.abc import Callable
from dataclasses import asdict
from itertools import chain

import numpy as np

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Singles
from mfmusic.core.results import Imaging, Scatterer
from mfmusic.tasks import conversion
from mfmusic.tasks.admission import admit
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.slips import likely_slips

_GAP = "<grid>"  # A result holds no text of the user's, so nothing else can look like this.

GridEncoder = Callable[[str, Singles], str | None]
"""Takes an indicator's name and its values in C order, and returns the grid's `data`."""


def reconstruct(body: bytes, context: TaskContext) -> bytes:
    """A `ReconstructionRequest` to a `Reconstruction`, both as JSON."""
    request = parse(wire.ReconstructionRequest, body, context.limits)
    admit(request, context.limits)
    encoded: list[bytes] = []

    def hold(name: str, values: Singles) -> str:
        encoded.append(base64.b64encode(values.data))
        return _GAP

    # Megabytes of base64 need no escaping, so they go around the JSON writer and its copies.
    pieces = solve(request, context, hold).split(_GAP.encode())
    return b"".join(chain.from_iterable(zip(pieces, [*encoded, b""], strict=True)))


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
        warnings=[
            *likely_slips(request.measurement, request.region),
            *conversion.wire_warnings(result.caveats),
        ],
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
