"""The core's result as the wire's, and the way of a job's grids to the service."""

import io
import time
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np
from numpy.lib import format as npy

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.fit.verdict.doubts import with_verdicts
from mfmusic.core.results import Imaging, Medium, Peaks, Scatterer
from mfmusic.core.tracking import tracked
from mfmusic.tasks import continuation, conversion
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.export_mistakes import export_mistakes
from mfmusic.tasks.instrument import wire_instrument

_CHUNK_BYTES = 4 * 2**20

GridEncoder = Callable[[str, Singles], str | None]
"""Takes an indicator's name and its values in C order, and returns the grid's `data`."""


def reply_of(
    result: core.Reconstruction,
    request: wire.ReconstructionRequest,
    encode: GridEncoder,
    start: float,
) -> wire.Reconstruction:
    """For a computation that began at `start`, on the clock of time.perf_counter."""
    following = None
    if request.continuation is not None:
        result, following = _continued(result, request)
    assert result.region
    region, medium = conversion.wire_region(result.region), result.medium
    if medium is None and request.measurement.wave_speed:
        medium = Medium(request.measurement.wave_speed)
    imaging, found = result.imaging, result.instrument
    speed = medium.wave_speed if medium else None
    mistakes = export_mistakes(request.measurement, region, result.caveats)
    return wire.Reconstruction(
        scatterers=[_scatterer(body) for body in with_verdicts(result.scatterers, mistakes)],
        fit=wire.Fit(**asdict(result.fit)) if result.fit else None,
        instrument=wire_instrument(found, request.measurement, speed) if found else None,
        medium=wire.Medium(**conversion.plain(asdict(medium))) if medium else None,
        region=region,
        reflectors=[wire.Reflector(**conversion.plain(asdict(each))) for each in result.reflectors],
        indicators=_indicators(result, encode),
        music=_parameters(imaging, request.music.lossless) if imaging else None,
        warnings=conversion.wire_warnings(mistakes + result.caveats),
        continuation=following,
        method=request.method,
        dimension=request.measurement.dimension,
        compute_seconds=time.perf_counter() - start,
        version=wire.__version__,
    )


def _continued(
    result: core.Reconstruction, request: wire.ReconstructionRequest
) -> tuple[core.Reconstruction, str]:
    last, notes = continuation.opened(request)
    result, following = tracked(result, last, request.measurement.dimension)
    bodies = result.scatterers
    if request.expected_positions is None:
        bodies = [replace(body, expected_index=None) for body in bodies]
    result = replace(result, scatterers=bodies, caveats=result.caveats + notes)
    return result, continuation.encoded(following)


def send_grid(context: TaskContext, indicator: str, values: Singles) -> None:
    context.progress("saving", 0.0)
    name = f"{indicator}.npy"
    header = io.BytesIO()
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(values))
    context.write(name, 0, header.getvalue())
    raw = values.data.cast("B")
    for start in range(0, len(raw), _CHUNK_BYTES):
        context.write(name, header.tell() + start, bytes(raw[start : start + _CHUNK_BYTES]))


def _scatterer(scatterer: Scatterer) -> wire.Scatterer:
    fields = vars(scatterer).items()
    return wire.Scatterer(**{name: np.asarray(value).tolist() for name, value in fields})


def _parameters(imaging: Imaging, lossless: bool) -> wire.MusicParameters:
    return wire.MusicParameters(
        hankel_bound=imaging.hankel_bound,
        ranks=imaging.ranks.tolist(),
        scatterer_count=imaging.count,
        lossless=lossless,
        averaged_frequencies=imaging.averaged,
    )


def _indicators(result: core.Reconstruction, encode: GridEncoder) -> wire.Indicators:
    """The grids are encoded in the order in which the reply holds them."""

    def indicator(
        name: str, peaks: Peaks, axes: list[Floats], values: Singles | None
    ) -> wire.Indicator:
        grid = None
        if values is not None:
            grid = wire.Grid(
                axes=[axis.tolist() for axis in axes],
                shape=list(values.shape),
                data=encode(name, np.ascontiguousarray(values, dtype="<f4")),
            )
        return wire.Indicator(peaks=conversion.wire_peaks(peaks), grid=grid)

    imaging = result.imaging
    found = {
        name: indicator(name, imaging.peaks[name], imaging.axes, imaging.grids.get(name))
        if imaging
        else wire.Indicator(peaks=[])
        for name in ("I1", "I2")
    }
    if summed := result.backprojection:
        found["backprojection"] = indicator(
            "backprojection", summed.peaks, summed.axes, summed.grid
        )
    return wire.Indicators(**found)
