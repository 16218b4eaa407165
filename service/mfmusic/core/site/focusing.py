"""Which speeds and which time zero focus the echoes best.

The sharpness of a backprojection B is the root of the sum of B^4 over its few highest peaks. Far
from the right value an echo's power is spread over many cells, so the sharpness falls slowly,
and a coarse scan finds the way.
"""

import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mfmusic.core.arrays import TINY, Floats, Integers, reduced_phasors
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Box, Region, frame_of
from mfmusic.core.geometry.resolution import search_points
from mfmusic.core.imaging.aperture import Aperture
from mfmusic.core.imaging.backprojection import sharpest_peaks
from mfmusic.core.imaging.profiles import Profiles
from mfmusic.core.signals.echoes import Echoes
from mfmusic.core.site.record import some_of
from mfmusic.core.site.unknowns import Unknowns

_PEAKS = 4
_SPEED_STEP, _DELAY_STEPS, _MOST_STEPS = 0.07, 12, 32  # of a logarithm; across a range; likewise
_ZOOMS = 3
_POOL, _MOST_CHANNELS, _FEWEST_CHANNELS = 1024, 128, 32
MOST_LOOKUPS = 1 << 21  # of one image
_RAY_LOOKUPS = 30  # that a ray through layers costs as much as
FEWEST_IMAGES = 3 + _ZOOMS  # for each unknown


class Focus(NamedTuple):
    x: Floats  # [P]
    sharpness: float
    contrast: float  # the highest peak's power over the image's median
    points: Floats  # [n][d]


