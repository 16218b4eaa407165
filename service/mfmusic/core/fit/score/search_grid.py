"""The grid on which a region is searched, and the threshold that its size sets.

A channel's match depends on the path alone. So it is tabulated once as a range profile, and a
point then costs one look-up a channel, whatever the geometry.
"""

import weakref
from collections.abc import Iterator
from functools import cached_property
from math import log2
from typing import Any

import numpy as np

from mfmusic.core.arrays import Floats, Integers, Phasors, Singles, phasors, reduced_phasors
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.illumination import Pattern, one_way, recorded
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.score.lookup import Lookup
from mfmusic.core.fit.score.range_transform import RangeTransform
from mfmusic.core.geometry.antennas import Legs
from mfmusic.core.geometry.regions import Extent
from mfmusic.core.geometry.resolution import search_spacings, wave_vector_spread
from mfmusic.core.maxima import neighbourhood_maximum

# In standard deviations of k. The nearest entry of a profile then keeps 97% of a peak's power.
_TABLE_STEP = 0.6
_BLOCK_LOOKUPS = 1 << 17
_KEPT_LOOKUPS = 1 << 24
# A grid only has to show where to look, so beyond so many look-ups it uses some channels only.
_ENOUGH_LOOKUPS, _FEWEST_CHANNELS = 1 << 22, 64
_QUICK = 4  # times fewer look-ups, which show a peak that is far above the noise as well
_SINGLE_PHASE = 1e4  # radians across a radius: single precision keeps them to a hundredth
_PROBES = 200
FALSE_ALARMS = 0.001  # the share of measurements in which noise or grain passes for a body


def evidence_of(power: float) -> float:
    """In nats, for one coefficient whose power is this many times the noise's."""
    return float(power - 1 - np.log(power))


