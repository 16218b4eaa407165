"""Keeps the fit of a very large measurement within time and memory, by using fewer channels."""

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.model.effort import MOST_ENTRIES, Effort
from mfmusic.core.fit.model.samples import Samples, condense
from mfmusic.core.fit.moves.term import places_of
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.search.following import explain_from, followed
from mfmusic.core.fit.search.starts import explain, is_doubtful
from mfmusic.core.scaled import ScaledData

_SEARCHED_WAVES = 16  # that the samples of a search leave room for
_THINNER = 4
MOST_SEARCHED_SAMPLES = MOST_ENTRIES // _SEARCHED_WAVES


def explain_affordably(
    data: ScaledData, expected: Floats | None, effort: Effort
) -> tuple[list[State], ScaledData]:
    """The finished models, the best first, and the channels of `data` that they rest on."""
    whole = condense(data, effort)
    used, samples = _thinned(data, whole, _SEARCHED_WAVES)
    states = explain(samples) if expected is None else explain_from(samples, expected)
    if states[0].samples.effort.out_of_memory:
        used, samples = _thinned(used, samples.afresh(), _SEARCHED_WAVES * _THINNER)
        resumed = followed(samples, places_of(states[0]))
        if resumed and resumed.count >= states[0].count:
            states = [resumed]
        else:
            states = explain(samples.afresh())
    best = states[0]
    # All channels sharpen a simple answer, and may show a body that a share of them hid.
    fits = (len(best.model.waves) + 2) * whole.values.size <= MOST_ENTRIES
    simple = not best.calibration.terms and not is_doubtful(best)
    if used is not data and fits and simple and not whole.effort.is_late:
        again = followed(whole, places_of(best)) if best.count else explain(whole)[0]
        if again and again.count >= best.count and not is_doubtful(again):
            return [again], data
    return states, used


def _thinned(data: ScaledData, samples: Samples, waves: int) -> tuple[ScaledData, Samples]:
    """As many of the channels as leave room for so many `waves`."""
    if (excess := samples.values.size * waves / MOST_ENTRIES) <= 1:
        return data, samples
    used = data.with_some_channels(max(int(len(data.values) / excess), 2))
    return used, condense(used, samples.effort.afresh())