class Focusing:
    """Images of one part of the region, from one set of channels, under any description."""

    def __init__(
        self, unknowns: Unknowns, region: Callable[[Floats], Region], deadline: float
    ) -> None:
        self._unknowns, self._region, self._deadline = unknowns, region, deadline
        self._record = unknowns.record

    def sharpest(self, unknowns: Unknowns) -> Focus:
        """Each unknown in turn, deepest first, and once more if there are several."""
        best = self.at(unknowns, unknowns.prior[0])
        scanned = [*reversed(range(len(unknowns.ranged)))]
        scanned += [len(best.x) - 1] * (unknowns.has_delay and not unknowns.has_direct_wave)
        for number in scanned * min(len(scanned), 2):
            low, high = unknowns.bounds[number]
            steps = (
                int(np.ceil((high - low) / _SPEED_STEP))
                if number < len(unknowns.ranged)
                else _DELAY_STEPS
            )
            trials, step = np.linspace(low, high, min(max(steps, 2), _MOST_STEPS) + 1, retstep=True)
            for _ in range(1 + _ZOOMS):
                for trial in trials[(trials >= low) & (trials <= high)]:
                    if time.perf_counter() > self._deadline:
                        return best
                    other = self.at(
                        unknowns, np.where(np.arange(len(best.x)) == number, trial, best.x)
                    )
                    best = max(best, other, key=lambda focus: focus.sharpness)
                step /= 2
                trials = best.x[number] + step * np.array([-1, 1])
        return best

    def at(self, unknowns: Unknowns, x: Floats) -> Focus:
        echoes, rows, _ = self._chosen
        media, band = unknowns.media(x), echoes.band
        center, radius, extent = frame_of(
            self._part_of(self._region(x), self._chosen[2]), self._record.geometry.dimension
        )
        speed = media.speed_at(center)
        whole = self._geometry.through(media.layers(speed))
        times = (whole.origin_paths + whole.paths(center)) / speed + unknowns.offsets_s(x, rows)
        gates = (np.array(band.window_s) - times[:, None]) * speed / radius
        aperture = Aperture(whole.scaled(center, radius), gates, extent, np.eye(len(center)))
        k = 2 * np.pi * band.frequencies_hz[self._columns] * radius / speed
        if not len(aperture.observable.frame) or self._lookups(aperture, k) > 64 * MOST_LOOKUPS:
            return Focus(x, 0.0, 0.0, np.empty((0, len(center))))
        values = echoes.spectra[:, self._columns] * reduced_phasors(
            -np.outer(times * speed / radius, k)
        )
        points, powers, level = sharpest_peaks(Profiles(aperture, k, values), _PEAKS)
        return Focus(
            x,
            float(np.linalg.norm(powers)),
            float(powers.max(initial=0) / level),
            center + radius * points,
        )

    @cached_property
    def _columns(self) -> Integers:
        """The frequencies that matter, rising."""
        band = self._record.band
        inner = np.flatnonzero(band.weights > 0.5 * (band.size > 0))
        return inner[np.argsort(band.frequencies_hz[inner])]

    @cached_property
    def _geometry(self) -> Geometry:
        return self._record.geometry[self._chosen[1]]

    @cached_property
    def _chosen(self) -> tuple[Echoes, Integers, tuple[Floats, Floats] | None]:
        """The channels, and for a long scan the corners [d] of the stretch that is loudest."""
        record, array = self._record, self._record.array
        echoes, rows = record.of_points(some_of(record.live, _POOL))
        x = self._unknowns.prior[0]
        region, stretch = self._region(x), None
        if (
            array
            and (excess := self._cost(region, x, some_of(rows, _MOST_CHANNELS)) / MOST_LOOKUPS) > 1
        ):
            center, radius, extent = frame_of(region, record.geometry.dimension)
            sideways = np.abs(array.axes).max(axis=0) > 0.5
            halves = radius * extent.half_widths
            depth = abs((center - array.center) @ array.normal)
            late = echoes.band.times_s > record.direct_end_s - self._unknowns.delay_s(x)
            loudest = rows[np.argmax(np.sum(np.abs(echoes.table[:, late]) ** 4, axis=1))]
            place = array.center + array.midpoints[loudest] @ array.axes
            # An array sees a body from its whole length, so the loudest channel may be well aside.
            width = np.maximum(halves / excess ** (1 / len(array.axes)), array.separations.max())
            place = np.clip(
                place, center - (halves - width).clip(0), center + (halves - width).clip(0)
            )
            stretch = (
                np.where(sideways, place - width, -np.inf),
                np.where(sideways, place + width, np.inf),
            )
            apart = np.abs(array.center + array.midpoints[record.live] @ array.axes - place) - width
            if (
                not (near := np.all(apart[:, sideways] < depth, axis=1)).all()
                and near.sum() >= _FEWEST_CHANNELS
            ):
                echoes, rows = record.of_points(some_of(record.live[near], _POOL))
        some = some_of(np.arange(len(rows)), _MOST_CHANNELS)
        excess = self._cost(self._part_of(region, stretch), x, rows[some]) / MOST_LOOKUPS
        some = some_of(some, max(int(len(some) / max(excess, TINY)), _FEWEST_CHANNELS))
        return echoes[some], rows[some], stretch

    def _part_of(self, region: Region, stretch: tuple[Floats, Floats] | None) -> Region:
        if stretch is None:
            return region
        center, radius, extent = frame_of(region, len(stretch[0]))
        halves = radius * extent.half_widths
        return Box(np.clip(center - halves, *stretch), np.clip(center + halves, *stretch))

    def _cost(self, region: Region, x: Floats, rows: Integers) -> float:
        media, record = self._unknowns.media(x), self._record
        center, radius, extent = frame_of(region, record.geometry.dimension)
        speed = media.speed_at(center)
        geometry = record.geometry[rows].through(media.layers(speed)).scaled(center, radius)
        k = 2 * np.pi * record.band.frequencies_hz[self._columns] * radius / speed
        return self._lookups(Aperture(geometry, None, extent, np.eye(len(center))), k)

    @staticmethod
    def _lookups(aperture: Aperture, k: Floats) -> float:
        rays = _RAY_LOOKUPS * len(aperture.legs) if aperture.geometry.layers else 0
        return search_points(aperture.geometry, aperture.extent, k) * (len(aperture) + rays)
