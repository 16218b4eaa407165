"""The match at some points, as a weighted sum of one entry of each channel's range profile."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mfmusic.core.arrays import Integers, Phasors, Singles


@dataclass(frozen=True)
class Lookup:
    """Takes range profiles [J T] to the matches at n points."""

    channels: Integers  # [C], those that it reads
    columns: Integers  # [C][n], into the profiles
    weights: Phasors  # [C][n]
    squares: Singles | None  # [C][n], of the envelopes

    def powers(self, profiles: Phasors, channel_powers: Singles) -> Singles:
        """[n][m], for m tables [J T][m]. Noise of variance one gives a mean of one."""
        sums = self._sums(profiles, self.weights)
        read = channel_powers[self.channels]
        norms = read.sum()
        if self.squares is not None:
            # A point that hardly any trace records would be all rounding.
            norms = (read @ self.squares + np.float32(1e-3 * channel_powers.mean()))[:, None]
        return np.asarray((sums.real**2 + sums.imag**2) / norms)

    def incoherent_sums(self, shares: Singles) -> Singles:
        """[n][m], of tables [J T][m], whatever the phases."""
        return np.asarray(self._sums(shares, np.abs(self.weights)).real)

    def _sums(self, tables: Phasors | Singles, weights: Phasors | Singles) -> Phasors | Singles:
        channels, points = weights.shape
        if tables.shape[1] == 1:
            terms = tables.ravel().take(self.columns, mode="clip")
            terms *= weights
            return np.asarray(terms.sum(axis=0)[:, None])
        # One pass over the look-ups then serves all tables.
        rows = np.arange(0, weights.size + 1, channels, dtype=np.int32)
        entries = weights.T.ravel(), self.columns.T.ravel(), rows
        return np.asarray(sparse.csr_array(entries, (points, len(tables))) @ tables)
