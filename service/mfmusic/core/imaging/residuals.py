"""The residuals r_j(z) = |(I - P_j) phi_j(z)| of which both indicators are made.

With Q = I - P and t = step * path_j(z), the square r^2 = sum_pq Q_pq exp(i (q - p) t) is a
trigonometric polynomial whose coefficients are the diagonal sums of Q. Outside its gate a channel
holds nothing, so there r is the whole length of the test vector.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.core.imaging.aperture import Aperture, tiles_of
from mfmusic.core.imaging.hankel import HankelSpaces

_OVERSAMPLING = 96
_BLOCK_ENTRIES = 1 << 19


@dataclass(frozen=True)
class Residuals:
    """The residuals of all channels at chosen ranks."""

    signal_bases: Complexes  # [J][n][largest rank]; zero columns beyond a channel's own rank
    coefficients: Complexes  # [J][n]: r^2 = Re sum_m coefficients_m exp(i m t)
    aperture: Aperture
    step: float

    @classmethod
    def at_ranks(cls, spaces: HankelSpaces, ranks: Integers) -> Self:
        largest = int(ranks.max(initial=0))
        bases = spaces.left_vectors[:, :, :largest] * (np.arange(largest) < ranks[:, None, None])
        # The diagonal sums of P are the summed autocorrelations of its basis vectors.
        spectrum = np.sum(np.abs(fft.fft(bases, 2 * spaces.rows, axis=1)) ** 2, axis=2)
        coefficients = -2 * fft.ifft(spectrum, axis=1)[:, : spaces.rows].conj()
        coefficients[:, 0] = spaces.rows + coefficients[:, 0].real / 2
        return cls(bases, coefficients, spaces.aperture, spaces.step)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, channels: slice) -> Self:
        bases, coefficients = self.signal_bases[channels], self.coefficients[channels]
        return type(self)(bases, coefficients, self.aperture[channels], self.step)

    @property
    def rows(self) -> int:
        """n, the length of the test vector."""
        return int(self.coefficients.shape[1])

    @property
    def floor(self) -> float:
        """The rounding error of one residual. It keeps noise-free indicators finite."""
        return float(np.finfo(np.float64).eps * self.rows)

    def slopes(self, points: Floats) -> Floats:
        """[P][J][s], the gradients of t at points [P][s]; [1][J][s] for plane waves."""
        return self.step * self.aperture.gradients(points)

    def observable(self) -> Self:
        """The same residuals in the coordinates along which a position shows."""
        return replace(self, aperture=self.aperture.observable)

    def at(self, points: Floats) -> Floats:
        """r [J][P] at points [P][s]."""
        paths = self.aperture.paths(points)
        return np.where(self.aperture.hidden(paths), np.sqrt(self.rows), self.of_paths(paths))

    def of_paths(self, paths: Floats, channels: slice = slice(None)) -> Floats:
        """r at ungated paths [channels][P], by projection, which does not cancel near a zero."""
        norms, all_bases = np.empty(paths.shape), self.signal_bases[channels]
        for block in tiles_of(paths.shape, _BLOCK_ENTRIES // self.rows):
            tests, bases = self._test_vectors(paths[block]), all_bases[block[0]]
            tests -= bases @ (bases.conj().swapaxes(1, 2) @ tests)
            norms[block] = np.linalg.norm(tests, axis=1)
        return np.maximum(norms, self.floor)

    def squared_with_derivatives(self, points: Floats) -> Floats:
        """r^2 and its first two derivatives by t, as [3][J][P], at points [P][s]."""
        factors = (1j * np.arange(self.rows)) ** np.arange(3)[:, None]
        paths = self.aperture.paths(points)
        result = np.empty((len(self), 3, len(points)))
        for block in self._blocks(len(points)):
            weighted = self.coefficients[block, None] * factors
            result[block] = (weighted @ self._test_vectors(paths[block])).real
        if self.aperture.gates is not None:
            result.swapaxes(1, 2)[self.aperture.hidden(paths)] = self.rows, 0, 0
        return result.swapaxes(0, 1)

    def sampled_squares(self, channels: slice, length: int | None = None) -> Floats:
        """[channels][length]: r^2 at evenly spaced t over one period, far finer than it varies."""
        halved = self.coefficients[channels] / 2
        halved[:, 0] *= 2
        length = length or fft.next_fast_len(_OVERSAMPLING * self.rows, real=True)
        return np.asarray(fft.irfft(halved, length, axis=1, norm="forward"))

    def lowest(self) -> Floats:
        """[J], each channel's least residual over all t, to within about 1e-2."""
        least = np.empty(len(self))
        for block in self._blocks(_OVERSAMPLING):
            squares = self.sampled_squares(block)
            around = (squares.argmin(axis=1)[:, None] + np.arange(-1, 2)) % squares.shape[1]
            before, at, after = np.take_along_axis(squares, around, axis=1).T
            curvature = np.maximum(before - 2 * at + after, self.floor)
            least[block] = at - (after - before) ** 2 / (8 * curvature)
        return np.sqrt(np.maximum(least, self.floor**2))

    def _blocks(self, points: int) -> list[slice]:
        size = max(1, _BLOCK_ENTRIES // (self.rows * max(points, 1)))
        return [slice(start, start + size) for start in range(0, len(self), size)]

    def _test_vectors(self, paths: Floats) -> Complexes:
        """[channels][n][P]"""
        return powers_of(np.exp(1j * self.step * paths), self.rows)


def powers_of(nodes: Complexes, count: int) -> Complexes:
    """[J][count][P], the powers 0 .. count - 1 of nodes [J][P], by repeated doubling."""
    powers = np.empty((nodes.shape[0], count, nodes.shape[1]), dtype=np.complex128)
    powers[:, 0] = 1
    known = 1
    while known < count:
        more = min(known, count - known)
        np.multiply(powers[:, :more], nodes[:, None], out=powers[:, known : known + more])
        nodes = nodes * nodes
        known += more
    return powers
