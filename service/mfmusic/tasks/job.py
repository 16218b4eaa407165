"""The tasks behind `POST /v1/jobs`."""

import io
import json
import time
from functools import partial

from numpy.lib import format as npy

import mfmusic_client as wire
from mfmusic.core.arrays import Singles
from mfmusic.core.imaging import GridSettings, grid_axes
from mfmusic.tasks import conversion, profiles
from mfmusic.tasks.admission import admit, admitted_site
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.reconstruction import solve

_CHUNK_BYTES = 4 * 2**20


def check(body: bytes, context: TaskContext) -> bytes:
    """Refuse what can be refused without computing. Returns the label, as JSON."""
    request = _admitted(body, context)
    with conversion.refusing_bad_input(request.measurement):
        data = admitted_site(request, context.limits).data
        if request.grid:
            grid_axes(
                GridSettings(**request.grid.model_dump()), data.center, data.radius, data.extent
            )
    return json.dumps(request.label).encode()


def run(body: bytes, context: TaskContext) -> bytes:
    """A `JobRequest` to a `Reconstruction`, both as JSON. The grids leave as .npy files."""
    start = time.perf_counter()
    request = _admitted(body, context)
    # Who asks for no grid wants no picture, and should not wait for one.
    keep_profiles = partial(context.write, profiles.FILE_NAME, 0) if request.grid else None
    return solve(request, context, partial(_send_grid, context), start, keep_profiles)


def _admitted(body: bytes, context: TaskContext) -> wire.JobRequest:
    request = parse(wire.JobRequest, body, context.limits)
    admit(request, context.limits, job=True)
    return request


def _send_grid(context: TaskContext, indicator: str, values: Singles) -> None:
    context.progress("saving", 0.0)
    name = f"{indicator}.npy"
    header = io.BytesIO()
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(values))
    context.write(name, 0, header.getvalue())
    raw = values.data.cast("B")
    for start in range(0, len(raw), _CHUNK_BYTES):
        context.write(name, header.tell() + start, bytes(raw[start : start + _CHUNK_BYTES]))
