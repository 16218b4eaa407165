"""The measurement without units: the region fits the unit ball, and the largest sample is one.

Every algorithm works on this form, so none can depend on the user's units or origin.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Complexes, Flags, Floats, Integers, waves
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.media import Media
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Extent, Region, frame_of
from mfmusic.core.inputs import FarField, Recording, Traces, geometry_of
from mfmusic.core.signals.traces import to_spectra

# Beyond these, phases or powers of the wavenumber lose all their digits in double precision.
_WIDEST_RATIO = 1e12
_LONGEST_LENGTH = 1e100
_SAME_WAVENUMBER = 1e-12
_FAR_AWAY = 1e6  # radii


@dataclass(frozen=True)
class ScaledData:
    """The live channels, at distinct rising wavenumbers, with phases referred to the centre.

    A point z of the region has the signal `spectrum` * exp(i k geometry.paths(z)).
    """

    wavenumbers: Floats  # [K], radians per radius
    repeats: Floats  # [K], how many samples were averaged into each column
    columns: Integers  # [the user's frequencies], the column that holds each
    geometry: Geometry  # about the region's centre, in radii
    extent: Extent
    values: Complexes  # [J][K]
    center_paths: Floats  # [J], in radii: the centre's whole path, less the extra path
    extra_paths: Floats  # [J], in radii
    wavenumber_power: float
    live: Flags  # [all channels], False where a channel holds only zeros
    center: Floats  # [d], in the user's unit of length
    radius: float  # from the centre to the region's farthest point, in that unit
    value_unit: float  # the user's value of a sample of one
    # Paths and wavenumbers are those of the medium at the centre. This is its speed, if known,
    wave_speed: float | None = None
    antennas_index: float = 1.0  # and this is that speed over the one at the antennas.
    # The rest is for traces alone.
    pulse: Floats | None = None  # [K], the magnitude of the echoes' spectrum, at most one
    gates: Floats | None = None  # [J][2]: an echo with a path outside is not in the values
    clipped_samples: int = 0
    # [2][d], a box of the user's. In a window of a long scan, others see better beyond it.
    judged: Floats | None = None

    @property
    def path_unit(self) -> float:
        """The user's length of a path of one, which is counted at the antennas' wave speed."""
        return self.radius / self.antennas_index

    @property
    def dimension(self) -> int:
        return int(self.center.size)

    @property
    def channel_numbers(self) -> Integers:
        """[J], the user's index of each live channel."""
        return np.flatnonzero(self.live)

    @cached_property
    def spectrum(self) -> Floats:
        """[K], at most one: what a small lossless body is expected to send."""
        if self.pulse is not None:
            return self.pulse
        powers: Floats = (self.wavenumbers / self.wavenumbers[-1]) ** self.wavenumber_power
        return np.asarray(powers / powers.max())

    @property
    def transfers(self) -> Floats:
        """[J][d], the gradients of the paths at the centre: the paper's a_j."""
        return self.geometry.transfers

    @cached_property
    def transfer_lengths(self) -> Floats:
        """[J], from 0 (forward) to 2 (backscatter)."""
        return np.asarray(np.linalg.norm(self.transfers, axis=1))

    @cached_property
    def observable_axes(self) -> Floats:
        """[s][d], orthonormal. The region is free, and a position shows, along these alone."""
        return self.geometry.observable_axes(self.extent)

    def is_judged(self, points: Floats) -> Flags:
        """[...]: whether a doubt about the scaled points [...][d] is this fit's to raise."""
        if self.judged is None:
            return np.ones(points.shape[:-1], dtype=bool)
        places = self.to_user(points)
        return np.asarray(np.all((places >= self.judged[0]) & (places <= self.judged[1]), axis=-1))

    def with_channels(self, chosen: Integers) -> Self:
        """Only these rows, in the order that they have."""
        chosen = np.sort(chosen)
        return replace(
            self,
            geometry=self.geometry[chosen],
            values=self.values[chosen],
            center_paths=self.center_paths[chosen],
            extra_paths=self.extra_paths[chosen],
            live=np.isin(np.arange(len(self.live)), self.channel_numbers[chosen]),
            gates=None if self.gates is None else self.gates[chosen],
        )

    def with_some_channels(self, count: int) -> Self:
        """The same ones each time, and at random: a regular choice would have grating lobes."""
        return self.with_channels(np.random.default_rng(0).permutation(len(self.values))[:count])

    def from_user(self, points: Floats) -> Floats:
        """The user's points [...][d], scaled. Absurdly distant ones are drawn in."""
        with np.errstate(over="ignore"):
            return np.asarray(((points - self.center) / self.radius).clip(-_FAR_AWAY, _FAR_AWAY))

    def to_user(self, points: Floats) -> Floats:
        """Scaled points [...][d] in the user's coordinates."""
        return self.center + self.radius * points


