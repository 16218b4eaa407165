"""The linear map from a model's coefficients to the samples, and its inner products.

Each term is (function of the channel) x (function of k) x (a wave's carrier). For few terms it is
quickest to write them all out. For many, the products are taken factor by factor.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import blas

from mfmusic.core.arrays import Complexes, Floats, real_times
from mfmusic.core.fit.model.shapes import Basis

# Rough costs in complex multiplications of a matrix product, which is all that the choice needs.
_COST_OF_AN_ENTRY = 30
_COST_OF_A_BLOCK = 150_000
_MOST_ENTRIES = 1 << 22


class Design:
    """Factor by factor: no [J K][P] matrix is ever formed."""

    def __init__(self, bases: Sequence[Basis], carriers: Complexes) -> None:
        self._bases, self._carriers = bases, carriers  # carriers: [W][J][K], channel factors in
        self._conjugates = carriers.conj()
        ends = [0, *accumulate(len(own.kept) for own in bases)]
        self.size: int = ends[-1]
        self.spans = [slice(*pair) for pair in pairwise(ends)]

    def gram(self) -> Complexes:
        """[P][P], of which the upper triangle is right."""
        gram = np.zeros((self.size, self.size), dtype=np.complex128)
        for row, (left, rows) in enumerate(zip(self._bases, self.spans, strict=True)):
            for column in range(row, len(self._bases)):
                overlap = self._conjugates[row] * self._carriers[column]
                overlap = overlap.real.copy() if row == column else overlap
                gram[rows, self.spans[column]] = _block(left, self._bases[column], overlap)
        return gram

    def correlate(self, fields: Complexes) -> Complexes:
        """[P][F]: the inner product of every term with each of the fields [F][J][K]."""
        products = np.empty((self.size, len(fields)), dtype=np.complex128)
        for basis, span, conjugate in zip(self._bases, self.spans, self._conjugates, strict=True):
            table = real_times(basis.angular.T, fields * conjugate) @ basis.spectral
            products[span] = table.reshape(len(fields), -1)[:, basis.kept].T
        return products

    def correlate_by_frequency(self, field: Complexes) -> Complexes:
        """[K][P]: the same for one field, before the sum over the frequencies."""
        return np.asarray(self.correlate_by_group(field, np.ones((1, len(field))))[0])

    def correlate_by_group(self, field: Complexes, members: Floats) -> Complexes:
        """[C][K][P]: likewise, for each group of channels that `members` [C][J] marks."""
        products = np.empty((len(members), field.shape[1], self.size), dtype=np.complex128)
        for basis, span, conjugate in zip(self._bases, self.spans, self._conjugates, strict=True):
            rows, columns = np.divmod(basis.kept, basis.table[1])
            grouped = (members[:, None] * basis.angular.T).reshape(-1, len(field))
            sums = real_times(grouped, field * conjugate)
            sums = sums.reshape(len(members), basis.table[0], -1)[:, rows].swapaxes(1, 2)
            products[..., span] = sums * basis.spectral[:, columns]
        return products

    def correlate_by_channel(self, field: Complexes) -> Complexes:
        """[J][P]: the same for one field, before the sum over the channels."""
        products = np.empty((len(field), self.size), dtype=np.complex128)
        for basis, span, conjugate in zip(self._bases, self.spans, self._conjugates, strict=True):
            rows, columns = np.divmod(basis.kept, basis.table[1])
            spectral = (field * conjugate) @ basis.spectral
            products[:, span] = basis.angular[:, rows] * spectral[:, columns]
        return products

    def amplitudes(self, coefficients: Complexes) -> Complexes:
        """[W][J][K]: each wave's amplitude, without its carrier, for the coefficients [P]."""
        amplitudes = np.empty_like(self._carriers)
        for basis, span, amplitude in zip(self._bases, self.spans, amplitudes, strict=True):
            table = np.zeros(basis.table, dtype=np.complex128)
            table.flat[basis.kept] = coefficients[span]
            spectra = (table @ basis.spectral.T).view(np.float64)
            # Unlike `matmul`, `dot` hands even one column to BLAS.
            np.dot(basis.angular, spectra, out=amplitude.view(np.float64))
        return amplitudes


class _WrittenOut(Design):
    def __init__(self, bases: Sequence[Basis], carriers: Complexes) -> None:
        super().__init__(bases, carriers)
        self._duals = np.empty((self.size, carriers[0].size), dtype=np.complex128)
        for own, span, conjugate in zip(bases, self.spans, self._conjugates, strict=True):
            np.multiply(own.written_out, conjugate.ravel(), out=self._duals[span])

    def gram(self) -> Complexes:
        return np.asarray(blas.zherk(1.0, self._duals.T, trans=2)).conj()

    def correlate(self, fields: Complexes) -> Complexes:
        return self._duals @ fields.reshape(len(fields), -1).T


def design_of(bases: Sequence[Basis], carriers: Complexes) -> Design:
    """The quicker of the two forms."""
    size, samples = sum(len(own.kept) for own in bases), carriers.shape[1] * carriers.shape[2]
    written = samples * size * (_COST_OF_AN_ENTRY + size / 2)
    angular = sum(own.table[0] for own in bases)
    factored = len(bases) ** 2 * (_COST_OF_A_BLOCK + samples * _COST_OF_AN_ENTRY) / 2
    factored += len(bases) * _COST_OF_A_BLOCK + angular**2 * (samples / 4 + 5 * carriers.shape[1])
    if size and samples * size <= _MOST_ENTRIES and written < factored:
        return _WrittenOut(bases, carriers)
    return Design(bases, carriers)


def _block(left: Basis, right: Basis, overlap: Complexes | Floats) -> Complexes:
    angular = (left.angular[:, :, None] * right.angular[:, None]).reshape(len(overlap), -1)
    spectral = (left.spectral[:, :, None] * right.spectral[:, None]).reshape(overlap.shape[1], -1)
    summed = (angular.T @ overlap.view(np.float64)).view(overlap.dtype)
    full = (summed @ spectral).reshape(left.table[0], right.table[0], left.table[1], right.table[1])
    square = full.swapaxes(1, 2).reshape(left.table[0] * left.table[1], -1)
    return np.asarray(square[left.kept][:, right.kept])
