"""Takes out of a field what all channels of a class have in common."""

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers, real_times
from mfmusic.core.fit.model.design import Design


class Projection:
    """An orthogonal one, off scale(j) phase(j, k) (S_c(k) + sum_b x_b(j) drift_cb(k)).

    c is the class of channel j. S_c and x_b are free, but S_0 is orthogonal to `spared`.
    """

    def __init__(
        self,
        classes: Integers,  # [J]
        scales: Floats,  # [J]
        phases: Complexes,  # [J][K]
        drifts: Complexes,  # [C][B][K]
        spared: Complexes | None,  # [K]
    ) -> None:
        self._classes, self._phases = classes, phases
        members = (np.arange(classes.max() + 1)[:, None] == classes) * scales
        self.norms: Floats = np.linalg.norm(members, axis=1)  # [C]
        self._members: Floats = members / self.norms[:, None]  # [C][J], orthonormal
        self._shares = self._members.sum(axis=0)[:, None]
        self._spared = None if spared is None else spared / (np.linalg.norm(spared) + TINY)
        drifts = np.linalg.qr(drifts.swapaxes(1, 2))[0]
        self._drifts = drifts[classes] * phases[..., None]  # [J][K][B]
        self.rank = members.shape[0] * phases.shape[1] - (spared is not None)
        self.rank += (len(classes) - len(members)) * drifts.shape[2]

    @property
    def kept_shares(self) -> Floats:
        """[J]: about how much of each channel's noise is left."""
        return np.asarray(1 - self._shares[:, 0] ** 2)

    def common(self, fields: Complexes) -> Complexes:
        """[...][C][K]: the common part of fields [...][J][K], in orthonormal coordinates."""
        return real_times(self._members, fields * self._phases.conj())

    def drift(self, fields: Complexes) -> Complexes:
        """[...][J][B]: likewise, how each channel's standing echo differs from its class's."""
        return self._uncommon((fields[..., None, :] @ self._drifts.conj())[..., 0, :])

    def remove(self, fields: Complexes) -> Complexes:
        common = self._unspared(self.common(fields))[..., self._classes, :]
        common *= self._shares * self._phases
        if self._drifts.size:
            common += (self._drifts @ self.drift(fields)[..., None])[..., 0]
        return fields - common

    def removed_gram(self, design: Design) -> Complexes:
        """[P][P]: what the projection takes from the inner products of a design's terms."""
        duals = design.correlate_by_group(self._phases, self._members)
        common = self._unspared(np.moveaxis(duals, -1, 0).conj())
        parts = [common.reshape(design.size, duals.shape[0] * duals.shape[1])]
        for direction in np.moveaxis(self._drifts, -1, 0):
            parts.append(self._uncommon(design.correlate_by_channel(direction).conj()).T)
        coordinates = np.hstack(parts)
        return np.asarray(coordinates.conj() @ coordinates.T)

    def _uncommon(self, values: Complexes) -> Complexes:
        return np.asarray(values - self._shares * (self._members @ values)[..., self._classes, :])

    def _unspared(self, common: Complexes) -> Complexes:
        if self._spared is not None:
            common[..., 0, :] -= (common[..., 0, :] @ self._spared.conj())[..., None] * self._spared
        return common
