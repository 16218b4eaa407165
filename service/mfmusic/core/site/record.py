"""What a recording shows before any medium is assumed: its direct wave, and its planes' echoes."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import TINY, Floats, Integers, Phasors, median
from mfmusic.core.geometry.flat_array import FlatArray
from mfmusic.core.geometry.media import Range, speeds_of
from mfmusic.core.inputs import Spectra, Traces, geometry_of
from mfmusic.core.scaled import live_channels
from mfmusic.core.signals.echoes import Band, Echoes
from mfmusic.core.site.flat_echoes import FlatEcho, find_flat_echoes, with_moveout
from mfmusic.core.site.subtraction import fitted_echo, remnant

_FEWEST_PLACES, _MOST_NEAR = 8, 96  # channels along which a plane's echo is followed
_FEWEST_CELLS = 12  # of a recording in which echoes can be told apart by their time
_FEWEST_MEMBERS = 4  # of a class whose median is a standing echo
_MOST_MOVEOUT_CHANNELS = 256
_LOUD = 0.25  # of the highest amplitude that all channels share
DIRECT_CELLS = 1.5  # after its peak, the direct wave is as strong as any echo


class Arrival(NamedTuple):
    time_s: float
    separation: float  # of the antennas that recorded it
    amplitude: float


class Record:
    """Times are on the recording's own clock, less its extra paths at its own wave speed."""

    def __init__(
        self,
        recording: Spectra | Traces,
        towards: Floats | None,
        planes: list[FlatEcho] | None = None,
    ) -> None:
        """`towards` [d] is a point on the bodies' side of the antennas. `planes` are known ones."""
        self.recording, self._towards, self._known_planes = recording, towards, planes
        self.geometry, self.extra_paths = geometry_of(recording.channels)
        self.speed = recording.wave_speed or 1.0
        self.live = np.flatnonzero(live_channels(recording))

    @cached_property
    def speeds(self) -> Range:
        """The lowest and the highest that any medium may have."""
        layers = self.recording.layers
        ends = np.array(
            [self.own_speeds, *(speeds_of(x.wave_speed, x.wave_speed_range) for x in layers)]
        )
        return float(ends.min()), float(ends.max())

    @property
    def own_speeds(self) -> Range:
        return self.recording.wave_speed_range or (self.speed, self.speed)

    @cached_property
    def band(self) -> Band:
        return Band.of(self.recording, some_of(self.live, _MOST_NEAR))

    @cached_property
    def array(self) -> FlatArray | None:
        wavelength = self.own_speeds[1] / self.band.carrier_hz
        return FlatArray.of(self.geometry, self._towards, wavelength / 4)

    def echoes(self, rows: Integers) -> Echoes:
        echoes = Echoes.of(self.recording, self.band, rows)
        if not self.extra_paths.any():
            return echoes
        return replace(
            echoes, spectra=echoes.spectra * self.band.waves(-self.extra_paths[rows] / self.speed)
        )

    @cached_property
    def classes(self) -> Integers:
        """[all channels]: equal for antennas that are equally far apart, and 0 for the closest."""
        return self.geometry.separation_classes(self.own_speeds[0] / self.band.carrier_hz / 20)

    @cached_property
    def near_rows(self) -> Integers:
        """Live channels whose antennas are closest together: enough to span the array."""
        classes = self.classes[self.live]
        if self.array and self.array.has_plane_waves:
            return some_of(self.live, _MOST_NEAR)
        enough = np.sort(classes)[min(_FEWEST_PLACES, len(classes)) - 1]
        return some_of(self.live[classes <= enough], _MOST_NEAR)

    @cached_property
    def near_echoes(self) -> Echoes:
        return self.echoes(self.near_rows)

    @cached_property
    def first_arrival(self) -> Arrival | None:
        """The first loud peak that the closest antennas share, wherever they stand."""
        own = self.classes[self.near_rows] == self.classes[self.near_rows].min()
        if not self.array or self.array.has_plane_waves or own.sum() < _FEWEST_MEMBERS:
            return None
        table = self.near_echoes.table[own]
        common = np.hypot(median(table.real, 0), median(table.imag, 0))
        # A peak of the whole cell about it, which the ripple of a clipped pulse is not.
        highest = np.lib.stride_tricks.sliding_window_view(np.pad(common, 4), 9).max(axis=1)
        loud = (common == highest) & (common > _LOUD * median(np.abs(table).max(axis=1)))
        peaks = 1 + np.flatnonzero(loud[1:-1] & (common[1:-1] > 4 * self.near_echoes.noise))
        if not len(peaks):
            return None
        before, at, after = np.log(common[peaks[0] - 1 : peaks[0] + 2] + TINY)
        place = peaks[0] + (after - before) / (2 * max(2 * at - before - after, TINY))
        time_s = np.interp(place, np.arange(len(common)), self.band.times_s)
        return Arrival(
            float(time_s),
            float(self.array.separations[self.near_rows[own]].mean()),
            float(common[peaks[0]]),
        )

    @cached_property
    def direct_end_s(self) -> float:
        """When the direct wave between the closest antennas has passed."""
        apart = (
            self.array.separations[self.live].min()
            if self.array and not self.array.has_plane_waves
            else 0
        )
        return float(apart / self.own_speeds[0] + DIRECT_CELLS * self.band.cell_s)

    @cached_property
    def flat_echoes(self) -> list[FlatEcho]:
        """Strongest first."""
        if self._known_planes is not None:
            return self._known_planes
        array, rows, band = self.array, self.near_rows, self.band
        surfaces = sum(layer.depth is None for layer in self.recording.layers)
        if not array or np.ptp(band.window_s) < _FEWEST_CELLS * band.cell_s:
            return []
        if self._is_aliased:
            return []
        near = array[rows]
        places = len(np.unique(near.midpoints, axis=0))
        # From one place, a plane's echo is that of a point: the emitter's mirror image.
        is_moved = (
            not array.has_plane_waves
            and np.bincount(self.classes[self.live]).max() >= _FEWEST_PLACES
        )
        if np.ptp(near.midpoints, axis=0).min() == 0 or not (
            places > 2 if surfaces else is_moved and places >= _FEWEST_PLACES
        ):
            return []
        after_s = DIRECT_CELLS * band.cell_s
        found = find_flat_echoes(
            self.near_echoes, near, self.speeds, self.own_speeds, after_s, surfaces
        )
        if not found or array.has_plane_waves or not self.classes.any():
            return found
        rows = some_of(self.live, _MOST_MOVEOUT_CHANNELS)
        echoes = self.echoes(rows)
        return [with_moveout(echo, echoes, array[rows], self.speeds) for echo in found]

    @property
    def _is_aliased(self) -> bool:
        """Whether a sweep gives the time of an echo from the region only up to whole periods."""
        if isinstance(self.recording, Traces) or self._towards is None:
            return False
        paths = self.geometry.origin_paths + self.geometry.paths(self._towards)
        return bool(paths.min() / self.speeds[1] > self.band.window_s[1])

    @cached_property
    def _separated(self) -> tuple[Echoes, Echoes, list[Floats]]:
        """Of the live channels: the planes' echoes, the rest, and each echo's own delays."""
        whole = self.echoes(self.live)
        rest, delays = whole.spectra.copy(), {}
        parts: dict[int, Phasors] = {}
        # Twice, since where two echoes cross each is in the other's way.
        for number, echo in [*enumerate(self.flat_echoes)] * min(len(self.flat_echoes), 2):
            assert self.array
            rest += parts.get(number, 0)
            array = self.array[self.live]
            parts[number], delays[number] = fitted_echo(
                replace(whole, spectra=rest), array, echo.times_s(array), self._smoothing(echo)
            )
            rest -= parts[number]
        for number, part in parts.items():
            times_s = self.flat_echoes[number].times_s(array) + delays[number]
            rest -= remnant(replace(whole, spectra=rest), replace(whole, spectra=part), times_s)
        return (
            replace(whole, spectra=whole.spectra - rest),
            replace(whole, spectra=rest),
            list(delays.values()),
        )

    def separated(self, rows: Integers) -> tuple[Echoes, Echoes]:
        """The planes' echoes and the rest, in these `rows` of the live channels."""
        return self._separated[0][rows], self._separated[1][rows]

    def _smoothing(self, echo: FlatEcho) -> float:
        """Elements differ one by one, and a scanner's height jumps, which an interface shows."""
        is_interface = (
            self.recording.layers and echo.amplitude > _LOUD * self.flat_echoes[0].amplitude
        )
        return (
            0.0 if self.classes.any() or is_interface else echo.fresnel_width(self.band.carrier_hz)
        )

    @cached_property
    def planes_as_recorded(self) -> NDArray[Any] | None:
        """The echoes of all planes, in the shape of the recording's values."""
        if not self.flat_echoes:
            return None
        planes, values = self._separated[0], np.zeros_like(self.recording.values)
        spectra = planes.spectra * self.band.waves(self.extra_paths[self.live] / self.speed)
        values[self.live] = replace(planes, spectra=spectra).as_recorded(self.recording)
        return values

    def wavering_s(self, echo: FlatEcho) -> Floats:
        """[all channels]: how much later than its plane's an echo is."""
        delays = np.zeros(len(self.geometry))
        delays[self.live] = self._separated[2][[e is echo for e in self.flat_echoes].index(True)]
        return delays

    def of_points(self, rows: Integers) -> tuple[Echoes, Integers]:
        """Without planes and standing echoes, for those of the live `rows` that allow it."""
        if self.flat_echoes:
            echoes = self._separated[1][np.searchsorted(self.live, rows)]
        else:
            echoes = self.echoes(rows)
        classes = np.unique(self.classes[rows], return_inverse=True)[1]
        sizes = np.bincount(classes)
        if np.mean(sizes[classes] >= _FEWEST_MEMBERS) < 1 / 2:
            return echoes, rows
        parts = (echoes.table[classes == number] for number in range(len(sizes)))
        standing = echoes.from_table(
            np.array([median(p.real, 0) + 1j * median(p.imag, 0) for p in parts])
        )
        kept = np.flatnonzero(sizes[classes] >= _FEWEST_MEMBERS)
        return replace(echoes, spectra=echoes.spectra[kept] - standing[classes[kept]]), rows[kept]


def some_of(rows: Integers, count: int) -> Integers:
    """The same ones each time, and at random: a regular choice would have grating lobes."""
    return np.sort(np.random.default_rng(0).permutation(rows)[:count])
