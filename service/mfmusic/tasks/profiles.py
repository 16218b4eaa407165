"""Range profiles for the web page. Their JSON is the page's own, and no part of the API."""

import base64
import json

import numpy as np

import mfmusic_client as wire
from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.range_profiles import range_profiles
from mfmusic.core.results import Residual
from mfmusic.core.site.finding import Site
from mfmusic.tasks.admission import admit
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.conversion import site_of
from mfmusic.tasks.parsing import parse

FILE_NAME = "profiles.json"
_LEVELS_A_DECIBEL = 4
_UNKNOWN = 255
_MOST_BODIES = 256  # A long scan has thousands, and each has a path in every channel.


def of_stored_job(body: bytes, context: TaskContext) -> bytes:
    """From a result, a line feed and its request: all but what the fit left, which is gone."""
    result, _, stored = body.partition(b"\n")
    request = parse(wire.JobRequest, stored, context.limits)
    admit(request, context.limits, job=True)
    found = wire.Reconstruction.model_validate_json(result)
    return document(site_of(request.measurement, request.region, found), found, None)


def document(site: Site, result: wire.Reconstruction, residual: Residual | None) -> bytes:
    """`measured` and `left` are base64 of bytes [channel][path]: quarter decibels below the top."""
    strongest = result.scatterers[:_MOST_BODIES]
    positions = np.reshape([body.position for body in strongest], (-1, result.dimension))
    found = range_profiles(site.recording, site.data, positions, residual)
    bodies = found.bodies
    if instrument := result.instrument:
        bodies = bodies + (instrument.delay_path or 0.0)
        if instrument.channel_delay_paths:
            bodies = bodies + np.array(instrument.channel_delay_paths)[found.channels]
    # Direct coupling, outside the region, may be far stronger than any body's echo.
    fitted = np.vstack([found.region.T, bodies])
    near = (found.paths >= fitted.min(axis=0)[:, None]) & (
        found.paths <= fitted.max(axis=0)[:, None]
    )
    magnitudes = np.nan_to_num(found.measured)
    top = max(magnitudes.max(initial=0.0, where=near), magnitudes.max() / 10) + TINY

    def rows(paths: Floats) -> object:
        return np.round((paths - found.paths[0]) / (found.paths[1] - found.paths[0]), 1).tolist()

    fields = {
        "channels": found.channels.tolist(),
        "paths": found.paths[[0, -1]].tolist(),
        "levels_a_decibel": _LEVELS_A_DECIBEL,
        "measured": _packed(found.measured / top),
        "left": None if found.left is None else _packed(found.left / top),
        "region_rows": rows(found.region.T),
        "body_rows": rows(bodies),
    }
    return json.dumps(fields, separators=(",", ":")).encode()


def _packed(shares: Floats) -> str:
    levels = np.clip(-20 * _LEVELS_A_DECIBEL * np.log10(shares + TINY), 0, _UNKNOWN - 1)
    return base64.b64encode(
        np.nan_to_num(levels.round(), nan=_UNKNOWN).astype("u1").tobytes()
    ).decode()
