"""What a finished fit leaves in doubt."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat, Severity, printed
from mfmusic.core.fit.detection import screening, semblance
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.solution import MOST_BODIES
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.search_grid import evidence_of
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.gains import Gains
from mfmusic.core.results import Scatterer
from mfmusic.core.scaled import ScaledData

_CLOSE_CALL = np.log(20)  # nats: odds of 20 to 1
_SIDELOBES = 12
# A body two wavelengths across has about so many angular terms that matter.
_LARGEST_BODY = 16
_FEW_CHANNELS = 4  # for each coordinate
_STEADY, _WAKE = 0.25, 4.0  # wavelengths of path: a lag's spread, and a small body's longest echo
_MUCH = 0.3  # of the energy


class Doubt(NamedTuple):
    caveat: Caveat
    bodies: Iterable[int] = ()  # of the model, those that it takes the trust from


def too_free(state: State) -> list[Caveat]:
    """Whether a large body's shape could as well be two bodies, or make up for a wrong place."""
    shapes = [wave.shape for wave in state.model.waves[: state.count]]
    separate = state.calibration.has_free_channels
    if separate and any(shape.is_lopsided for shape in shapes):
        return [_ambiguous("Errors of single channels and an irregular body can mimic each other.")]
    if separate and state.calibration.pattern.focus > 1 and measures.is_erring(state):
        return [_ambiguous("Errors of single channels can mimic a beam that the model lacks.")]
    few = len(state.samples.values) <= _FEW_CHANNELS * len(state.samples.axes)
    if (
        few
        and measures.knows_the_pulse(state)
        and any(s.is_lopsided and s.is_ringing for s in shapes)
    ):
        return [_ambiguous("In so few channels, an irregular body could as well be two.")]
    return []


def cut_short(effort: Effort) -> list[Caveat]:
    if not effort.cut_short or effort.abandoned:
        return []
    reason = "it had done all the work that such data should take"
    if effort.is_late:
        reason = "time_budget_s or the service's time limit ran out"
    elif effort.is_full:
        reason = f"it had {MOST_BODIES} bodies, the most that it fits at once"
    message = f"The search stopped when {reason}. This is the best model so far"
    if effort.still_gaining:
        return [Caveat("search_cut_short", f"{message}, and it was still improving.")]
    return [Caveat("search_cut_short", f"{message}; no move left promised a further body.", "note")]


def in_a_wake(state: State, listed: list[int]) -> list[Doubt]:
    """Whether a faint body is a steady lag behind an extended one, as that one's own echo is."""
    energy, paths = measures.energies(state), state.solution.paths[: state.count]
    hosts = ~measures.are_points(state) | (not measures.knows_the_pulse(state))
    found = []
    for number, body in enumerate(listed):
        lags = (paths[body] - paths) / state.samples.wavelength
        behind = (lags.std(axis=1) < _STEADY) & (abs(lags.mean(axis=1) - _WAKE / 2) < _WAKE / 2)
        if np.any(behind & hosts & (energy[body] < measures.FAINT / 2 * energy)):
            reason = (
                f"Scatterer {number + 1} (counted from 1) is faint and straight behind another, "
                "so it may be that one's ringing or creeping wave."
            )
            found.append(Doubt(_ambiguous(reason), [body]))
    return found


def thinned(used: int, channels: int) -> list[Caveat]:
    if used == channels:
        return []
    message = (
        f"To bound time and memory, the fit rests on a random {used} of the {channels} channels. "
        "position_std and detection_limit are those of that share."
    )
    return [Caveat("channels_thinned", message, "note")]


def insensitive(state: State) -> list[Caveat]:
    """Whether a large body that held most of what is left could have passed for noise."""
    solution = state.solution
    if solution.residual_energy < _MUCH * solution.total_energy:
        return []
    terms = (
        min(len(solution.residual), _LARGEST_BODY) * state.calibration.spectral.functions.shape[1]
    )
    # With half of the energy, each of its terms would stand this far above the other half.
    power = solution.residual.size / state.redundancy / terms
    if terms * (power - np.log1p(power)) > 2 * state.threshold:
        return []
    signal = "what is left" if state.count else "the signal"
    message = (
        f"With so few independent samples, even a body that held most of {signal} "
        "could have been missed. Measure more channels or frequencies."
    )
    return [Caveat("low_sensitivity", message)]


def outside(bodies: list[Scatterer], data: ScaledData, explains: bool) -> list[Caveat]:
    """`explains`: whether the model is the data's best explanation, and a good one."""
    points = np.reshape([body.position - data.center for body in bodies], (-1, data.dimension))
    excess = data.extent.excess(points / data.radius)
    if not excess.any() or not explains:
        return []
    farthest = points[np.argmax(excess)]
    radius = 1.1 * np.linalg.norm(farthest)
    message = (
        f"The fit puts {np.count_nonzero(excess)} scatterer(s) outside the region, the farthest at "
        f"{printed(farthest + data.center)}. Those well outside are not listed; "
        f"{f'a radius of {radius:.3g}' if data.extent.is_ball else 'a larger box'} takes them in."
    )
    return [Caveat("outside_region", message, "note")]


