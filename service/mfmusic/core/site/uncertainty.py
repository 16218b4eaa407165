"""What the medium's uncertainty does to the bodies, and what is reported of the medium."""

from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.inputs import FarField, Traces
from mfmusic.core.results import FoundLayer, Medium, Reflector, Scatterer
from mfmusic.core.site.finding import Site
from mfmusic.core.site.flat_echoes import FlatEcho
from mfmusic.core.site.record import Record, some_of
from mfmusic.core.site.unknowns import Unknowns

_MOST_CHANNELS = 256
_STEPS = 3
_TOO_SLOW = 0.8  # of the wave speed: beyond the error of a moveout across a few elements
_OPEN = 0.5  # of a range's own standard deviation, beyond which it counts as not narrowed
_PEAK_STD = 0.1  # periods: by how much the peak of a plane's echo is not the pulse's own


def positions_at(unknowns: Unknowns, start: Floats, x: Floats, points: Floats) -> Floats:
    """[M][d]: the points whose echoes under x arrive as those of `points` do under `start`."""
    record = unknowns.record
    rows = some_of(record.live, _MOST_CHANNELS)
    geometry, media = record.geometry[rows], unknowns.media(x)
    layered = geometry.through(media.layers(media.speeds[0]))
    times = unknowns.times_s(start, rows, geometry, points)
    weights = np.ones(times.shape)
    if record.array:  # A beam keeps to the channels that are near.
        lags = (times - times.min(axis=1, keepdims=True)) / np.abs(times).min(axis=1, keepdims=True)
        weights = 1 / (1 + (8 * lags) ** 2)
    for _ in range(_STEPS):
        slopes = (
            layered.gradients(points) * unknowns.free_axes * weights[..., None] / media.speeds[0]
        )
        misses = (times - unknowns.times_s(x, rows, geometry, points)) * weights
        points = points + (np.linalg.pinv(slopes, 1e-3) @ misses[..., None])[..., 0]
    return points


def moved(site: Site, x: Floats, covariance: Floats, bodies: list[Scatterer]) -> list[Scatterer]:
    """The bodies that were fitted at the site's own values, at x, and with x's uncertainty."""
    if not bodies or not site.unknowns:
        return bodies
    fitted = np.array([body.position for body in bodies])
    points = positions_at(site.unknowns, site.x, x, fitted)
    variances = np.zeros(points.shape)
    for step in _principal_steps(covariance):
        variances += (positions_at(site.unknowns, x, x + step, points) - points) ** 2
    return widened([replace(b, position=p) for b, p in zip(bodies, points, strict=True)], variances)


def widened(bodies: list[Scatterer], variances: Floats) -> list[Scatterer]:
    """By further `variances` [M][d]."""
    return [
        body
        if body.position_std is None
        else replace(body, position_std=np.sqrt(body.position_std**2 + more))
        for body, more in zip(bodies, variances, strict=True)
    ]


def _principal_steps(covariance: Floats) -> Floats:
    """[P][P]: steps of x whose outer products add up to the covariance."""
    stds = np.sqrt(covariance.diagonal()) + TINY
    variances, axes = np.linalg.eigh(covariance / np.outer(stds, stds))
    return np.asarray((axes * np.sqrt(variances.clip(0))).T * stds)


def medium_of(site: Site, x: Floats, covariance: Floats) -> Medium | None:
    given, unknowns = site.given, site.unknowns
    if isinstance(given, FarField) or not given.wave_speed or not unknowns:
        return None
    record, media = unknowns.record, unknowns.media(x)
    others = [unknowns.media(x + step) for step in _principal_steps(covariance)]
    stds = np.sqrt(covariance.diagonal())
    speed_stds = dict(
        zip(
            unknowns.ranged.tolist(),
            (media.speeds[unknowns.ranged] * stds[: len(unknowns.ranged)]).tolist(),
            strict=True,
        )
    )
    layers = []
    for number, (depth, slope) in enumerate(zip(media.depths.tolist(), media.slopes, strict=True)):
        layer = FoundLayer(
            float(media.speeds[number + 1]), depth, slope, speed_stds.get(number + 1)
        )
        if (echo := unknowns.surfaces.get(number)) and record.array:
            half_speed, places = media.speeds[number] / 2, record.array.midpoints[record.near_rows]
            own_slope = half_speed * max(echo.scatter_s, TINY) / np.sqrt(np.sum(places**2))
            own_depth = np.hypot(
                half_speed * _PEAK_STD / record.band.carrier_hz,
                own_slope * np.linalg.norm(record.array.center[:-1]),
            )
            depth_std = np.linalg.norm(
                [own_depth, *(other.depths[number] - depth for other in others)]
            )
            slope_std = np.linalg.norm(
                [own_slope + 0 * slope, *(other.slopes[number] - slope for other in others)], axis=0
            )
            is_found = unknowns.layers[number].slope is None
            layer = replace(
                layer, depth_std=float(depth_std), slope_std=slope_std if is_found else None
            )
        layers.append(layer)
    medium = Medium(float(media.speeds[0]), speed_stds.get(0), layers=tuple(layers))
    if not isinstance(given, Traces):
        return medium
    start_std = float(stds[-1]) if unknowns.has_delay else None
    return replace(
        medium, start_time_s=given.start_time_s + unknowns.delay_s(x), start_time_s_std=start_std
    )


def reflectors_of(site: Site, x: Floats) -> tuple[Reflector, ...]:
    """Nearest first."""
    if not (unknowns := site.unknowns) or not unknowns.record.flat_echoes:
        return ()
    record, media = unknowns.record, unknowns.media(x)
    loudest = float(np.abs(record.near_echoes.table).max())
    return tuple(
        Reflector(*unknowns.plane(echo, media, x), min(echo.amplitude / loudest, 1.0))
        for echo in unknowns.planes
        if (unknowns.layers or not _is_cross_talk(echo, record))
        # Where the record ends, drift is cut off in all traces at once.
        and echo.time_s < record.band.window_s[1] - record.band.cell_s
    )


def _is_cross_talk(echo: FlatEcho, record: Record) -> bool:
    """A late direct wave. Its time grows with the separation faster than any echo's can."""
    first = record.first_arrival
    is_first = first and abs(echo.time_s - first.time_s) < record.band.cell_s
    return bool(is_first and echo.speed < _TOO_SLOW * record.speeds[0])


def open_ranges(unknowns: Unknowns, covariance: Floats) -> list[Caveat]:
    """Say which ranges the data could not narrow."""
    is_open = np.sqrt(covariance.diagonal()) > _OPEN * np.ptp(unknowns.bounds, axis=1) / np.sqrt(12)
    names = [
        f"the wave speed{f' of layer {n} (counted from 1)' if n else ''}" for n in unknowns.ranged
    ]
    named = [name for name, is_so in zip([*names, "the time zero"], is_open, strict=False) if is_so]
    if not named:
        return []
    why = "That takes a body whose echo curves across the antennas"
    if unknowns.record.geometry.is_far and not unknowns.layers:
        why = "Distant antennas fix only distance over speed"
    message = (
        f"The data hardly narrow the range of {' and of '.join(named)}. {why}. "
        "position_std allows for what stays open."
    )
    return [Caveat("range_not_narrowed", message, "note")]
