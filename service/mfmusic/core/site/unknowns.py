"""The values that a request leaves open, as one vector, and the media that each vector means."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.flat_array import FlatArray
from mfmusic.core.geometry.media import Layer, Media, Range, speeds_of
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.inputs import Spectra, Traces
from mfmusic.core.site.flat_echoes import FlatEcho, primaries
from mfmusic.core.site.record import DIRECT_CELLS, Record

_LOUD = 0.25  # of the loudest plane's amplitude: an interface worth naming is no fainter
# Periods. The direct wave leaves an antenna sideways, so its peak is not quite an echo's.
_DIRECT_WAVE_STD = 0.1
_NEGLIGIBLE = 0.1  # periods. Rays through parallel layers are many times quicker to trace.


@dataclass(frozen=True)
class Unknowns:
    """The vector x holds the logarithm of each speed that is a range, and then any delay.

    The delay, in s, is what the true times have more than the record's.
    """

    record: Record
    own_speeds: Range
    layers: tuple[Layer, ...]
    delays_s: Range = (0.0, 0.0)
    # Whether the record's first arrival is the direct wave, from which the delay then counts.
    has_direct_wave: bool = False
    more_paths: Floats | float = 0.0  # [all channels], beyond the recording's extra paths
    free_axes: Floats | float = 1.0  # [d]: zero where the region fixes a coordinate

    @cached_property
    def _speeds(self) -> Floats:
        """[L + 1][2]"""
        return np.array(
            [self.own_speeds, *(speeds_of(x.wave_speed, x.wave_speed_range) for x in self.layers)]
        )

    @cached_property
    def ranged(self) -> Integers:
        """The media whose speed is open."""
        return np.flatnonzero(np.ptp(self._speeds, axis=1))

    @cached_property
    def bounds(self) -> Floats:
        """[P][2]"""
        delays = [self.delays_s] if self.delays_s[0] < self.delays_s[1] else np.empty((0, 2))
        return np.vstack([np.log(self._speeds[self.ranged]), delays])

    @property
    def has_delay(self) -> bool:
        return len(self.bounds) > len(self.ranged)

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The mean [P] and the standard deviation [P] before the bodies are looked at."""
        means, stds = self.bounds.mean(axis=1), np.ptp(self.bounds, axis=1) / np.sqrt(12)
        if self.has_delay and self.has_direct_wave:
            means[-1] = np.clip(0, *self.delays_s)
            stds[-1] = min(stds[-1], _DIRECT_WAVE_STD / self.record.band.carrier_hz)
        return means, stds

    def speeds(self, x: Floats) -> Floats:
        """[L + 1]"""
        speeds = self._speeds[:, 0].copy()
        speeds[self.ranged] = np.exp(x[: len(self.ranged)])
        return speeds

    def delay_s(self, x: Floats) -> float:
        delay = float(x[-1]) if self.has_delay else self.delays_s[0]
        if self.has_direct_wave and (direct := self.record.first_arrival):
            delay += direct.separation / self.speeds(x)[0] - direct.time_s
        return delay

    def media(self, x: Floats) -> Media:
        media = replace(self._given, speeds=self.speeds(x))
        for number, echo in self.surfaces.items():
            depths, slopes = media.depths.copy(), media.slopes.copy()
            depths[number], slope = self.plane(echo, media, x)
            if self.layers[number].slope is None:
                is_parallel = number and self._is_as_good(number, slope - slopes[number - 1])
                slopes[number] = slopes[number - 1] if is_parallel else slope
            assert self.record.array
            depths[number] += (slope - slopes[number]) @ self.record.array.center[:-1]
            media = replace(media, depths=depths, slopes=slopes)
        return media

    def _is_as_good(self, layer: int, tilt: Floats) -> bool:
        """Whether a `tilt` [d - 1] of its surface changes no time, so that it can be parallel."""
        assert self.record.array
        rise = np.linalg.norm(tilt) * np.abs(self.record.array.midpoints).max()
        slowness = abs(np.diff(1 / self._given.speeds)[layer])
        return bool(2 * rise * slowness * self.record.band.carrier_hz < _NEGLIGIBLE)

    @cached_property
    def _given(self) -> Media:
        return Media.of(self.record.speed, self.layers, self.record.geometry.dimension)

    def plane(self, echo: FlatEcho, media: Media, x: Floats) -> tuple[float, Floats]:
        """The depth and the slope [d - 1] of the plane that sends an echo."""
        array = self.record.array
        assert array
        along = -echo.gradient / 2 @ array.axes
        across = np.sqrt(max(media.speeds[0] ** -2.0 - along @ along, 1e-4 * along @ along))
        point, normal = media.plane_of_echo(
            array.center, along + across * array.normal, echo.time_s + self.delay_s(x)
        )
        upright = np.copysign(max(abs(normal[-1]), 1e-9), normal[-1])
        return float(point @ normal / upright), np.round(-normal[:-1] / upright, 12) + 0.0

    @cached_property
    def planes(self) -> list[FlatEcho]:
        """The echoes that are a plane's own, nearest first. The direct wave is none."""
        record, delay = self.record, self.delay_s(self.prior[0])
        echoes, first = record.flat_echoes, record.first_arrival
        if (
            first
            and first.time_s + delay < record.direct_end_s + DIRECT_CELLS * record.band.cell_s
            and not self.layers
        ):
            direct = FlatEcho(first.time_s, np.zeros(1), record.speed, first.amplitude)
            return [
                e
                for e in primaries([direct, *echoes], record.band.cell_s, delay)
                if abs(e.time_s - first.time_s) > record.band.cell_s
            ]
        return primaries(echoes, record.band.cell_s, delay)

    @cached_property
    def surfaces(self) -> dict[int, FlatEcho]:
        """For each layer without a depth, the first loud echo from beyond the layers before it."""
        missing = np.flatnonzero(np.isnan(self._given.depths)).tolist()
        if not missing:
            return {}
        x, record = self.prior[0], self.record
        echoes = self.planes
        loudest = max((echo.amplitude for echo in echoes), default=0.0)
        media, found = replace(self._given, speeds=self.speeds(x)), {}
        for number in missing:
            # The plane of an echo that is a pulse's length sooner must still be in the last medium.
            for echo in (e for e in echoes if e.amplitude >= _LOUD * loudest and record.array):
                sooner = replace(echo, time_s=echo.time_s - 2 * record.band.cell_s)
                if not number or _depth_below(
                    record.array, *self.plane(sooner, media, x)
                ) > _depth_below(record.array, media.depths[number - 1], media.slopes[number - 1]):
                    break
            else:
                raise InputError(
                    f"layers.{number}.depth",
                    "no echo of this surface was found, so give its depth. To be found, it must "
                    "be within the record, and face antennas that lie along a line or in a plane",
                )
            found[number], depths, slopes = echo, media.depths.copy(), media.slopes.copy()
            depths[number], slopes[number] = self.plane(echo, media, x)
            media = replace(media, depths=depths, slopes=slopes)
        return found

    def offsets_s(self, x: Floats, rows: Integers) -> Floats:
        """[J]: what an echo's time in the record's `Echoes` has more than its time of flight."""
        slower = 1 / self.speeds(x)[0] - 1 / self.record.speed
        times = self.record.extra_paths * slower + self.more_paths / self.speeds(x)[0]
        return np.asarray(times[rows] - self.delay_s(x))

    def times_s(self, x: Floats, rows: Integers, geometry: Geometry, points: Floats) -> Floats:
        """[...][J], in the record's `Echoes`, by the points [...][d]. `geometry` is of `rows`."""
        media = self.media(x)
        layered = geometry.through(media.layers(media.speeds[0]))
        paths: Floats = layered.origin_paths + layered.paths(points)
        return paths / float(media.speeds[0]) + self.offsets_s(x, rows)

    def settled(self, x: Floats) -> Spectra | Traces:
        """The recording, described exactly."""
        recording, media = self.record.recording, self.media(x)
        if not len(x) and not self.surfaces and not self.has_direct_wave:
            return recording
        return with_media(recording, media, self.delay_s(x))


def with_media(recording: Spectra | Traces, media: Media, delay_s: float) -> Spectra | Traces:
    speed = float(media.speeds[0])
    exact = replace(recording, wave_speed=speed, wave_speed_range=None, layers=media.described())
    if isinstance(exact, Traces):
        return replace(exact, start_time_s=exact.start_time_s + delay_s, start_time_range_s=None)
    return replace(exact, wavenumbers=exact.wavenumbers * (recording.wave_speed or 1.0) / speed)


def _depth_below(array: FlatArray | None, depth: float, slope: Floats) -> float:
    assert array
    return float(depth + slope @ array.center[:-1])
