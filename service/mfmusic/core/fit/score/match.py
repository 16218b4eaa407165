"""Where a point would best match a field: the source of candidates."""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers, Singles
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.illumination import envelopes
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.score.search_grid import SearchGrid
from mfmusic.core.maxima import distinct

_POLISH_STEPS = 3
_PLAIN = 2.0  # times what noise reaches: a peak that some of the channels show for certain


class Match:
    """A field's match with a point's signal, anywhere."""

    def __init__(self, grid: SearchGrid, calibration: Calibration, field: Complexes) -> None:
        self.grid, self._calibration, self._field = grid, calibration, field
        spectrum = calibration.spectral.functions[:, 0]
        self._powers = calibration.spectral.weighted[grid.band, 0] ** 2 + TINY
        matched = calibration.factor.conj()
        matched *= field
        self.matched = matched.astype(np.complex64)
        self.matched *= (spectrum / np.sqrt(self._powers.sum())).astype(np.complex64)
        self.profiles = grid.profiles(self.matched)
        self._images: dict[bool, Singles] = {}

    def along(self, paths: Floats, envelope: Floats | None) -> Floats:
        """[...]: the energy that a wave with the `paths` [...][J] would explain."""
        weights = np.ones(paths.shape[-1]) if envelope is None else envelope
        sums = np.sum(
            self.profiles[self.grid.columns(paths)] * self.grid.phases(paths) * weights, -1
        )
        return np.asarray(
            np.abs(sums) ** 2 / (weights**2 @ self._calibration.scales[0] ** 2 + TINY)
        )

    def at(self, position: Floats) -> float:
        """The energy that a point at `position` [d] would explain."""
        return float(self.along(*self.trace(position[None]))[0])

    def trace(self, points: Floats) -> tuple[Floats, Floats]:
        """The paths [n][J] and the envelopes [n][J] of the points [n][d]."""
        samples = self.grid.samples
        paths = samples.geometry.paths(points)
        found = envelopes(samples, self._calibration.pattern, points, points, paths)
        return paths, np.ones(paths.shape) if found is None else found.astype(np.float64)

    def spreads(self, points: Floats, envelope: Floats) -> tuple[Floats, Floats]:
        """The covariances [n][s][s] of the points' wave vectors, and the gradients [n][J][s].

        A peak's power falls as exp(-z . spread z) at the offset z.
        """
        samples, shares = self.grid.samples, self._powers / self._powers.sum()
        k, axes = samples.wavenumbers[self.grid.band], samples.axes
        seen = (envelope * self._calibration.scales[0]) ** 2
        gradients = samples.geometry.gradients(points) @ axes.T
        weights = seen / (seen.sum(axis=1, keepdims=True) + TINY)
        weighted = (gradients * weights[..., None]).swapaxes(1, 2)
        mean = weighted.sum(axis=2) * (shares @ k)
        spread = (weighted @ gradients) * (shares @ k**2) - mean[..., None] * mean[:, None]
        # Nothing finer is told apart in the unit ball.
        return spread + np.eye(len(axes)), gradients

    def peaks(self, count: int) -> tuple[Floats, Floats]:
        """Up to `count` polished maxima [n][d], best first, and the energy [n] at each."""
        if (some := self.grid.quick_channels) is not None:
            points, powers = self._peaks(count, some)
            seen = powers.max(initial=0) * len(some) / len(self._field)
            if seen > _PLAIN * self.grid.threshold * energy_of(self._field) / self._field.size:
                return points, powers
        return self._peaks(count, None)

    def heights(self, count: int) -> Floats:
        """The energies [n] at about the `count` highest maxima, roughly."""
        points = self.grid.maxima(self._image(self.grid.quick_channels), count)
        return self.along(*self.trace(points))

    def _image(self, channels: Integers | None) -> Singles:
        if (is_whole := channels is None) not in self._images:
            images = self.grid.image(self.profiles[:, None], self._calibration, channels=channels)
            self._images[is_whole] = images[..., 0]
        return self._images[is_whole]

    def _peaks(self, count: int, channels: Integers | None) -> tuple[Floats, Floats]:
        grid, image = self.grid, self._image(channels)
        points, powers = self.polished(grid.maxima(image, 2 * count))
        order = np.argsort(-powers)
        order = order[distinct(points[order] @ grid.samples.axes.T / grid.spacings, 0.5)][:count]
        return points[order], powers[order]

    def polished(self, points: Floats) -> tuple[Floats, Floats]:
        """Newton's steps on the power, with the curvature that a true point's peak has."""
        grid, samples, calibration = self.grid, self.grid.samples, self._calibration
        k, axes = samples.wavenumbers[grid.band], samples.axes
        moments = grid.profiles(self.matched, 1)
        shares = self._powers / self._powers.sum()
        paths, envelope = self.trace(points)
        norms = envelope**2 @ calibration.scales[0] ** 2 + TINY
        spread, gradients = self.spreads(points, envelope)
        for _ in range(_POLISH_STEPS):
            columns = grid.columns(paths)
            beyond = grid.beyond(paths, columns)
            phases = grid.phases(paths) * envelope
            slopes = moments[columns] * phases
            terms = self.profiles[columns] * phases
            variance = shares @ (k - grid.carrier) ** 2
            terms, slopes = terms - 1j * beyond * slopes, slopes - 1j * beyond * variance * terms
            sums = terms.sum(axis=1)
            turns = ((slopes + grid.carrier * terms)[:, None] @ gradients)[:, 0]
            pulls = (sums.conj()[:, None] * turns).imag / (np.abs(sums)[:, None] ** 2 + TINY)
            steps = np.linalg.solve(spread, pulls[..., None])[..., 0]
            points = points + np.clip(steps, -grid.spacings / 2, grid.spacings / 2) @ axes
            paths = samples.geometry.paths(points)
        return points, np.abs(sums) ** 2 / norms
