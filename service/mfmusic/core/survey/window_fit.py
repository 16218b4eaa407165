"""The fit of one window. It needs nothing of the others, so it may run anywhere."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.media import Layer
from mfmusic.core.geometry.regions import Box
from mfmusic.core.geometry.scan import Scan
from mfmusic.core.imaging.axes import MUSIC_INDICATORS
from mfmusic.core.imaging.backprojection import backprojection
from mfmusic.core.imaging.procedure import MusicSettings
from mfmusic.core.imaging.profiles import Profiles
from mfmusic.core.inputs import Spectra, Traces
from mfmusic.core.reconstruction import by_fit
from mfmusic.core.results import Backprojection, FittedReconstruction, Peaks, Reconstruction
from mfmusic.core.scaled import ScaledData, scale
from mfmusic.core.site.finding import Site, described_site
from mfmusic.core.survey.tiling import Window, part_of

_PULSE_CELLS = 4  # that an echo lasts after its peak, with the taper at a record's end
_FEWEST_SAMPLES = 32


@dataclass(frozen=True)
class Piece:
    """A window with its share of the recording, and what is asked of it."""

    window: Window
    recording: Spectra | Traces
    region: Box | None  # None only while the scan's own is being found
    layers: tuple[Layer, ...] = ()  # to go by, if it does not show a surface that is to be found
    music: MusicSettings = field(default_factory=MusicSettings)
    indicators: tuple[str, ...] = ()
    axes: tuple[Floats, ...] = ()  # [d][n]: the grid's points in its core, which may be none

    def site(self) -> Site:
        try:
            site = described_site(self.recording, self.region)
            assert site.unknowns
            site.unknowns.media(site.x)
        except InputError:
            if not self.layers:
                raise
            site = described_site(replace(self.recording, layers=self.layers), self.region)
        described = {each.name: getattr(site, each.name) for each in fields(site)}
        return _WindowSite(**described, window=self.window)


@dataclass(frozen=True)
class Findings:
    """Of one window. Its grids are in a unit that all windows share."""

    window: Window
    result: Reconstruction
    energy: float  # of the samples of its own channels
    gain: float | None  # the backprojection's height for a strength of one; None without bodies

    @property
    def positions(self) -> Floats:
        """[M][d]"""
        points = [body.position for body in self.result.scatterers]
        return np.reshape(points, (-1, self.window.core.shape[1]))


@dataclass(frozen=True)
class _WindowSite(Site):
    window: Window | None = None

    @cached_property
    def data(self) -> ScaledData:
        """Traces end with the last echo from within reach, or they would hear the whole scan."""
        assert self.unknowns
        assert self.window
        recording, record, region = self.recording, self.unknowns.record, self.region
        less = record.planes_as_recorded
        if isinstance(recording, Traces) and isinstance(region, Box):
            media, bounds = self.unknowns.media(self.x), np.array([region.lower, region.upper])
            end_s = Scan(record.geometry).latest_s(bounds, media, self.window.margin)
            end_s += record.extra_paths.max() / media.speeds[0] + _PULSE_CELLS * record.band.cell_s
            length = (end_s - recording.start_time_s) * recording.sample_rate_hz
            if _FEWEST_SAMPLES < length < recording.values.shape[1]:
                recording = replace(recording, values=recording.values[:, : int(length)])
                less = None if less is None else less[:, : int(length)]
        return replace(scale(recording, region, less), judged=self.window.core)


def fit_window(piece: Piece, deadline: float) -> Findings:
    site, window = piece.site(), piece.window
    # A window between two points of the grid still has peaks to give.
    middle = site.data.center
    axes = [a if len(a) else middle[n : n + 1] for n, a in enumerate(piece.axes)]
    names = [name for name in MUSIC_INDICATORS if name in piece.indicators]
    result, for_picture = by_fit(
        site, piece.music, None, axes, names, lambda stage, share: None, deadline, None
    )
    assert isinstance(result, FittedReconstruction)
    data, corrected = site.data, for_picture()
    energy = float(np.sum(np.abs(data.values[window.own] * _unit_of(data)) ** 2 @ data.repeats))
    found = Findings(window, replace(result, residual=None), energy, None)

    if strengths := [body.strength or 0.0 for body in result.scatterers]:
        heights = _heights(corrected, found.positions)
        found = replace(found, gain=float(heights.sum() / (sum(strengths) + TINY)))

    instrument, summed = result.instrument, None
    if instrument and instrument.clipped_samples:
        assert isinstance(site.recording, Traces)
        own = scale(part_of(site.recording, window.own), site.region)
        instrument = replace(instrument, clipped_samples=own.clipped_samples)
    if "backprojection" in piece.indicators:
        summed = _backprojection(corrected, axes, max(len(strengths), 1))
    return replace(
        found, result=replace(found.result, instrument=instrument, backprojection=summed)
    )


def _unit_of(data: ScaledData) -> float:
    """Of a sum over the frequencies. Those of traces are closer together in a longer gate."""
    step = 1.0 if data.gates is None else np.diff(data.wavenumbers[:2]).item() / data.radius
    return data.value_unit * step


def _heights(data: ScaledData, points: Floats) -> Floats:
    """[n], of the backprojection at the user's points [n][d]."""
    profiles = Profiles.of(data)
    sums = profiles.at(profiles.aperture.paths(data.from_user(points)))[..., 0].sum(axis=0)
    return np.asarray(np.abs(sums) * _unit_of(data))


def _backprojection(data: ScaledData, axes: list[Floats], count: int) -> Backprojection:
    """In the shared unit, and not as shares of the window's own maximum."""
    summed = backprojection(data, axes, count, lambda share: None)
    top = np.unravel_index(np.argmax(summed.grid), summed.grid.shape)
    highest = [axis[index] for axis, index in zip(axes, top, strict=True)]
    heights = _heights(data, np.vstack([highest, summed.peaks.positions]))
    peaks = Peaks(summed.peaks.positions, heights[1:])
    return Backprojection(peaks, axes, summed.grid * np.float32(heights[0]))
