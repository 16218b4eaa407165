"""The samples that the fit works on: weighted to equal noise, and no more than are needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers
from mfmusic.core.scaled import ScaledData

# Polynomials of degree 31 follow a phase of +-14 radians to nine digits.
_NODES = 32
_HALF_PHASE = 14.0
# Echoes between bodies, and bodies just outside the region, come later than its edge.
_DELAY_MARGIN = 1.5
# No instrument has more range than 80 dB, and no decision should hang on rounding.
_NOISE_FLOOR = 1e-8


@dataclass(frozen=True)
class Samples:
    """values = channel_weights * frequency_weights * u, in the units of `ScaledData`."""

    wavenumbers: Floats  # [K]
    incident: Floats  # [J][d]
    receivers: Floats  # [J][d]
    values: Complexes  # [J][K]
    channel_weights: Floats  # [J]
    frequency_weights: Floats  # [K]
    even_weights: Floats  # [K], the frequency weights if every raw sample is equally noisy
    wavenumber_power: float
    axes: Floats  # [s][d], along which positions show
    model_error: float = 0.0  # the share of the energy that no model is trusted to explain

    @cached_property
    def transfers(self) -> Floats:
        """[J][d]"""
        return self.incident - self.receivers

    @cached_property
    def energy(self) -> float:
        return energy_of(self.values)

    @cached_property
    def neighbours(self) -> Integers:
        """[J]: for each channel, the other one whose directions are most like its own."""
        directions = np.hstack([self.incident, self.receivers])
        nearest = np.asarray(KDTree(directions).query(directions, [1, min(2, len(directions))])[1])
        own = nearest[:, 0] == np.arange(len(directions))
        return np.where(own, nearest[:, 1], nearest[:, 0])

    @property
    def least_energy(self) -> float:
        """The energy below which a residual is rounding."""
        return (_NOISE_FLOOR + self.model_error) * self.energy + TINY

    @property
    def wavelength(self) -> float:
        """The shortest."""
        return float(2 * np.pi / self.wavenumbers[-1])

    @property
    def reach(self) -> float:
        """The longest path of a point in the region."""
        return float(np.linalg.norm(self.transfers, axis=1).max())

    def carriers(self, paths: Floats) -> Complexes:
        """exp(i k path) as [...][K]."""
        if self._step is None:
            return np.exp(1j * np.multiply.outer(paths, self.wavenumbers))
        # Products are ten times quicker than exponentials.
        factors = np.empty((*paths.shape, len(self.wavenumbers)), dtype=np.complex128)
        factors[..., 0] = np.exp(1j * self.wavenumbers[0] * paths)
        factors[..., 1:] = np.exp(1j * self._step * paths)[..., None]
        return np.cumprod(factors, axis=-1, out=factors)

    @cached_property
    def _step(self) -> float | None:
        """The sweep's step, if it is even to far below the noise floor."""
        k = self.wavenumbers
        even, step = np.linspace(k[0], k[-1], len(k), retstep=True)
        return float(step) if np.abs(k - even).max() < _NOISE_FLOOR else None

    @property
    def levelling(self) -> Floats:
        """[J][K], the part of the weights that makes up for uneven noise."""
        return np.outer(self.channel_weights, self.frequency_weights / self.even_weights)

    def levelled(self, channels: Floats, frequencies: Floats) -> Self:
        """With the factors [J] and [K] in place of the present levelling."""
        return replace(
            self,
            values=self.values * (np.outer(channels, frequencies) / self.levelling),
            channel_weights=channels,
            frequency_weights=self.even_weights * frequencies,
        )


def energy_of(values: Complexes) -> float:
    """The sum of squared magnitudes."""
    return float(np.vdot(values, values).real)


def condense(data: ScaledData) -> Samples:
    """Replace each crowded stretch of the sweep by the Gauss rule of its own points.

    A body in the region has a bounded delay, so on a short stretch its signal is a polynomial.
    The least-squares polynomial at the Gauss nodes keeps all that the stretch says about it,
    and the transform is orthogonal, so white noise stays white.
    """
    wavenumbers, weights = data.wavenumbers, np.sqrt(data.repeats)
    values = data.values * weights
    delay = _DELAY_MARGIN * max(float(data.transfer_lengths.max()), 1.0)
    stretch = np.floor((wavenumbers - wavenumbers[0]) * delay / (2 * _HALF_PHASE))
    # Wide gaps also end a stretch, since one polynomial over distant clusters is ill-conditioned.
    gaps = np.diff(wavenumbers) * delay > _HALF_PHASE / 4
    parts = []
    for index in np.split(np.arange(len(stretch)), np.flatnonzero(np.diff(stretch) + gaps) + 1):
        if len(index) < 2 * _NODES:
            parts.append((wavenumbers[index], weights[index], values[:, index]))
        else:
            nodes, transform = _gauss_rule(wavenumbers[index], weights[index])
            parts.append((nodes, weights[index] @ transform, values[:, index] @ transform))
    sweep, node_weights, condensed = zip(*parts, strict=True)
    return Samples(
        wavenumbers=np.concatenate(sweep),
        incident=-data.geometry.emitters.vectors,
        receivers=data.geometry.receivers.vectors,
        values=np.ascontiguousarray(np.concatenate(condensed, axis=1)),
        channel_weights=np.ones(len(values)),
        frequency_weights=np.concatenate(node_weights),
        even_weights=np.concatenate(node_weights),
        wavenumber_power=data.wavenumber_power,
        axes=data.observable_axes,
    )


def orthonormal_polynomials(points: Floats, first: Floats, count: int) -> Floats:
    """[n][count]: `first` [n] times polynomials of rising degree in `points`, by Arnoldi."""
    scaled = (points - points.mean()) / np.ptp(points)
    basis = np.zeros((len(points), count))
    column = first
    for degree in range(count):
        for _ in range(2):  # Once leaves errors of the size of the cancellation.
            column = column - basis @ (basis.T @ column)
        basis[:, degree] = column / (np.linalg.norm(column) or 1.0)
        column = scaled * basis[:, degree]
    return basis


def _gauss_rule(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    basis = orthonormal_polynomials(points, weights, _NODES)
    offsets, rotation = np.linalg.eigh(basis.T @ ((points - points[0])[:, None] * basis))
    return points[0] + offsets, basis @ (rotation * np.copysign(1, rotation[0]))
