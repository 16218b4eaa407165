"""A whole recording as analytic signals in time, before the medium or the region is known."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers, Phasors, median, reduced_phasors
from mfmusic.core.inputs import Spectra, Traces
from mfmusic.core.signals.fourier import fourier_sums
from mfmusic.core.signals.traces import band_of, transform, zone_of

_STEPS_A_CELL = 4
_SKIRT = 0.5  # of the band, at each end: a strong echo matters well beyond its -20 dB
_LEAST_WEIGHT = 0.1  # at the ends of a sweep
_MOST_CELLS = 4096


@dataclass(frozen=True)
class Band:
    """What the channels' signals have in common."""

    frequencies_hz: Floats  # [K]
    weights: Floats  # [K], a taper that keeps an echo short
    window_s: tuple[float, float]  # the times that were recorded, or that a sweep tells apart
    carrier_hz: float  # the middle of the pulse's band
    cell_s: float  # one over that band's width
    size: int = 0  # of the transform of traces

    @classmethod
    def of(cls, recording: Spectra | Traces, rows: Integers) -> Self:
        """From some `rows` of the recording. A sweep that names no wave speed has the speed 1."""
        if isinstance(recording, Spectra):
            hertz = recording.wavenumbers * (recording.wave_speed or 1.0) / (2 * np.pi)
            low, high = float(hertz.min()), float(hertz.max())
            cell = 1 / (high - low)
            period = min(1 / float(median(np.diff(np.unique(hertz)))), _MOST_CELLS * cell)
            taper = _LEAST_WEIGHT + np.sin(np.pi * (hertz - low) * cell) ** 2
            # The taper halves the band. The first cells are kept whole, for the direct wave.
            early = min(4 * cell, period / 4)
            return cls(hertz, taper, (-early, period - early), (low + high) / 2, 1.3 * cell)
        rate, length = recording.sample_rate_hz, recording.values.shape[1]
        some = replace(recording, values=recording.values[rows])
        low, high = band_of(some, np.tile([0.0, length - 1], (len(rows), 1)))
        least, most = zone_of(recording)
        offset = (recording.demodulation_hz or 0.0) / rate
        skirt = _SKIRT * (high - low)
        # Below the band lies drift, which is far stronger than what an echo has there.
        ends = max(low - min(skirt, (low + offset) / 2), least), min(high + skirt, most)
        size = fft.next_fast_len(length + int(8 / (high - low)), True)
        cycles = np.arange(int(np.floor(ends[0] * size)) + 1, int(np.ceil(ends[1] * size))) / size
        weights = (
            np.sin(np.pi / 2 * np.interp(cycles, [ends[0], low, high, ends[1]], [0, 1, 1, 0])) ** 2
        )
        window = (recording.start_time_s, recording.start_time_s + (length - 1) / rate)
        middle, cell = ((low + high) / 2 + offset) * rate, 1 / ((high - low) * rate)
        return cls(
            (cycles + offset) * rate,
            np.maximum(weights, _LEAST_WEIGHT / 10),
            window,
            middle,
            cell,
            size,
        )

    @cached_property
    def times_s(self) -> Floats:
        """[T], across the window."""
        return np.arange(*self.window_s, self.cell_s / _STEPS_A_CELL)

    def waves(self, times_s: Floats) -> Phasors:
        """[...][K]: the spectra of impulses at these times."""
        return reduced_phasors(np.multiply.outer(2 * np.pi * times_s, self.frequencies_hz))