def on_the_axis(state: State, listed: list[int]) -> list[Caveat]:
    samples = state.samples
    whole = state.solution.paths[listed] + samples.center_paths
    still = np.flatnonzero(np.ptp(whole, axis=1) < samples.wavelength / 4)
    if not len(still):
        return []
    message = (
        f"Scatterer {still[0] + 1} (counted from 1) has the same path in every channel. It may be "
        "a body on the axis, or else a standing echo or a constant offset of the samples."
    )
    return [Caveat("on_the_axis", message, "note")]


def multiples(positions: list[Floats]) -> list[Caveat]:
    if not positions:
        return []
    message = (
        f"Not listed: {len(positions)} faint echo(es) that are a body's multiple by a plane, or "
        f"what is left of a plane's own, the strongest at {printed(positions[0])}."
    )
    return [Caveat("multiples", message, "note")]


def _ambiguous(reason: str, severity: Severity = "warning") -> Caveat:
    return Caveat(
        "ambiguous_fit", f"{reason} More channels or frequencies would settle it.", severity
    )


def rivalry(state: State, rivals: list[State]) -> list[Doubt]:
    """Doubts the bodies that a model which fits almost as well does not have."""
    found = []
    for rival in rivals:
        if not state.resembles(rival) and state.advantage_over(rival) <= _CLOSE_CALL:
            apart = cdist(state.model.positions, rival.model.positions).min(axis=1, initial=np.inf)
            bodies = np.flatnonzero(apart > state.samples.wavelength / 8).tolist()
            reason = "Another arrangement of scatterers fits almost as well."
            found.append(Doubt(_ambiguous(reason), bodies))
    return found


def insignificant(state: State) -> list[Doubt]:
    """The bodies that only just passed the test for noise."""
    if not state.count or state.samples.effort.is_late:
        return []
    evidences = map(evidence_of, measures.significances(state).clip(1))
    bodies = [b for b, evidence in enumerate(evidences) if evidence < state.threshold + _CLOSE_CALL]
    reason = "The least significant scatterer barely stands out from the noise."
    return [Doubt(_ambiguous(reason), bodies)] if bodies else []


def near_miss(state: State, data: ScaledData) -> list[Caveat]:
    """Whether a further body only just failed."""
    if not state.count or state.samples.effort.is_late:
        return []
    for candidate in [each for each in state.candidates if data.is_judged(each.position)][:1]:
        place = candidate.position
        if (
            candidate.evidence > state.threshold
            and screening.is_plausible(state, candidate)
            and (not state.has_grain or state.contrast_of(candidate) > state.least_contrast)
            and semblance.is_coherent_at(state, place)
        ):
            where = printed(data.to_user(place))
            # Where the model errs, a faint signal is most likely that error.
            slight = candidate.energy < 2 * measures.FAINT * state.solution.residual_energy
            is_error = slight and measures.is_erring(state)
            # So is one that is well above the noise, but failed a test as a body's sidelobe.
            is_faint = candidate.energy < measures.FAINT * state.typical_energy
            is_error |= bool(is_faint and candidate.evidence > 2 * state.threshold)
            severity: Severity = "note" if is_error else "warning"
            return [
                _ambiguous(f"A faint signal near {where} was not taken for a scatterer.", severity)
            ]
    return []


def with_twins(
    state: State, bodies: list[Scatterer], data: ScaledData
) -> tuple[list[Scatterer], list[Doubt]]:
    """Widen the uncertainty of each body that would fit as well somewhere else."""
    widened, found = list(bodies), []
    reason = "A scatterer fits almost as well at another place; its position_std reaches there."
    for number, body in enumerate(bodies):
        offsets = _twins(state, number) * data.radius
        if len(offsets) and body.position_std is not None:
            spread = np.hypot(body.position_std, np.abs(offsets).max(axis=0) / 2)
            widened[number] = replace(body, position_std=spread)
            found.append(Doubt(_ambiguous(reason), [number]))
    return widened, found


def _twins(state: State, body: int) -> Floats:
    """Offsets [n][d] to other places that explain a body's signal about as well."""
    samples, solution, own = state.samples, state.solution, state.model.positions[body]
    k, grid = samples.wavenumbers, state.match.grid
    # With several channels a dimension and a wide, dense band, sidelobes stay far lower.
    dense = samples.gates is not None or np.diff(k).max() * np.ptp(samples.path_bounds) <= 4 * np.pi
    ample = len(samples.values) >= 3 * len(samples.axes) and dense and 2 * k[0] <= 1.2 * k[-1]
    if ample or state.calibration.get(Gains):
        return np.empty((0, len(own)))
    field = solution.residual + solution.fields[body]
    points, powers = Match(grid, state.calibration, solution.fields[body]).peaks(_SIDELOBES)
    apart = np.abs((points - own) @ samples.axes.T / grid.spacings).max(axis=1) > 1
    points = points[
        apart & (powers > powers.max(initial=0) / 2) & (samples.extent.excess(points) == 0)
    ]
    least = state.rate(own, field).evidence - _CLOSE_CALL
    return np.asarray(points[[state.rate(p, field).evidence > least for p in points]] - own)


def with_verdicts(bodies: list[Scatterer], caveats: list[Caveat]) -> list[Scatterer]:
    """None stays trusted if one of the `caveats`, which are about all of them, is a warning."""
    holds = all(caveat.severity == "note" for caveat in caveats)
    return bodies if holds else [replace(body, trusted=False) for body in bodies]
