"""The task behind `POST /v1/reconstructions`."""

import base64
import time
from collections.abc import Callable
from dataclasses import asdict
from itertools import chain

import numpy as np

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Floats, Singles
from mfmusic.core.fit.verdict.doubts import with_verdicts
from mfmusic.core.reconstruction import deadlines, reconstruct_site
from mfmusic.core.results import FittedReconstruction, Imaging, Medium, Peaks, Scatterer
from mfmusic.tasks import conversion, profiles
from mfmusic.tasks.admission import admit, admitted_site
from mfmusic.tasks.budget import search_seconds
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.export_mistakes import export_mistakes
from mfmusic.tasks.instrument import wire_instrument
from mfmusic.tasks.parsing import parse

_GAP = "<grid>"  # A result holds no text of the user's, so nothing else can look like this.

GridEncoder = Callable[[str, Singles], str | None]
"""Takes an indicator's name and its values in C order, and returns the grid's `data`."""


def reconstruct(body: bytes, context: TaskContext) -> bytes:
    """A `ReconstructionRequest` to a `Reconstruction`, both as JSON."""
    start = time.perf_counter()
    request = parse(wire.ReconstructionRequest, body, context.limits)
    admit(request, context.limits)
    encoded: list[bytes] = []

    def hold(name: str, values: Singles) -> str:
        encoded.append(base64.b64encode(values.data))
        return _GAP

    # Megabytes of base64 need no escaping, so they go around the JSON writer and its copies.
    pieces = solve(request, context, hold, start).split(_GAP.encode())
    return b"".join(chain.from_iterable(zip(pieces, [*encoded, b""], strict=True)))


def solve(
    request: wire.ReconstructionRequest,
    context: TaskContext,
    encode: GridEncoder,
    start: float,
    keep_profiles: Callable[[bytes], None] | None = None,
) -> bytes:
    """The `Reconstruction` of an admitted request, as JSON, for a task that began at `start`."""
    focusing, deadline = deadlines(
        search_seconds(request, context.time_limit_seconds, time.perf_counter() - start)
    )
    site = admitted_site(request, context.limits, focusing)
    with conversion.refusing_bad_input(request.measurement):
        result = reconstruct_site(
            site,
            request.method,
            request.scatterer_count,
            core.MusicSettings(**request.music.model_dump()),
            core.GridSettings(**request.grid.model_dump()) if request.grid else None,
            deadline,
            request.expected_positions,
            context.progress,
        )
    region, medium = conversion.wire_region(result.region or site.region), result.medium
    if medium is None and request.measurement.wave_speed:
        medium = Medium(request.measurement.wave_speed)
    imaging, found = result.imaging, result.instrument
    speed = medium.wave_speed if medium else None
    mistakes = export_mistakes(request.measurement, region, result.caveats)
    reply = wire.Reconstruction(
        scatterers=[_scatterer(body) for body in with_verdicts(result.scatterers, mistakes)],
        fit=wire.Fit(**asdict(result.fit)) if result.fit else None,
        instrument=wire_instrument(found, request.measurement, speed) if found else None,
        medium=wire.Medium(**conversion.plain(asdict(medium))) if medium else None,
        region=region,
        reflectors=[wire.Reflector(**conversion.plain(asdict(each))) for each in result.reflectors],
        indicators=_indicators(result, encode),
        music=_parameters(imaging, request.music.lossless) if imaging else None,
        warnings=conversion.wire_warnings(mistakes + result.caveats),
        method=request.method,
        dimension=request.measurement.dimension,
        compute_seconds=time.perf_counter() - start,
        version=wire.__version__,
    )
    if keep_profiles and isinstance(result, FittedReconstruction):
        keep_profiles(profiles.document(site, reply, result.residual))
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