@dataclass(frozen=True)
class Echoes:
    """a_j(t) = sum over f of weight(f) u(j, f) exp(-2 pi i f t), for some channels."""

    band: Band
    spectra: Phasors  # [J][K]: weight u, in exp(-iwt)
    unit: float  # the recording's value of one

    @classmethod
    def of(cls, recording: Spectra | Traces, band: Band, rows: Integers) -> Self:
        values = recording.values[rows]
        unit = float(np.abs(values).max()) or 1.0
        values = values / unit
        if isinstance(recording, Traces):
            gates = np.tile([0.0, values.shape[1] - 1], (len(rows), 1))
            tapers = np.full(gates.shape, band.cell_s * recording.sample_rate_hz)
            values = transform(values, gates, tapers, band.size, _bins(recording, band)).conj()
            values *= _start_phases(recording, band)
        return cls(band, (values * band.weights).astype(np.complex64), unit)

    def __getitem__(self, rows: Integers) -> Self:
        return replace(self, spectra=self.spectra[rows])

    @cached_property
    def table(self) -> Phasors:
        """[J][T]: a_j at the band's times, without its carrier."""
        band = self.band
        return fourier_sums(self.spectra, band.carrier_hz - band.frequencies_hz, band.times_s)

    def at(self, times_s: Floats) -> Phasors:
        """[...][J]: a_j at the times [...][J], and zero where nothing was recorded."""
        band, length = self.band, self.table.shape[1]
        places = ((times_s - band.window_s[0]) * (_STEPS_A_CELL / band.cell_s)).astype(np.float32)
        within = (places >= 0) & (places < length - 1)
        places *= within
        below = places.astype(np.intp)
        places -= below
        below += length * np.arange(len(self.table))
        values = self.table.take(below)
        values += places * (self.table.take(below + 1, mode="clip") - values)
        values *= reduced_phasors(-2 * np.pi * band.carrier_hz * times_s)
        values *= within
        return values

    def aligned(self, times_s: Floats, lags_s: Floats) -> Phasors:
        """[J][n]: exactly a_j(times [J] + lags [n])."""
        return (self.spectra * self.band.waves(-times_s)) @ self.band.waves(-lags_s).T

    def spectra_of(self, aligned: Complexes, times_s: Floats, lags_s: Floats) -> Phasors:
        """[J][K]: the inverse of `aligned`, for signals that end within evenly spaced lags."""
        hertz = np.unique(self.band.frequencies_hz)
        widths = np.interp(self.band.frequencies_hz, hertz, np.gradient(hertz))
        scale = (lags_s[1] - lags_s[0]) * widths * len(hertz) / len(widths)
        spectra = fourier_sums(aligned, lags_s, self.band.frequencies_hz) * scale.astype(np.float32)
        return np.asarray(spectra * self.band.waves(times_s))

    def from_table(self, table: Complexes) -> Phasors:
        """[n][K]: the inverse of `table`."""
        times = self.band.times_s
        return self.spectra_of(
            table * np.exp(-2j * np.pi * self.band.carrier_hz * times), np.zeros(1), times
        )

    def as_recorded(self, recording: Spectra | Traces) -> NDArray[Any]:
        """These signals in the form and the unit of the recording's values."""
        band = self.band
        spectra = self.spectra * (self.unit / np.maximum(band.weights, _LEAST_WEIGHT))
        if isinstance(recording, Spectra):
            return np.asarray(spectra)
        whole = np.zeros((len(spectra), band.size), dtype=np.complex128)
        whole[:, _bins(recording, band)] = spectra.conj() * _start_phases(recording, band)
        traces = fft.ifft(whole, overwrite_x=True)[:, : recording.values.shape[1]]
        return np.asarray(traces if recording.demodulation_hz else 2 * traces.real)

    @cached_property
    def noise(self) -> float:
        """The RMS of a_j between the echoes, from the lower quartile of a Rayleigh variable."""
        return float(np.quantile(np.abs(self.table[:, ::2]), 0.25) / np.sqrt(np.log(4 / 3))) + TINY


def _baseband_hz(traces: Traces, band: Band) -> Floats:
    return band.frequencies_hz - (traces.demodulation_hz or 0.0)


def _bins(traces: Traces, band: Band) -> Integers:
    return (
        np.rint(_baseband_hz(traces, band) * band.size / traces.sample_rate_hz).astype(np.intp)
        % band.size
    )


def _start_phases(traces: Traces, band: Band) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * traces.start_time_s * _baseband_hz(traces, band)))
