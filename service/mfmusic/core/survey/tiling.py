"""Whether a scan is long, and where it is cut.

    |  margin  |        core        |  margin  |     the channels of one window

The cores do not overlap, and each window answers for the bodies in its own. The margin is the
antennas' reach, so such a body is seen from all the channels that have much to tell of it. A fit
takes about the square of its width, so (core + 2 margin)^2 / core is least at a core of 2 margins.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Self, TypeVar

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.core.fit.search.thinning import MOST_SEARCHED_SAMPLES
from mfmusic.core.geometry.media import Media, speeds_of
from mfmusic.core.geometry.regions import Box, Region, frame_of
from mfmusic.core.geometry.scan import Scan
from mfmusic.core.inputs import Recording, Spectra, Traces, geometry_of, some_channels
from mfmusic.core.scaled import live_channels
from mfmusic.core.signals.conditioning import conditioned
from mfmusic.core.signals.echoes import Band, Echoes
from mfmusic.core.signals.traces import require_length
from mfmusic.core.site.record import some_of
from mfmusic.core.survey.footprint import fades_within

Scanned = TypeVar("Scanned", bound=Spectra | Traces)

_MARGINS_A_WINDOW = 4
# Side by side. A fit of n of them takes n^2, and the 2 n - 1 that overlap gain little below this.
_FEWEST_WINDOWS = 2
# Of a window. In fewer, a standing echo or a beam cannot be told from the bodies.
FEWEST_CHANNELS, _FEWEST_WAVELENGTHS = 32, 24
# Beyond the core. A body that is farther still is faint, and is fitted as any outside a region is.
_HEARD_MARGINS = 1.5
_BAND_CHANNELS = 96
# Of a window of a plane scan: with 64 frequencies each, what a search takes without thinning them.
_MOST_CHANNELS = MOST_SEARCHED_SAMPLES // 64


@dataclass(frozen=True)
class Window:
    """Boxes are [2][d]: the lowest coordinates and the highest."""

    core: Floats  # endless where no other window follows
    heard: Floats  # where the bodies are sought whose echoes its channels hold
    margin: float
    # So far beyond the core, a body is still heard from all sides, or from half a margin away.
    stand_in: float
    rows: Integers  # its live channels
    own: Integers  # which of `rows` stand over the core

    def region_in(self, bounds: Floats) -> Box:
        """Its part of the region."""
        return Box(*self.heard.clip(*bounds))

    def depths_of(self, points: Floats) -> Floats:
        """[...]: how far within the core the points [...][d] are. Negative outside."""
        return np.asarray(np.minimum(points - self.core[0], self.core[1] - points).min(axis=-1))


@dataclass(frozen=True)
class Tiling:
    scan: Scan  # of the live channels
    live: Integers  # their numbers
    bounds: Floats | None  # [2][d], of the region
    margin: float
    wavelength: float = 0.0  # in the middle of the band, in the fastest medium
    reach: float = np.inf  # of the antennas; the margin is wider where a window would be small
    is_narrowed: bool = False  # to a beam that the data show

    @classmethod
    def of_long(cls, recording: Recording, region: Region | None) -> Self | None:
        """None unless this is a long scan. For most others that takes no look at a sample."""
        if not isinstance(recording, Spectra | Traces) or not isinstance(region, Box | None):
            return None
        channels = len(recording.values)
        if channels <= _FEWEST_WINDOWS * FEWEST_CHANNELS:
            return None
        if not (scan := Scan.of(geometry_of(recording.channels)[0])):
            return None
        bounds = None if region is None else bounds_of(region, scan.geometry.dimension)
        if not cls(scan, np.arange(channels), bounds, scan.separations.max() / 2).is_long:
            return None
        tiling = cls.of(recording, bounds)
        return tiling if tiling.is_long else None

    @classmethod
    def of(cls, recording: Spectra | Traces, bounds: Floats | None) -> Self:
        """Whatever is left open counts as that which makes the windows widest."""
        live = np.flatnonzero(live_channels(recording))
        geometry, extra_paths = geometry_of(recording.channels)
        scan, media = Scan(geometry[live]), _fastest_media(recording)
        band = _echoes_of(recording, some_of(live, _BAND_CHANNELS)).band
        end_s = band.window_s[1] - extra_paths.min() / media.speeds[0]
        if isinstance(recording, Traces) and recording.start_time_range_s:
            end_s += recording.start_time_range_s[1] - recording.start_time_s
        wavelength = float(media.speeds.max()) / band.carrier_hz
        # A window of a plane scan holds its channels and wavelengths in two directions.
        *_, across, along = np.sort(np.ptp(scan.span, axis=0))
        is_plane = scan.geometry.dimension == 3 and across > _FEWEST_WAVELENGTHS**0.5 * wavelength
        root = 0.5 if is_plane else 1.0
        step = float((along * across if is_plane else along) / len(live)) ** root
        width = max(FEWEST_CHANNELS**root * step, _FEWEST_WAVELENGTHS**root * wavelength)
        reach, least = scan.reach(bounds, media, end_s), width / _MARGINS_A_WINDOW
        whole = cls(scan, live, bounds, max(reach, least), wavelength, reach)
        if not is_plane or len(live) <= _MOST_CHANNELS:
            return whole
        # A random share of a wide window's channels leaves a narrow beam too few for each body.
        # A focus needs the first Fresnel zone, of the radius sqrt(wavelength depth / 2).
        affordable = _MOST_CHANNELS**root * step / _MARGINS_A_WINDOW
        margin = max(affordable, np.sqrt(wavelength * reach / 2), least, scan.separations.max())
        if margin >= whole.margin:
            return whole
        rows = some_of(np.arange(len(live)), 4 * _MOST_CHANNELS)
        echoes, slowest = _echoes_of(recording, live[rows]), float(media.speeds.min())
        if fades_within(_HEARD_MARGINS * margin, echoes, scan.places[rows], slowest):
            return replace(whole, margin=float(margin), is_narrowed=True)
        return whole

    @cached_property
    def covered(self) -> Floats:
        """[2][d]: the part of the region that the scan passes over. It has no depth."""
        covered = (
            self.scan.span.copy() if self.bounds is None else self.scan.span.clip(*self.bounds)
        )
        covered[:, self.scan.depth_axis(self.bounds)] = 0
        return covered

    @property
    def is_long(self) -> bool:
        lengths, width = np.ptp(self.covered, axis=0), _MARGINS_A_WINDOW * self.margin
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            windows = np.prod(np.fmax(lengths / width, 1))
        return bool(windows > (1 if self.is_narrowed else _FEWEST_WINDOWS))

    @cached_property
    def _cells(self) -> list[Window]:
        spare = self.margin * np.array([[-1], [1]])
        cuts = []
        for low, high in (self.covered - spare).T:  # The ends of the scan need no margin.
            count = max(int(np.ceil((high - low) / (2 * self.margin))), 1)
            cuts.append([-np.inf, *np.linspace(low, high, count + 1)[1:-1], np.inf])
        # Channels far beyond the region's ends hear nothing of it, nor do any of what lies far
        # beyond the scan's.
        near = np.where(np.ptp(self.covered, axis=0) > 0, self.covered + spare, spare * np.inf)
        cells, stand_in = [], self.margin - min(self.reach, self.margin / 2)
        for edges in product(*map(pairwise, cuts)):
            core = np.array(edges).T
            rows = self.scan.channels_within((core + spare).clip(*near))
            places = self.scan.places[rows]
            own = np.flatnonzero(np.all((places >= core[0]) & (places < core[1]), axis=1))
            heard = (core + _HEARD_MARGINS * spare).clip(*near)
            cells.append(Window(core, heard, self.margin, stand_in, self.live[rows], own))
        return cells

    @cached_property
    def windows(self) -> list[Window]:
        """In the order of their coordinates."""
        return [cell for cell in self._cells if not _is_gap(cell)]

    @cached_property
    def gaps(self) -> list[Window]:
        """Where the scan was broken off, or its traces are dead."""
        return [cell for cell in self._cells if _is_gap(cell)]


def _is_gap(window: Window) -> bool:
    return not len(window.own) or len(window.rows) < FEWEST_CHANNELS / _MARGINS_A_WINDOW


def bounds_of(box: Box, dimension: int) -> Floats:
    """[2][d]"""
    frame_of(box, dimension)  # It refuses a bad one.
    return np.array([box.lower, box.upper], dtype=np.float64)


def part_of(recording: Scanned, rows: Integers) -> Scanned:
    channels = some_channels(recording.channels, rows)
    return replace(recording, channels=channels, values=recording.values[rows])


def _echoes_of(recording: Spectra | Traces, rows: Integers) -> Echoes:
    part, every = part_of(recording, rows), np.arange(len(rows))
    if isinstance(part, Traces):
        require_length(part)
        part = conditioned(part)
    return Echoes.of(part, Band.of(part, some_of(every, _BAND_CHANNELS)), every)


def _fastest_media(recording: Spectra | Traces) -> Media:
    own = recording.wave_speed_range or (recording.wave_speed or 1.0,) * 2
    tops = [speeds_of(layer.wave_speed, layer.wave_speed_range)[1] for layer in recording.layers]
    media = Media.of(own[1], recording.layers, geometry_of(recording.channels)[0].dimension)
    return replace(media, speeds=np.array([own[1], *tops]))