class SearchGrid:
    """The points of a region, as finely as the band `powers` [K] resolves it."""

    def __init__(self, samples: Samples, powers: Floats, extent: Extent, size: float) -> None:
        """`size` scales `extent`, to search beyond the region."""
        # The samples keep their grids, and a cycle would hold all their arrays after the fit.
        self._samples, self._extent, self._size = weakref.ref(samples), extent, size
        self.band = slice(0, int(np.flatnonzero(powers)[-1]) + 1)
        k, self._powers = samples.wavenumbers[self.band], powers[self.band] / powers.sum()
        geometry, axes = samples.geometry, samples.axes
        self.spacings = search_spacings(geometry, samples.extent, axes, k, self._powers)
        self.carrier = float(self._powers @ k)
        self._precision: Any = np.float32 if self.carrier * size < _SINGLE_PHASE else np.float64
        self.step = _TABLE_STEP / np.sqrt(self._powers @ (k - self.carrier) ** 2 + 1)
        # Echoes and delayed bodies lie beyond the region's own paths.
        bounds = samples.path_bounds
        spare = max(size - 1, 0.5) * max(np.ptp(bounds, axis=1).max() / 2, 8 * self.step)
        ends = bounds + np.array([-spare, spare]) if samples.gates is None else samples.gates
        self._starts = ends[:, 0] - 2 * self.step
        self._length = int(np.ptp(ends, axis=1).max() / self.step) + 5
        self._transform = RangeTransform(k - self.carrier, self.step, self._length)
        self._shifts = phasors(np.outer(self._starts, self.carrier - k))
        self._lookups: dict[int, tuple[Pattern, list[tuple[Integers, Lookup]]]] = {}

    @property
    def samples(self) -> Samples:
        samples = self._samples()
        assert samples
        return samples

    @cached_property
    def cells(self) -> float:
        """How many places in the region can be told apart."""
        samples, dimension = self.samples, len(self.spacings)
        geometry, k = samples.geometry, samples.wavenumbers[self.band]
        gradients = geometry.gradients(samples.extent.probes[: 1 if geometry.is_far else None])
        spread = wave_vector_spread(gradients @ samples.axes.T, k, self._powers)
        halves = samples.extent.support(samples.axes)
        # Nothing finer than the region itself is told apart along an axis.
        density = np.sqrt(np.linalg.det(spread * np.outer(halves, halves) + np.eye(dimension)))
        volume = (
            (2, np.pi, 4 * np.pi / 3)[dimension - 1] if samples.extent.is_ball else 2**dimension
        )
        return float(volume * density.mean() / np.pi ** (dimension / 2))

    @cached_property
    def threshold(self) -> float:
        """The evidence (nats) that noise reaches somewhere once in 1,000 measurements.

        From the expected Euler characteristic of a chi-squared field with two degrees of freedom.
        """
        level = 10.0
        for _ in range(5):
            level = np.log((1 + self.cells * level ** (len(self.spacings) / 2)) / FALSE_ALARMS)
        return evidence_of(level)

    @cached_property
    def _axes(self) -> list[Floats]:
        halves = self._size * self._extent.support(self.samples.axes)
        steps = np.ceil(halves / self.spacings).astype(int)
        return [np.linspace(-half, half, 2 * n + 1) for half, n in zip(halves, steps, strict=True)]

    @cached_property
    def lookups(self) -> int:
        """About how many one image takes."""
        return int(np.prod([len(axis) for axis in self._axes])) * len(self._channels)

    @property
    def is_wide(self) -> bool:
        """Whether its look-ups are too many to keep."""
        return self.lookups > _KEPT_LOOKUPS

    @cached_property
    def _channels(self) -> Integers:
        return self._some_channels(_ENOUGH_LOOKUPS, _FEWEST_CHANNELS)

    @cached_property
    def quick_channels(self) -> Integers | None:
        """For a first look, if that saves half."""
        fewest = _FEWEST_CHANNELS // _QUICK if self.is_wide else _FEWEST_CHANNELS
        some = self._some_channels(_ENOUGH_LOOKUPS // _QUICK, fewest)
        return some if 2 * len(some) <= len(self._channels) else None

    def _some_channels(self, lookups: int, fewest: int) -> Integers:
        count, points = len(self._starts), int(np.prod([len(axis) for axis in self._axes]))
        wanted = max(lookups // points, fewest)
        # At random, since a regular choice from a regular array has grating lobes.
        return np.sort(np.random.default_rng(0).permutation(count)[:wanted])

    def _blocks(self, channels: int) -> Iterator[tuple[Integers, Floats]]:
        """The flat indices and the points [n][d] of the grid within the region."""
        *leading, last = self._axes
        axes, lines = self.samples.axes, int(np.prod([len(axis) for axis in leading]))
        size = max(64, _BLOCK_LOOKUPS // channels)
        along = np.outer(axes[-1], last - last[0])  # [d][n], from the start of a line
        for start in range(0, lines, size // len(last) + 1):
            flat = len(last) * np.arange(start, min(start + size // len(last) + 1, lines))
            # NumPy is quickest along the contiguous axis, so that should be the long one.
            points = (self._points(flat).T[..., None] + along[:, None]).reshape(len(along), -1)
            excess = self._extent.excess(points.T / self._size)
            near = np.flatnonzero(excess <= self.spacings.max() / 2)
            for part in np.array_split(near, len(near) // (2 * size) + 1) if len(near) else ():
                yield flat[0] + part, points.take(part, axis=1).T

    def _points(self, flat: Integers) -> Floats:
        index = np.unravel_index(flat, [len(axis) for axis in self._axes])
        coordinates = [axis[i] for axis, i in zip(self._axes, index, strict=True)]
        return np.asarray((self.samples.axes.T @ np.array(coordinates)).T)

    def _lookup(self, points: Floats, pattern: Pattern, channels: Integers) -> Lookup:
        samples, geometry = self.samples, self.samples.geometry
        if samples.gates is not None:
            # In a long scan, most traces end before an echo from these points would arrive.
            middle = points.mean(axis=0)
            nearest = geometry.paths(middle) - 2 * np.linalg.norm(points - middle, axis=1).max()
            heard = nearest[channels] < samples.gates[channels, 1]
            channels = channels[heard] if heard.any() else channels[:1]
        samples.effort.spend_on_lookups(5 * len(points) * len(channels), wide=self.is_wide)
        if geometry.is_far:
            paths = (geometry.transfers[channels] @ points.T).astype(self._precision).T
            weights = self.phases(paths).T
        else:
            paths, weights = self._by_legs(points, pattern, channels)
        squares = None
        if samples.gates is not None or not geometry.is_far:
            if samples.gates is not None:
                weights *= recorded(samples, paths, channels).T
            squares = np.abs(weights) ** 2
            # Each point's envelope has a mean square of one, over all the grid's channels.
            scales = len(self._channels) / (squares.sum(axis=0) + np.float32(1e-12))
            squares *= scales
            weights *= np.sqrt(scales)
        return Lookup(channels, self.columns(paths, channels).T, weights, squares)

    def _by_legs(
        self, points: Floats, pattern: Pattern, channels: Integers
    ) -> tuple[Singles, Phasors]:
        """The paths [n][C] and the weights [C][n], from each distinct antenna's share of them."""
        samples, at = self.samples, points.astype(self._precision)
        out, back, (emitters, receivers) = samples.geometry.legs(
            at, at, pattern.beam_aim, samples.wavelength, channels
        )

        def weights(legs: Legs) -> Phasors:
            return np.asarray(self.phases(legs.lengths) * one_way(samples, pattern, legs)).T

        sent = weights(out)
        heard = sent if back is out else weights(back)
        paths = out.lengths.T[emitters] + back.lengths.T[receivers]
        return paths.T, sent[emitters] * heard[receivers]

    def phases(self, paths: Floats | Singles) -> Phasors:
        """What the profiles leave out so as to vary slowly."""
        phases: Any = paths * -self.carrier
        return phasors(phases) if paths.dtype == np.float32 else reduced_phasors(phases)

    def columns(
        self, paths: Floats | Singles, channels: Integers | slice = slice(None)
    ) -> Integers:
        """[...][J], into flat profiles. A path beyond the table reads a zero at its end."""
        steps = paths - (self._starts[channels] - self.step / 2).astype(paths.dtype)
        steps *= float(1 / self.step)
        columns = np.clip(steps, 0, self._length - 1, out=steps).astype(np.int32)
        columns += (self._length * np.arange(len(self._starts), dtype=np.int32))[channels]
        return np.asarray(columns)

    @property
    def table_paths(self) -> Floats:
        """[J][T], of the profiles' entries."""
        return np.asarray(self._starts[:, None] + self.step * np.arange(self._length))

    def beyond(self, paths: Floats, columns: Integers) -> Floats:
        """[...][J]: how much longer the paths are than those of their columns."""
        return np.asarray(paths - self._starts - self.step * (columns % self._length))

    def profiles(self, matched: Phasors, order: int = 0) -> Phasors:
        """[J T]: sum_k matched(j, k) (k - k0)^order exp(-i (k - k0) path), along each channel."""
        weights = matched[:, self.band] * self._shifts
        if order:
            weights *= (self.samples.wavenumbers[self.band] - self.carrier).astype(np.float32)
        table = self._transform(weights)
        table[:, [0, -1]] = 0
        return np.asarray(table.ravel())

    def _grid_lookups(
        self, pattern: Pattern, channels: Integers
    ) -> Iterator[tuple[Integers, Lookup]]:
        count = len(channels)
        made = ((flat, self._lookup(at, pattern, channels)) for flat, at in self._blocks(count))
        if self.is_wide:
            return made
        if count not in self._lookups or self._lookups[count][0] != pattern:
            self._lookups[count] = pattern, list(made)
        return iter(self._lookups[count][1])

    def image(
        self,
        profiles: Phasors,
        calibration: Calibration,
        *,
        coherent: bool = True,
        channels: Integers | None = None,
    ) -> Singles:
        """[...][n]: the power of the match with each of n tables [J T][n], on the grid."""
        shape = [len(axis) for axis in self._axes]
        image = np.zeros((int(np.prod(shape)), profiles.shape[1]), dtype=np.float32)
        channel_powers = (calibration.scales[0] ** 2).astype(np.float32)
        channels = self._channels if channels is None else channels
        self.samples.effort.spend_on_lookups(image.size * len(channels), wide=self.is_wide)
        for flat, lookup in self._grid_lookups(_rounded(calibration.pattern), channels):
            if coherent:
                image[flat] = lookup.powers(profiles, channel_powers)
            else:
                image[flat] = lookup.incoherent_sums(profiles.real)
        return image.reshape(*shape, -1)

    def maxima(self, image: Singles, count: int) -> Floats:
        """Up to `count` grid points [n][d] at which an image is locally highest, best first."""
        flat = np.flatnonzero((image >= neighbourhood_maximum(image)) & (image > 0))
        return self._points(flat[np.argsort(-image.ravel()[flat])[:count]])

    def probe(self, profiles: Phasors, calibration: Calibration) -> tuple[float, int]:
        """The mean match over the region (the variance, for white noise), and of how many cells."""
        pattern = _rounded(calibration.pattern)

        def make() -> Lookup:
            halves = self._extent.support(self.samples.axes) * (0.7 if self._extent.is_ball else 1)
            spots = np.random.default_rng(0).uniform(-halves, halves, (_PROBES, len(halves)))
            return self._lookup(spots @ self.samples.axes, pattern, np.arange(len(self._starts)))

        lookup = self.samples.kept(("probes", id(self), pattern), make)
        channel_powers = (calibration.scales[0] ** 2).astype(np.float32)
        power = lookup.powers(profiles[:, None], channel_powers).mean()
        return float(power), int(1 / (1 / _PROBES + 2 / self.cells)) + 1


def _rounded(pattern: Pattern) -> Pattern:
    """A grid's look-ups are kept while the beam stays about the same."""
    focus = 2.0 ** round(log2(pattern.focus)) if pattern.focus > 1 else 0.0
    return Pattern(
        round(pattern.spreading),
        focus,
        pattern.narrowing * (focus > 0),
        pattern.aim if focus else "centre",
    )


def search_grid(samples: Samples, size: float = 1.0, coarse: bool = False) -> SearchGrid | None:
    """`coarse` uses the lower half of the band, where a large body still looks like a point."""

    def make() -> SearchGrid | None:
        k = samples.wavenumbers
        powers = (samples.spectrum * samples.weights[0]) ** 2
        if samples.gates is None:
            # An instrument's response may well flatten the rise of k^p.
            powers = np.sqrt(powers)
        lower = powers * (k <= k[-1] / 2)
        if coarse and lower.sum() < 1e-6 * powers.sum():
            return None
        return SearchGrid(samples, lower if coarse else powers, samples.extent, size)

    return samples.kept(("grid", coarse, size), make)
