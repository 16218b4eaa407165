"""What all windows share, found once: the speeds, the time zero and the region.

A few loud windows, the pilots, search the ranges that the request gives. Every window then starts
from the pilots' value and refines it within a narrow range, so that it may drift along the scan.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.diagnostics import Caveat, InputError
from mfmusic.core.geometry.media import Layer, Range, middle_of, speeds_of
from mfmusic.core.geometry.regions import Box
from mfmusic.core.inputs import Spectra, Traces
from mfmusic.core.site.finding import Site
from mfmusic.core.site.fitting import fit_site
from mfmusic.core.site.uncertainty import open_ranges
from mfmusic.core.survey.tiling import Tiling, Window, part_of
from mfmusic.core.survey.window_fit import Piece

_PILOTS = 3
# A range reaches so many standard deviations to either side, and at least as far as a value may
# drift unseen between the pilots: a share of a speed, and periods of the time zero.
_DEVIATIONS, _SPEED_DRIFT, _DELAY_DRIFT = 3.0, 0.03, 0.2


@dataclass(frozen=True)
class Shared:
    recording: Spectra | Traces  # with narrow ranges
    bounds: Floats  # [2][d], of the region
    layers: tuple[Layer, ...]  # with a pilot's depths, where the recording leaves any out
    caveats: list[Caveat]


def find_shared(
    recording: Spectra | Traces,
    tiling: Tiling,
    deadline: float | None,
    vet: Callable[[Site], object],
) -> Shared:
    """Without a `deadline` nothing is searched for. `vet` sees each site before it is fitted."""
    layers, bounds = recording.layers, tiling.bounds
    is_open = recording.wave_speed_range or any(
        x.wave_speed_range or x.depth is None for x in layers
    )
    if bounds is not None and not (is_open or getattr(recording, "start_time_range_s", None)):
        fullest = max(tiling.windows, key=lambda window: len(window.rows))
        vet(Piece(fullest, part_of(recording, fullest.rows), fullest.region_in(bounds)).site())
        return Shared(recording, bounds, (), [])
    sites, caveats = _pilot_sites(recording, tiling), []
    if deadline is not None and len(sites[0].x):
        fits = []
        for site in sites:
            assert site.unknowns
            focused = site.at(site.focusing(deadline).sharpest(site.unknowns).x)
            vet(focused)
            fits.append(fit_site(focused, None, deadline, None))
        sites = [fit.site.at(fit.x) for fit in fits]
        stds = np.sqrt([fit.covariance.diagonal() for fit in fits])
        recording = _narrowed(recording, sites, stds)
        surest = int(np.argmin(stds.prod(axis=1)))
        sites.insert(0, sites.pop(surest))
        assert sites[0].unknowns
        caveats = open_ranges(sites[0].unknowns, fits[surest].covariance)
    elif not len(sites[0].x):
        vet(sites[0])
    return Shared(
        recording,
        _bounds(sites[0], tiling) if bounds is None else bounds,
        _with_depths(recording.layers, sites[0]),
        caveats,
    )


def _pilot_sites(recording: Spectra | Traces, tiling: Tiling) -> list[Site]:
    """Of the loudest window in each stretch of the scan, if it shows the surfaces."""

    def loudness(window: Window) -> float:
        values = recording.values[window.rows[window.own]]
        return float(np.std(values, axis=0).mean())  # What all channels share is no body.

    windows, sites, errors = tiling.windows, [], []
    for stretch in np.array_split(np.arange(len(windows)), min(_PILOTS, len(windows))):
        window = max((windows[number] for number in stretch), key=loudness)
        region = None if tiling.bounds is None else window.region_in(tiling.bounds)
        try:
            sites.append(Piece(window, part_of(recording, window.rows), region).site())
        except InputError as error:
            errors.append(error)
    if not sites:
        raise errors[0]
    return sites


def _narrowed(recording: Spectra | Traces, sites: list[Site], stds: Floats) -> Spectra | Traces:
    """`stds` [pilots][P] are of each site's unknowns."""
    unknowns = sites[0].unknowns
    assert unknowns
    values = np.array([site.x for site in sites])
    if isinstance(recording, Traces) and unknowns.has_delay:
        values[:, -1] = [_start_time_s(site) for site in sites]
    weights = (stds / stds.min(axis=0).clip(TINY)).clip(1) ** -2.0
    means = np.average(values, axis=0, weights=weights)
    scatter = np.sqrt(np.average((values - means) ** 2, axis=0, weights=weights))
    reaches = _DEVIATIONS * np.hypot(stds.min(axis=0), scatter)

    layers = list(recording.layers)
    for medium, mean, reach in zip(unknowns.ranged, means, reaches, strict=False):
        ends = np.exp(mean + max(reach, _SPEED_DRIFT) * np.array([-1, 1]))
        if medium:
            given = speeds_of(None, layers[medium - 1].wave_speed_range)
            layers[medium - 1] = replace(layers[medium - 1], wave_speed_range=_within(ends, given))
            continue
        speeds = _within(ends, unknowns.own_speeds)
        recording = replace(recording, wave_speed_range=speeds)
        if isinstance(recording, Traces):
            recording = replace(recording, wave_speed=middle_of(speeds))
    if isinstance(recording, Traces) and recording.start_time_range_s and unknowns.has_delay:
        reach = max(reaches[-1], _DELAY_DRIFT / unknowns.record.band.carrier_hz)
        starts = _within(means[-1] + reach * np.array([-1, 1]), recording.start_time_range_s)
        recording = replace(recording, start_time_s=sum(starts) / 2, start_time_range_s=starts)
    return replace(recording, layers=tuple(layers))


def _start_time_s(site: Site) -> float:
    assert isinstance(site.given, Traces)
    assert site.unknowns
    return site.given.start_time_s + site.unknowns.delay_s(site.x)


def _within(ends: Floats, given: Range) -> Range:
    low, high = ends.clip(*given).tolist()
    return (low, high) if low < high else given


def _with_depths(layers: tuple[Layer, ...], pilot: Site) -> tuple[Layer, ...]:
    if all(layer.depth is not None for layer in layers):
        return ()
    assert pilot.unknowns
    found = pilot.unknowns.media(pilot.x).described()
    return tuple(
        replace(x, depth=y.depth, slope=y.slope) for x, y in zip(layers, found, strict=True)
    )


def _bounds(pilot: Site, tiling: Tiling) -> Floats:
    """[2][d]: the region that a pilot's record bounds, drawn out along the whole scan."""
    if not isinstance(region := pilot.region, Box):
        raise InputError("region", "give a box, since the antennas of this long scan are not flat")
    own, span = np.array([region.lower, region.upper]), tiling.scan.span
    along = (np.ptp(tiling.covered, axis=0) > 0) & (own[0] < own[1])
    return np.where(along, [np.minimum(own[0], span[0]), np.maximum(own[1], span[1])], own)
