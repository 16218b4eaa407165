"""A search that starts where the bodies were expected, and is believed only if that bears out."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.fit.model.solution import Model, Solution
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import places_of
from mfmusic.core.fit.score.measures import FAINT, NEIGHBOURHOOD
from mfmusic.core.fit.score.state import State, assess
from mfmusic.core.fit.search.descent import descend
from mfmusic.core.fit.search.starts import explain, finish, is_coherent, is_doubtful
from mfmusic.core.fit.terms.response import Response

# In radii. Farther from where it was expected, a body is more likely another one.
FARTHEST_STEP = 0.25
_FARTHEST_START = 4.0  # radii, as for any body outside the region


def explain_from(samples: Samples, expected: Floats) -> list[State]:
    """As `explain`, and quicker if there are bodies near the `expected` positions [M][d]."""
    state, effort = followed(samples, expected), samples.effort
    if state and (effort.is_late or effort.abandoned or _bears_out(state, expected)):
        return [state]
    # From here on, all is as if nothing had been expected.
    return explain(samples.afresh())


def followed(samples: Samples, expected: Floats) -> State | None:
    """The end of one descent from the `expected` positions [M][d], if bodies show there."""
    points = expected[np.linalg.norm(expected, axis=1) < _FARTHEST_START]
    points = points @ samples.axes.T @ samples.axes
    if not len(points):
        return None
    empty = assess(Solution(Model(Calibration(samples), points[:0])))
    model, share = _with_bodies(empty, points)
    if share < 2 * FAINT:
        # Standing echoes may hide them.
        model, share = _with_bodies(descend(empty, 0), points)
    if not share:
        return None
    # Without its pulse, a trace's model is not worth settling.
    with_pulse = samples.gates is not None
    start = Response.from_the_bodies(assess(Solution(model))) if with_pulse else optimised(model)
    return finish(start) if start.count else None


def _with_bodies(empty: State, points: Floats) -> tuple[Model, float]:
    """A point at each peak that is next to one of the `points`; and their share of the energy."""
    # Twice, since one polish moves by less than the width of a peak.
    points, energies = empty.match.polished(empty.match.polished(points)[0])
    model, total = empty.model, 0.0
    for number in np.argsort(-energies):
        apart = np.linalg.norm(model.positions - points[number], axis=1)
        # Two that are closer than a peak's width climb the same peak. The descent splits it.
        if np.all(apart > empty.samples.wavelength / 8):
            model = model.with_point(points[number], energies[number] / empty.noise + 1)
            total += energies[number]
    return model, total / empty.solution.total_energy


def _bears_out(state: State, expected: Floats) -> bool:
    """Whether no other start could do better, or else the same bodies were found again."""
    if not state.count or state.samples.effort.still_gaining or is_doubtful(state):
        return False
    if not state.unexplained and is_coherent(state):
        return True
    found = continued(places_of(state), expected, state.samples.wavelength)
    return state.count == len(expected) and None not in found


def continued(positions: Floats, expected: Floats, wavelength: float) -> list[int | None]:
    """For each of the `positions` [n][d], which of the `expected` ones [M][d] it continues."""
    return paired(positions, expected, max(FARTHEST_STEP, NEIGHBOURHOOD * wavelength))


def paired(positions: Floats, expected: Floats, farthest: float) -> list[int | None]:
    """Likewise in any unit, so that the squared steps are least and none is over `farthest`."""
    steps = cdist(positions, expected)
    numbers: list[int | None] = [None] * len(positions)
    for row, column in zip(*linear_sum_assignment(steps.clip(max=farthest) ** 2), strict=True):
        numbers[row] = int(column) if steps[row, column] < farthest else None
    return numbers
