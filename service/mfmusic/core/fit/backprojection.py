"""Where a point would best match a field: the source of candidates, and a gauge of clutter."""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Phasors, phasors
from mfmusic.core.fit.samples import Samples
from mfmusic.core.imaging.plane_waves.sums import PlaneWaves
from mfmusic.core.maxima import ball_axes, distinct, highest_maxima

# In standard deviations of the wave vectors. A typical peak then keeps 2/3 of its power.
_SPACING = 1.3
_COARSEST = 0.25
_BLOCK_ENTRIES = 1 << 18
_SIDELOBES = 25
_MOST_SIDELOBE_WORK = 1e9  # resolution cells times samples
_POLISH_STEPS = 3
_FALSE_ALARMS = 0.001


def evidence_of(power: float) -> float:
    """In nats, for one coefficient whose power is this many times the noise's."""
    return float(power - 1 - np.log(power))


class Backprojector:
    """Matches fields against a point's signal with the spectrum [K], in observable coordinates."""

    def __init__(self, samples: Samples, spectrum: Floats) -> None:
        self._samples = samples
        self._band = np.flatnonzero(spectrum)
        self._spectrum = spectrum[self._band] / np.linalg.norm(spectrum)
        transfers = samples.transfers @ samples.axes.T
        vectors = transfers[:, None] * samples.wavenumbers[self._band, None]
        vectors = vectors.reshape(-1, transfers.shape[1])  # [N][s], k a
        shares = np.tile(self._spectrum**2, len(transfers)) / len(transfers)
        vectors -= shares @ vectors  # A common wave vector changes no magnitude.
        self._waves = PlaneWaves(vectors)
        self._spread = (vectors.T * shares) @ vectors  # [s][s]
        self._spread += np.eye(len(self._spread))  # Nothing finer is told apart in the unit ball.
        self.spacings = np.minimum(_SPACING / np.sqrt(self._spread.diagonal()), _COARSEST)
        dimension = len(self._spread)
        ball = (2, np.pi, 4 * np.pi / 3)[dimension - 1]
        self.cells = float(ball * np.sqrt(np.linalg.det(self._spread) / np.pi**dimension))

    def threshold(self) -> float:
        """The evidence (nats) that noise reaches somewhere in the ball once in 1,000 measurements.

        From the expected Euler characteristic of a chi-squared field with two degrees of freedom.
        """
        level = 10.0
        for _ in range(5):
            level = np.log((1 + self.cells * level ** (len(self._spread) / 2)) / _FALSE_ALARMS)
        return evidence_of(level)

    def peaks(self, field: Complexes, count: int, radius: float = 1.0) -> Floats:
        """Up to `count` polished maxima [n][d] of the match with `field` [J][K], best first."""
        points, powers = self._maxima(self._weights(field), radius, 2 * count)
        order = np.argsort(-powers)
        order = order[distinct(points[order] / self.spacings, 0.5)][:count]
        return np.asarray(points[order] @ self._samples.axes)

    def sidelobes(self) -> Floats:
        """Offsets [n][d], within the ball's diameter, that match a point by over half its power."""
        channels, band = len(self._samples.transfers), self._samples.wavenumbers[self._band]
        dimension = len(self._spread)
        # With several channels a dimension and a wide, dense band, sidelobes stay far lower.
        dense = len(band) > 1 and np.diff(band).max() * self._samples.reach <= 2 * np.pi
        if channels >= 3 * dimension and dense and 2 * band[0] <= 1.2 * band[-1]:
            return np.empty((0, self._samples.axes.shape[1]))
        weights = (np.tile(self._spectrum**2, channels) / channels).astype(np.complex64)
        radius = 2.0 if self.cells * len(weights) < _MOST_SIDELOBE_WORK else 0.5
        points, powers = self._maxima(weights, radius, _SIDELOBES)
        high = (powers > 0.5) & (np.abs(points / self.spacings).max(axis=1) > 1)
        return np.asarray(points[high] @ self._samples.axes)

    def mean_power(self, field: Complexes) -> tuple[float, int]:
        """The mean match over the region (the variance, for white noise), and of how many cells."""
        most = (129, 13, 6)[len(self.spacings) - 1]
        counts = np.clip((0.8 / self.spacings).astype(int), 2, most)
        powers = self._waves.powers(
            self._weights(field), [np.linspace(-0.7, 0.7, n) for n in counts]
        )
        return float(powers.mean()), powers.size

    def _weights(self, field: Complexes) -> Phasors:
        matched = field[:, self._band] * self._spectrum / np.sqrt(len(field))
        return np.asarray(matched.ravel(), dtype=np.complex64)

    def _maxima(self, weights: Phasors, radius: float, count: int) -> tuple[Floats, Floats]:
        """Polished points [n][s], and the power at each."""
        axes = ball_axes(self.spacings, radius)
        starts = highest_maxima(lambda part: self._waves.powers(weights, part), axes, count)
        return self._polish(weights, starts)

    def _polish(self, weights: Phasors, points: Floats) -> tuple[Floats, Floats]:
        """Newton's steps on the power, with the curvature that a true point's peak has."""
        size = max(256, _BLOCK_ENTRIES // max(len(points), 1))
        for _ in range(_POLISH_STEPS):
            sums = np.zeros((len(points), 1 + points.shape[1]), dtype=np.complex128)
            for start in range(0, len(weights), size):
                vectors = self._waves.vectors[start : start + size]
                moments = np.c_[np.ones(len(vectors)), vectors].astype(np.float32)
                sums += phasors(-points @ vectors.T) @ (
                    weights[start : start + size, None] * moments
                )
            powers = np.abs(sums[:, 0]) ** 2
            pulls = (sums[:, :1].conj() * sums[:, 1:]).imag / (powers[:, None] + TINY)
            steps = np.linalg.solve(self._spread, pulls.T).T
            points = points + np.clip(steps, -self.spacings / 2, self.spacings / 2)
        return points, powers
