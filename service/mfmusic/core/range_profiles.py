"""The measurement as a person reads it: each channel's echoes against their path."""

from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers
from mfmusic.core.inputs import Recording, Traces
from mfmusic.core.results import Residual
from mfmusic.core.scaled import ScaledData
from mfmusic.core.signals.condensing import middle_of_the_echoes
from mfmusic.core.signals.echoes import Band, Echoes

_MOST_CHANNELS = 2048
_MOST_PRODUCTS = 1 << 21  # channels times frequencies, which bounds the cost of a picture
_PATHS = 320
_MARGIN = 0.4  # of the span of the region's paths, at each end: a wrong delay puts echoes there


@dataclass(frozen=True)
class RangeProfiles:
    """Paths are whole, without the known extra path, and in the user's unit of length."""

    channels: Integers  # [n], the user's indices
    paths: Floats  # [P], evenly spaced
    measured: Floats  # [n][P], magnitudes; NaN where nothing was recorded
    left: Floats | None  # [n][P], on the same scale; NaN where the fit did not look
    region: Floats  # [n][2], no point of the region has a shorter path, or a longer one
    bodies: Floats  # [M][n], without any fitted delay


def range_profiles(
    recording: Recording, data: ScaledData, positions: Floats, residual: Residual | None
) -> RangeProfiles:
    """Of `data`, the scaled `recording`, with bodies at the user's `positions` [M][d]."""
    count, k = len(data.values), data.wavenumbers
    most = min(count, _MOST_CHANNELS, max(_MOST_PRODUCTS // len(k), 1))
    rows = np.round(np.linspace(0, count - 1, most)).astype(np.intp)
    geometry, centers = data.geometry[rows], data.center_paths[rows]
    bounds = geometry.path_bounds(data.extent)
    window = _window(data, bounds) + centers[:, None]
    ends = np.array([window.min(), window.max()])
    if isinstance(recording, Traces):
        recorded, extra = _recorded_paths(recording, data), data.extra_paths
        ends = np.clip(ends, recorded[0] - extra.max(), recorded[-1] - extra.min())
    paths = np.linspace(ends[0], ends[1], _PATHS)

    def profiles(wavenumbers: Floats, values: Complexes, valid: Floats | None) -> Floats:
        values = values * np.exp(1j * np.outer(centers, wavenumbers))
        if data.gates is None:  # A sweep ends abruptly, and its side lobes would look like echoes.
            values *= np.cos(0.8 * np.pi * ((wavenumbers - k[0]) / np.ptp(k) - 0.5))
        sums = np.abs(values @ np.exp(-1j * np.outer(wavenumbers, paths)))
        if valid is not None:
            sums[(paths < valid[:, :1]) | (paths > valid[:, 1:])] = np.nan
        return np.asarray(sums)

    gates = None if data.gates is None else data.gates[rows] + centers[:, None]
    measured = profiles(k, data.values[rows] * data.repeats, gates)
    if isinstance(recording, Traces):
        whole = _envelopes(recording, data, rows, paths)
        measured = whole * _ratio(measured, whole)
    left = None
    if residual is not None:
        # A thinned sweep tells nothing of paths far from the region's.
        valid = window if gates is None and len(residual.wavenumbers) < len(k) else gates
        left = profiles(residual.wavenumbers, residual.values[residual.rows[rows]], valid)
    unit = data.radius / data.antennas_index
    return RangeProfiles(
        channels=data.channel_numbers[rows],
        paths=paths * unit,
        measured=measured,
        left=left,
        region=(bounds + centers[:, None]) * unit,
        bodies=(geometry.paths((positions - data.center) / data.radius) + centers) * unit,
    )


def _window(data: ScaledData, bounds: Floats) -> Floats:
    """[2], about the centre's path: the region's paths, and the echoes if they lie elsewhere."""
    low, high = bounds.min(), bounds.max()
    margin = _MARGIN * max(high - low, 1.0)
    if data.gates is None:
        middle = middle_of_the_echoes(data.wavenumbers, data.values - data.values.mean(axis=0))
        low, high = min(low, middle), max(high, middle)
        # Beyond one period, a sweep's profile only repeats itself.
        period = 2 * np.pi / np.median(np.diff(data.wavenumbers))
        margin = np.clip((period - (high - low)) / 2, margin / 8, margin)
    return np.array([low - margin, high + margin])


def _recorded_paths(traces: Traces, data: ScaledData) -> Floats:
    """[N], in radii: how far the wave has come at each sample."""
    times_s = traces.start_time_s + np.arange(traces.values.shape[1]) / traces.sample_rate_hz
    return np.asarray(times_s * traces.wave_speed * data.antennas_index / data.radius)


def _envelopes(traces: Traces, data: ScaledData, rows: Integers, paths: Floats) -> Floats:
    """[n][P], in the band that was used. Unlike the spectra, they go on beyond the gates."""
    recorded = _recorded_paths(traces, data)
    hertz = (
        data.wavenumbers[[0, -1]]
        / (2 * np.pi)
        * (recorded[1] - recorded[0])
        * traces.sample_rate_hz
    )
    traces, channels = replace(traces, band_hz=(hertz[0], hertz[1])), data.channel_numbers[rows]
    echoes = Echoes.of(traces, Band.of(traces, channels), channels)
    wanted = paths[:, None] + data.extra_paths[rows]
    times_s = (
        traces.start_time_s
        + (wanted - recorded[0]) / (recorded[1] - recorded[0]) / traces.sample_rate_hz
    )
    within = (times_s >= echoes.band.times_s[0]) & (times_s < echoes.band.times_s[-1])
    return np.where(within, np.abs(echoes.at(times_s)), np.nan).T


def _ratio(gated: Floats, whole: Floats) -> float:
    """The factor between two pictures of one signal, from where both have it."""
    return float(np.nansum(gated**2) / (np.nansum(gated * whole) + TINY))
