"""Keeps the fit of a very large measurement within time and memory, by using fewer channels."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.effort import MOST_ENTRIES, Effort
from mfmusic.core.fit.following import explain_from, followed
from mfmusic.core.fit.samples import condense
from mfmusic.core.fit.search import explain, is_doubtful
from mfmusic.core.fit.state import State
from mfmusic.core.scaled import ScaledData

_SEARCHED_WAVES = 16  # that the samples of a search leave room for
_THINNER = 4
MOST_SEARCHED_SAMPLES = MOST_ENTRIES // _SEARCHED_WAVES


def explain_affordably(
    data: ScaledData, expected: Floats | None, effort: Effort
) -> tuple[list[State], ScaledData]:
    """The finished models, the best first, and the channels of `data` that they rest on."""
    whole = samples = condense(data, effort)
    used, room = data, _SEARCHED_WAVES
    while True:
        if (excess := samples.values.size * room / MOST_ENTRIES) > 1:
            # At random, since a regular choice from a regular array has grating lobes.
            rows = np.random.default_rng(0).permutation(len(used.values))
            used = used.with_channels(rows[: max(int(len(rows) / excess), 2)])
            samples = condense(used, effort.afresh())
        states = explain(samples) if expected is None else explain_from(samples, expected)
        best = states[0]
        if room > _SEARCHED_WAVES or not best.samples.effort.out_of_memory:
            break
        room, expected = room * _THINNER, best.places
    # All channels sharpen a simple answer, and may show a body that a share of them hid.
    fits = (len(best.model.waves) + 2) * whole.values.size <= MOST_ENTRIES
    simple = not best.calibration.terms and not is_doubtful(best)
    if used is not data and fits and simple and not whole.effort.is_late:
        again = followed(whole, best.places) if best.count else explain(whole)[0]
        if again and again.count >= best.count and not is_doubtful(again):
            return [again], data
    return states, used
