"""From a recording that leaves things open to one that is described exactly, with its region."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Self

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.media import Media
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Region, frame_of
from mfmusic.core.inputs import FarField, Recording, Spectra, Traces, geometry_of, with_extra_paths
from mfmusic.core.learnt import LearntModel
from mfmusic.core.scaled import ScaledData, scale
from mfmusic.core.signals.conditioning import analytic, conditioned, is_beat_signal
from mfmusic.core.signals.traces import require_length
from mfmusic.core.site.bounded_region import bounded_region, region_of_far_sweep
from mfmusic.core.site.flat_echoes import FlatEcho
from mfmusic.core.site.focusing import Focusing
from mfmusic.core.site.record import DIRECT_CELLS, Record
from mfmusic.core.site.unknowns import Unknowns

_CUT_CELLS = 1.25  # from a record's start: its taper, and a little of the pulse


@dataclass(frozen=True)
class Site:
    """One description of a recording: the unknowns have the values x."""

    given: Recording
    given_region: Region | None
    unknowns: Unknowns | None = None  # None for the paper's far field, which leaves nothing open
    x: Floats = field(default_factory=lambda: np.empty(0))  # [P]
    was_real: bool = False  # a sweep whose imaginary parts have been supplied
    # From the last frame, if this one is to go on from it.
    band_hz: tuple[float, float] | None = None
    learnt: LearntModel | None = None

    def region_at(self, x: Floats) -> Region:
        if self.given_region is not None:
            return self.given_region
        if self.unknowns:
            return bounded_region(self.unknowns, x)
        given = self.given
        assert isinstance(given, FarField)
        return region_of_far_sweep(
            Geometry.of_directions(given.incident, given.receivers), given.wavenumbers
        )

    @cached_property
    def region(self) -> Region:
        return self.region_at(self.x)

    @cached_property
    def recording(self) -> Recording:
        """Described exactly."""
        if not self.unknowns:
            return self.given
        exact, record = self.unknowns.settled(self.x), self.unknowns.record
        if not exact.layers:
            return exact
        media = self.unknowns.media(self.x)
        _require_order(media, self.region, record.geometry)
        return _with_statics(exact, record, media)

    @cached_property
    def data(self) -> ScaledData:
        """Without the echoes of planes."""
        less = self.unknowns.record.planes_as_recorded if self.unknowns else None
        recording = self.recording
        if self.band_hz and isinstance(recording, Traces):
            recording = replace(recording, band_hz=self.band_hz)
        return scale(recording, self.region, less)

    @property
    def can_focus(self) -> bool:
        """Far fields fix only distance over speed."""
        return bool(
            self.unknowns and (self.unknowns.layers or not self.unknowns.record.geometry.is_far)
        )

    @property
    def narrowing(self) -> float:
        """About the share of a range that focusing leaves open: as much as real probes feign."""
        return 0.15 if self.can_focus else 1.0

    def at(self, x: Floats) -> Self:
        return replace(self, x=x)

    def focusing(self, deadline: float) -> Focusing:
        assert self.unknowns
        return Focusing(self.unknowns, self.region_at, deadline)


def find_site(recording: Recording, region: Region | None, deadline: float = inf) -> Site:
    """With the values that focus best. After the `deadline`, with the best so far."""
    site = described_site(recording, region)
    if not site.unknowns or not len(site.x) or not site.can_focus:
        return site
    return site.at(site.focusing(deadline).sharpest(site.unknowns).x)


def described_site(
    recording: Recording, region: Region | None, planes: list[FlatEcho] | None = None
) -> Site:
    """With each range at its middle. The echoes of `planes` are sought, unless they are given."""
    if isinstance(recording, FarField):
        return Site(recording, region)
    was_real = False
    if isinstance(recording, Traces):
        require_length(recording)
        recording = conditioned(recording)
    elif np.ptp(recording.wavenumbers) == 0:
        raise InputError("measurement", "all frequencies are the same; give at least two")
    elif was_real := is_beat_signal(recording):
        recording = analytic(recording)
    dimension = geometry_of(recording.channels)[0].dimension
    towards, free_axes = None, np.ones(dimension)
    if region is not None:
        towards, _, extent = frame_of(region, dimension)
        free_axes = extent.is_free
    record, delays, has_direct_wave = Record(recording, towards, planes), (0.0, 0.0), False
    if isinstance(recording, Traces) and recording.start_time_range_s:
        low, high = np.array(recording.start_time_range_s) - recording.start_time_s
        direct, cell = record.first_arrival, record.band.cell_s
        delay = direct.separation / record.speed - direct.time_s if direct else inf
        if direct and low - cell < delay < high + cell:
            # Of a pulse that the record's start has cut, the true peak is earlier than it seems.
            has_direct_wave = direct.time_s - record.band.window_s[0] > _CUT_CELLS * cell
            if not has_direct_wave and delay + cell > low and delay < high:
                low, high = max(low, delay), min(high, delay + DIRECT_CELLS * cell)
            # Planes are sought on a clock that is nearly right.
            recording = replace(recording, start_time_s=recording.start_time_s + delay)
            record, low, high = Record(recording, towards, planes), low - delay, high - delay
        delays = float(low), float(high)
    unknowns = Unknowns(
        record, record.own_speeds, recording.layers, delays, has_direct_wave, free_axes=free_axes
    )
    return Site(recording, region, unknowns, unknowns.prior[0], was_real)


def _with_statics(exact: Spectra | Traces, record: Record, media: Media) -> Spectra | Traces:
    """A scanner's height wavers, and the first surface's echo shows by how much."""
    if not record.array or record.classes.any() or not (layers := media.layers(1.0)):
        return exact
    time_s = -2 * layers.heights(record.array.center)[0] / media.speeds[0]
    for echo in record.flat_echoes:
        if (
            abs(echo.time_s - time_s) < record.band.cell_s
            and (delays := record.wavering_s(echo)).any()
        ):
            extra = record.extra_paths + delays * media.speeds[0]
            return replace(exact, channels=with_extra_paths(exact.channels, extra))
    return exact


def _require_order(media: Media, region: Region, geometry: Geometry) -> None:
    """Each plane lies beyond the one before, all across the region."""
    center, radius, extent = frame_of(region, geometry.dimension)
    depths = media.depths + (center + radius * extent.lattice)[:, :-1] @ media.slopes.T
    for number in 1 + np.flatnonzero((np.diff(depths, axis=1) <= 0).any(axis=0)):
        crosses = (depths[:, number] > depths[:, number - 1]).any()
        raise InputError(
            f"layers.{number}.{'slope' if crosses else 'depth'}",
            "this layer crosses the one before it within the region; correct a slope, or search a "
            "smaller region"
            if crosses
            else "this layer begins above the one before it; give them in order of depth",
        )