def live_channels(recording: Recording) -> Flags:
    """[J]. Silence everywhere is a measurement of an empty scene, not a broken instrument."""
    values = recording.values
    live = np.any(values != (values[:, :1] if isinstance(recording, Traces) else 0), axis=1)
    return np.asarray(live if live.any() else ~live)


def scale(recording: Recording, region: Region, less: NDArray[Any] | None = None) -> ScaledData:
    """Drop dead channels, sort the sweep or transform the traces, and remove the units.

    The recording's ranges and depths must be settled. The signals `less`, of the shape of its
    values, are taken out of those.
    """
    if isinstance(recording, FarField):
        whole = Geometry.of_directions(recording.incident, recording.receivers)
        extra_paths = np.zeros(len(whole))
    else:
        whole, extra_paths = geometry_of(recording.channels)
    center, radius, extent = frame_of(region, whole.dimension)
    _check_lengths(whole, center, radius, extent)
    wave_speed, index = None if isinstance(recording, FarField) else recording.wave_speed, 1.0
    if wave_speed and not isinstance(recording, FarField) and recording.layers:
        media = Media.of(wave_speed, recording.layers, whole.dimension)
        index, wave_speed = media.speed_at(center) / wave_speed, media.speed_at(center)
        whole, extra_paths = whole.through(media.layers(wave_speed)), extra_paths * index
    live = live_channels(recording)
    geometry = whole[live].scaled(center, radius)
    center_paths = (whole.origin_paths + whole.paths(center))[live]
    offsets = center_paths + extra_paths[live]

    pulse, gates, clipped = None, None, 0
    if isinstance(recording, Traces):
        assert wave_speed
        step, power = wave_speed / recording.sample_rate_hz / radius, 0.0
        wanted = _wanted_paths(geometry, extent, center_paths / radius, step)
        gated = to_spectra(
            recording if live.all() else replace(recording, values=recording.values[live]),
            (offsets[:, None] + radius * wanted) / wave_speed,
            None if less is None else less[live],
        )
        wavenumbers, values = 2 * np.pi * gated.frequencies_hz / wave_speed, gated.values
        gates = (gated.gates_s * wave_speed - offsets[:, None]) / radius
        pulse, clipped, order = gated.pulse, gated.clipped_samples, np.arange(len(wavenumbers))
    else:
        signals = recording.values if less is None else recording.values - less
        order = np.argsort(recording.wavenumbers, kind="stable")
        wavenumbers, power = recording.wavenumbers[order] / index, recording.wavenumber_power
        values = np.asarray(signals[np.ix_(live, order)], dtype=np.complex128)
    _check_wavelengths(wavenumbers, radius, center, offsets, extent)
    values = np.ascontiguousarray(values)
    parts = values.view(np.float64)
    value_unit = float(np.abs(parts).max(initial=0.0)) or 1.0
    parts /= value_unit

    wavenumbers, repeats, values = _without_repeats(wavenumbers, values)
    if offsets.any():
        values *= waves(-offsets, wavenumbers)
    return ScaledData(
        wavenumbers=wavenumbers * radius,
        repeats=repeats,
        columns=np.repeat(np.arange(len(repeats)), repeats.astype(np.intp))[np.argsort(order)],
        geometry=geometry,
        extent=extent,
        values=values,
        center_paths=center_paths / radius,
        extra_paths=extra_paths[live] / radius,
        wavenumber_power=power,
        live=live,
        center=center,
        radius=radius,
        value_unit=value_unit,
        pulse=pulse,
        gates=gates,
        wave_speed=wave_speed,
        antennas_index=index,
        clipped_samples=clipped,
    )


