"""The coherent sum on a grid, from a table of each channel's range profile.

The profile p_j(s) = sum_k u(j, k) exp(-i k s) depends on the path s alone. It is summed at twice
the rate that its bandwidth needs, for any sweep, and interpolated to a table so fine that the
nearest entry will do. A grid is then one look-up for each channel and point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mfmusic.core.arrays import TINY, Complexes, Floats, Phasors, Singles, reduced_phasors
from mfmusic.core.imaging.aperture import Aperture, axes_of, tiles_of
from mfmusic.core.imaging.resampling import restored, thinned
from mfmusic.core.scaled import ScaledData

_TAPS = 8  # At twice the needed rate, they interpolate to about 1e-3.
# Radians by which a typical frequency turns between two entries. The nearest entry is off by half
# of it at worst. The channels' errors are independent, so many channels allow a coarser table.
_FINEST_TURN, _COARSEST_TURN, _SEARCH_TURN = 0.02, 0.1, 0.25
_FRACTION_BITS = 8  # Paths count entries in fixed point, which spares a conversion for each pair.
_SEEN_SHARE = 1 / 10  # of the channels, which may be all that see a body
_TILE_POINTS = 1 << 15
_SLAB_POINTS = 1 << 20
_TABLE_ENTRIES = 1 << 22
_BLOCK_ENTRIES = 1 << 18
_GROUP_ANTENNAS = 128
_ENTRIES_PER_POINT = 0.5  # Beyond, it is cheaper to put the carrier back at each point.


@dataclass(frozen=True)
class Profiles:
    """The range profiles of the different pairs of antennas."""

    aperture: Aperture
    wavenumbers: Floats  # [K], rising
    values: Phasors  # [J][K]

    @classmethod
    def of(cls, data: ScaledData) -> Self:
        """Channels with the same two antennas, either way round, have one path: sum them."""
        aperture = Aperture.of(data)
        pairs = aperture.geometry.pairs
        keys = pairs if data.gates is None else np.c_[pairs, data.gates]
        order = np.lexsort(keys.T[::-1])
        firsts = np.flatnonzero(np.r_[True, np.diff(keys[order], axis=0).any(axis=1)])
        values = np.add.reduceat(data.values.astype(np.complex64)[order], firsts)
        values *= data.repeats.astype(np.float32)
        return cls(aperture[order[firsts]], data.wavenumbers, values)

    @cached_property
    def powers(self) -> Floats:
        """[K], summed over the channels."""
        return np.asarray(np.sum(np.abs(self.values) ** 2, axis=0, dtype=np.float64) + TINY)

    @property
    def middle(self) -> float:
        """The wavenumber in the middle of the band."""
        return float(self.wavenumbers[0] + self.wavenumbers[-1]) / 2

    def at(self, paths: Floats, orders: int = 1) -> Complexes:
        """[J][P][orders]: the profiles and their derivatives at paths [J][P], by the sum itself."""
        factors = ((-1j * self.wavenumbers[:, None]) ** np.arange(orders)).astype(np.complex64)
        offsets = self.middle - self.wavenumbers
        result = np.empty((*paths.shape, orders), dtype=np.complex128)
        for rows, columns in tiles_of(paths.shape, _BLOCK_ENTRIES // len(offsets)):
            waves = reduced_phasors(paths[rows, columns, None] * offsets)
            result[rows, columns] = waves @ (self.values[rows, :, None] * factors)
        result *= (np.exp(-1j * self.middle * paths) * ~self.aperture.hidden(paths))[..., None]
        return result

    def magnitudes(
        self,
        axes: Sequence[Floats],
        *,
        rough: bool = False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Singles:
        """|sum_j p_j(path_j(z))| on the grid of `axes` [s]. `rough` is enough for a search."""
        grid = np.empty([len(axis) for axis in axes], dtype=np.float32)
        turn = _FINEST_TURN * np.sqrt(_SEEN_SHARE * len(self.values))
        turn = _SEARCH_TURN if rough else float(np.clip(turn, _FINEST_TURN, _COARSEST_TURN))
        slabs = list(tiles_of(grid.shape, _SLAB_POINTS))
        for number, slab in enumerate(slabs):
            sparse, weights = thinned(self.aperture, self.wavenumbers, axes_of(slab, axes))
            total = np.zeros([len(axis) for axis in sparse], dtype=np.complex64)
            layout, done = _Layout.of(self, sparse, turn), 0
            for group in self._groups(layout.entries if layout else 1):
                part = Profiles(self.aperture[group], self.wavenumbers, self.values[group])
                sums = _Tables(part, layout, sparse).sums if layout else part._summed
                for tile in tiles_of(total.shape, _TILE_POINTS):
                    view = total[tile]
                    view += sums(axes_of(tile, sparse)).reshape(view.shape)
                    done += view.size * len(part.values)
                    progress((number + done / (total.size * len(self.values))) / len(slabs))
            np.abs(restored(total, weights), out=grid[slab])
        return grid

    def _groups(self, entries: int) -> list[slice]:
        """Channels whose tables, and whose antennas' distances on a tile, are held at once."""
        size = max(1, _TABLE_ENTRIES // entries)
        if len(self.aperture.legs) > _GROUP_ANTENNAS:
            size = min(size, _GROUP_ANTENNAS // 2)
        return [slice(start, start + size) for start in range(0, len(self.values), size)]

    def _summed(self, axes: Sequence[Floats]) -> Phasors:
        """[points], without tables."""
        lengths = self.aperture.legs.on(axes)
        total = np.zeros(lengths.shape[1], dtype=np.complex64)
        for (part,) in tiles_of(total.shape, _BLOCK_ENTRIES // len(self.values)):
            paths = lengths[:, part][self.aperture.geometry.pairs].sum(axis=1)
            total[part] = self.at(paths)[..., 0].sum(axis=0)
        return total


@dataclass(frozen=True)
class _Layout:
    """The sampling of the tables for one grid."""

    carrier: float  # the wavenumber that the tables leave out; 0 unless the band is narrow
    spacing: float  # of the entries, as a path
    refinement: int  # entries for each sample that is summed
    entries: int
    gated: bool  # whether a table starts at its gate, and not at the grid's shortest path

    @classmethod
    def of(cls, profiles: Profiles, axes: Sequence[Floats], turn: float) -> Self | None:
        """None if the grid is so sparse that a table would cost more than it saves."""
        aperture, wavenumbers = profiles.aperture, profiles.wavenumbers
        points = prod(len(axis) for axis in axes)
        width = float(np.ptp(aperture.legs.bounds(axes)[aperture.geometry.pairs].sum(1), 1).max())
        gate = np.inf if aperture.gates is None else float(np.ptp(aperture.gates, axis=1).max())
        gated = 2 * gate < width
        width = gate if gated else width
        coarse = np.pi / float(np.ptp(wavenumbers))
        for carrier in (0.0, profiles.middle):
            rate = np.sqrt(np.average((wavenumbers - carrier) ** 2, weights=profiles.powers))
            refinement = int(coarse * rate / turn) + 1
            # Three entries spare: zeros at both ends stand for all that is outside the gate.
            entries = (int(width / coarse + 3 / refinement) + 2) * refinement
            if entries < _ENTRIES_PER_POINT * points:
                break
        if entries > _TABLE_ENTRIES or entries > refinement * points:
            return None
        return cls(carrier, coarse / refinement, refinement, entries, gated)


class _Tables:
    """The profiles of a group of channels, over the paths of one grid."""

    def __init__(self, profiles: Profiles, layout: _Layout, axes: Sequence[Floats]) -> None:
        self._aperture, self._layout = profiles.aperture, layout
        gates, spacing = self._aperture.gates, layout.spacing
        self._shortest = self._aperture.legs.bounds(axes)[:, :1] - spacing
        starts = self._shortest[self._aperture.geometry.pairs, 0].sum(axis=1)
        self._skips = np.zeros(len(starts), dtype=np.intp)
        if gates is not None and layout.gated:
            self._skips = np.floor((gates[:, 0] - starts) / spacing).astype(np.intp) - 1
        starts += spacing * self._skips
        # Truncation finds the cell of a path, so an entry is the value at its cell's middle.
        self._tables = _sampled(profiles, layout, starts + spacing / 2)
        if gates is not None:
            edges = np.rint((gates - starts[:, None]) / spacing).clip(0, layout.entries)
            for table, (first, last) in zip(self._tables, edges.astype(int).tolist(), strict=True):
                table[:first], table[last:] = 0, 0

    def sums(self, axes: Sequence[Floats]) -> Phasors:
        """[points]"""
        lengths, carrier = self._aperture.legs.on(axes), self._layout.carrier
        carriers = reduced_phasors(-carrier * lengths) if carrier else None
        lengths -= self._shortest
        lengths *= 2**_FRACTION_BITS / self._layout.spacing
        cells = lengths.astype(np.intp)
        total = np.zeros(cells.shape[1], dtype=np.complex64)
        index, entries = np.empty_like(cells[0]), np.empty_like(total)
        pairs = self._aperture.geometry.pairs.tolist()
        for table, skip, (one, other) in zip(self._tables, self._skips, pairs, strict=True):
            np.add(cells[one], cells[other], out=index)
            index >>= _FRACTION_BITS
            if skip:
                index -= skip
            table.take(index, out=entries, mode="clip")
            if carriers is not None:
                entries *= carriers[one]
                entries *= carriers[other]
            total += entries
        return total


def _sampled(profiles: Profiles, layout: _Layout, starts: Floats) -> Phasors:
    """[J][entries]: p_j(s) exp(i carrier s), from s = starts [J] on."""
    wavenumbers = profiles.wavenumbers - layout.carrier
    coarse, lead = layout.spacing * layout.refinement, _TAPS // 2 - 1
    paths = coarse * (np.arange(layout.entries // layout.refinement + _TAPS - 1) - lead)
    shifted = profiles.values * reduced_phasors(-np.outer(starts, wavenumbers))
    samples = np.empty((len(starts), len(paths)), dtype=np.complex64)
    for (part,) in tiles_of(paths.shape, _BLOCK_ENTRIES // len(wavenumbers)):
        samples[:, part] = shifted @ reduced_phasors(-np.outer(wavenumbers, paths[part]))
    # The weights that best shift every wave of the band by each fraction of a coarse step.
    band = np.linspace(wavenumbers[0], wavenumbers[-1], 4 * _TAPS)
    known = np.exp(-1j * np.outer(band, paths[:_TAPS]))
    wanted = np.exp(-1j * np.outer(band, layout.spacing * np.arange(layout.refinement)))
    weights = (np.linalg.pinv(known) @ wanted).astype(np.complex64)
    windows = sliding_window_view(samples, _TAPS, axis=1).reshape(-1, _TAPS)
    return np.reshape(np.ascontiguousarray(windows) @ weights, (len(starts), -1))
