"""The measurement as a flawless instrument would have taken it, for a picture."""

from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import TINY
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.moves.term import terms_of
from mfmusic.core.fit.score.state import State
from mfmusic.core.scaled import ScaledData


def corrected(state: State, data: ScaledData) -> ScaledData:
    """Without standing echoes, wild samples and the phases of F, and with the noise levelled."""
    samples, solution = state.samples, state.solution
    # A term that moves the bodies only to fit better must not move them in the picture.
    kinds = [type(term) for term in terms_of(state) if term.shifts_the_bodies(state)]
    calibration = state.calibration.without(*kinds)
    if not calibration.terms:
        return data
    phases = calibration.factor.conj() / (np.abs(calibration.factor) + TINY)
    levelled = solution.signal + solution.residual
    values = levelled * phases * samples.weights
    # The unit makes up for what levelling took, so that two fits' pictures can be compared.
    loss = np.sqrt(energy_of(levelled / state.calibration.weight) / (energy_of(levelled) + TINY))
    largest = float(np.abs(values).max()) + TINY
    return replace(
        data,
        wavenumbers=samples.wavenumbers,
        repeats=np.ones(len(samples.wavenumbers)),
        geometry=samples.geometry,
        values=values / largest,
        value_unit=data.value_unit * largest * float(loss),
        center_paths=samples.center_paths,
        extra_paths=np.zeros(len(values)),
        gates=samples.gates,
        live=np.ones(len(values), dtype=bool),
    )
