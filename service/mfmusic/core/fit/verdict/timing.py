"""In a trace, the peak of an echo's envelope says when it arrives, and so sets a body's range."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.delay import shifted
from mfmusic.core.fit.terms.response import peak_path


def own_shift(state: State, body: int) -> Floats:
    """[d]. A body's free spectrum can take up a delay, to follow a slightly bent wavefront."""
    solution, position = state.solution, state.model.positions[body]
    if state.samples.gates is None or state.model.waves[body].shape.is_point:
        return np.zeros(len(position))
    spectrum = np.sum(solution.carriers[body].conj() * solution.fields[body], axis=0)
    matched = spectrum * state.samples.spectrum
    shift: Floats = shifted(state, body, peak_path(matched, state.samples)) - position
    return shift
