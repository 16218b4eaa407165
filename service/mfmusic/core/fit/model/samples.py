"""The samples that the fit works on: no more than are needed, and weighted to equal noise."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from mfmusic.core.arrays import Complexes, Floats, Integers, even_waves, phasors, waves
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.geometry.paths import Geometry
from mfmusic.core.geometry.regions import Extent
from mfmusic.core.scaled import ScaledData
from mfmusic.core.signals.condensing import condense_sweep, middle_of_the_echoes

# Echoes between bodies, and bodies just outside the region, come later than its edge.
_DELAY_MARGIN = 1.5
# No instrument has more range than 80 dB, and no decision should hang on rounding.
NOISE_FLOOR = 1e-8
# In smaller measurements, reciprocal channels stay apart so that a faulty one can be named.
_WORTH_MERGING = 1 << 14

_Kept = TypeVar("_Kept")


@dataclass(frozen=True)
class Samples:
    """values = weights * u, in the units of `ScaledData`."""

    wavenumbers: Floats  # [K]
    geometry: Geometry
    extent: Extent
    axes: Floats  # [s][d], along which positions show
    values: Complexes  # [J][K]
    weights: Floats  # [J][K], the root of how many raw samples each stands for
    spectrum: Floats  # [K], of a small lossless body
    center_paths: Floats  # [J]
    gates: Floats | None  # [J][2]
    middle_path: float  # about which the echoes that differ by channel gather
    rows: Integers  # [live channels of the data], the row that holds each
    effort: Effort
    _kept: dict[object, Any] = field(default_factory=dict)

    def kept(self, key: object, make: Callable[[], _Kept]) -> _Kept:
        """What `make` returns, computed once for these samples."""
        if key not in self._kept:
            self._kept[key] = make()
        kept: _Kept = self._kept[key]
        return kept

    def afresh(self) -> Self:
        """With nothing computed or spent yet, but the same deadline."""
        return replace(self, effort=self.effort.afresh(), _kept={})

    @cached_property
    def wavelength(self) -> float:
        """The shortest. Of a pulse, the shortest of a sweep that would resolve as much."""
        k = self.wavenumbers
        if self.gates is None:
            return float(2 * np.pi / k[-1])
        return float(2 * np.pi / min(k[-1], 1.2 * self.mean_wavenumber))

    @cached_property
    def mean_wavenumber(self) -> float:
        return float(np.average(self.wavenumbers, weights=self.spectrum**2))

    @cached_property
    def path_bounds(self) -> Floats:
        """[J][2], of the points of the region whose echoes were recorded."""
        bounds = self.geometry.path_bounds(self.extent)
        return bounds if self.gates is None else np.clip(bounds, *self.gates.T[..., None])

    @cached_property
    def origin_phases(self) -> Complexes:
        """[J][K]: what an echo that has one path in all channels looks like here."""
        return self.carriers(self.center_paths.mean() - self.center_paths)

    def carriers(
        self, paths: Floats, envelope: Floats | None = None, *, rough: bool = False
    ) -> Complexes:
        """[...][K]: envelope exp(i k path). `rough` may keep only four digits, to save time."""
        k = self.wavenumbers
        amplitudes = np.ones(paths.shape) if envelope is None else envelope
        if self._step is not None:
            return even_waves(paths, k[0], self._step, len(k), amplitudes)
        phases = np.multiply.outer(paths, k)
        turns = phasors(phases) if rough else np.exp(1j * phases)
        return np.asarray(amplitudes[..., None] * turns)

    @cached_property
    def _step(self) -> float | None:
        """The sweep's step, if it is even to far below the noise floor."""
        k = self.wavenumbers
        even, step = np.linspace(k[0], k[-1], len(k), retstep=True)
        return float(step) if np.abs(k - even).max() < NOISE_FLOOR else None


def energy_of(values: Complexes) -> float:
    """The sum of squared magnitudes."""
    return float(np.vdot(values, values).real)


def powers_of(values: Complexes) -> Floats:
    """The squared magnitudes."""
    return values.real**2 + values.imag**2


def condense(data: ScaledData, effort: Effort) -> Samples:
    """Merge the channels that must be equal, and thin a sweep that is finer than needed."""
    firsts = rows = np.arange(len(data.values))
    wavenumbers, weights = data.wavenumbers, np.sqrt(data.repeats)
    values = data.values * weights
    if values.size > _WORTH_MERGING:
        firsts, rows = data.geometry.equal_channels
    counts = np.sqrt(np.bincount(rows))
    if len(firsts) < len(rows):
        merging = sparse.csr_array((1 / counts[rows], (rows, np.arange(len(rows)))))
        values = np.asarray(merging @ values)
    else:
        firsts = rows = np.arange(len(rows))
    geometry, center_paths = data.geometry[firsts], data.center_paths[firsts]

    spectrum, middle = data.spectrum, 0.0
    if data.pulse is None:
        reach = max(float(np.abs(geometry.path_bounds(data.extent)).max()), 1.0)
        # Channels must be thinned alike to keep a standing echo alike, unless that is dear.
        shifts = center_paths - center_paths.mean()
        shifts = shifts * (np.abs(shifts).max() < 2 * reach)
        longest = _DELAY_MARGIN * reach + np.abs(shifts).max()
        values = values * waves(shifts, wavenumbers) if shifts.any() else values
        # A cable that nobody mentioned puts the bodies far from the region's own paths.
        middle = middle_of_the_echoes(wavenumbers, values - values.mean(axis=0))
        if abs(middle) > longest:
            shifts, longest = shifts - middle / 2, longest + abs(middle) / 2
            values = values * np.exp(-0.5j * middle * wavenumbers)
        wavenumbers, weights, values = condense_sweep(wavenumbers, weights, values, longest)
        values = values * waves(-shifts, wavenumbers) if shifts.any() else values
        spectrum = (wavenumbers / wavenumbers[-1]) ** data.wavenumber_power
    effort.samples = values.size
    return Samples(
        wavenumbers=wavenumbers,
        geometry=geometry,
        extent=data.extent,
        axes=data.observable_axes,
        values=np.ascontiguousarray(values),
        weights=np.outer(counts, weights),
        spectrum=spectrum / spectrum.max(),
        center_paths=center_paths,
        gates=None if data.gates is None else data.gates[firsts],
        middle_path=middle,
        rows=rows,
        effort=effort,
    )