def _wanted_paths(geometry: Geometry, extent: Extent, center_paths: Floats, step: float) -> Floats:
    """[J][2]. Channels that may share a standing echo get one gate, so that they share it still."""
    bounds = geometry.path_bounds(extent) + center_paths[:, None]
    classes = geometry.separation_classes(step / 4)
    shared = np.tile([np.inf, -np.inf], (classes.max() + 1, 1))
    np.minimum.at(shared[:, 0], classes, bounds[:, 0])
    np.maximum.at(shared[:, 1], classes, bounds[:, 1])
    # An antenna that moves far in range would need a gate many times the region's depth.
    affordable = np.ptp(shared, axis=1).max() < 3 * np.ptp(bounds, axis=1).max()
    return np.asarray((shared[classes] if affordable else bounds) - center_paths[:, None])


def _without_repeats(wavenumbers: Floats, values: Complexes) -> tuple[Floats, Floats, Complexes]:
    firsts = np.flatnonzero(np.diff(wavenumbers, prepend=0.0) > _SAME_WAVENUMBER * wavenumbers)
    if len(firsts) < 2:
        raise InputError("measurement", "all frequencies are the same; give at least two")
    repeats = np.diff(firsts, append=len(wavenumbers)).astype(np.float64)
    if len(firsts) < len(wavenumbers):
        values = np.add.reduceat(values, firsts, axis=1)
        values /= repeats
    return wavenumbers[firsts], repeats, values


def _size_field(extent: Extent) -> str:
    return "region.radius" if extent.is_ball else "region"


def _check_lengths(geometry: Geometry, center: Floats, radius: float, extent: Extent) -> None:
    if not 1 / _LONGEST_LENGTH < radius < _LONGEST_LENGTH:
        raise InputError(
            _size_field(extent), f"a radius of {radius:g} is out of all proportion; check its unit"
        )
    farthest = max(float(np.abs(center).max()), float(geometry.origin_paths.max()))
    if farthest > _LONGEST_LENGTH or (not geometry.is_far and farthest > _WIDEST_RATIO * radius):
        raise InputError(
            "region.center" if extent.is_ball else "region",
            "it is out of all proportion far from the origin or the antennas; check units",
        )


def _check_wavelengths(
    wavenumbers: Floats, radius: float, center: Floats, offsets: Floats, extent: Extent
) -> None:
    lowest, highest = float(wavenumbers.min()), float(wavenumbers.max())
    if highest > _WIDEST_RATIO * lowest:
        raise InputError(
            "measurement", "the frequencies span over twelve decades; leave out those near zero"
        )
    if not 1 / _WIDEST_RATIO < highest * radius < _WIDEST_RATIO:
        raise InputError(
            _size_field(extent),
            f"a radius of {radius:g} is out of all proportion to the shortest wavelength, "
            f"{2 * np.pi / highest:g}; give both in the same unit of length",
        )
    if float(np.abs(center).max()) * highest > _WIDEST_RATIO:
        raise InputError(
            "region.center" if extent.is_ball else "region",
            "it is too many wavelengths from the origin; check units",
        )
    if float(np.abs(offsets).max()) * highest > 4 * _WIDEST_RATIO:
        raise InputError(
            "measurement", "the antennas or extra_path are too many wavelengths away; check units"
        )
