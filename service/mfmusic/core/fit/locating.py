"""Run the fit, and say what it found and what it leaves in doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.detection import goodness
from mfmusic.core.fit.mistakes.diagnosis import Diagnosis, mistake_of_forward_channels
from mfmusic.core.fit.mistakes.iq_imbalance import iq_imbalance
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import condense, energy_of
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.moves.alternation import retuned
from mfmusic.core.fit.moves.term import Findings, places_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.search.resuming import learnt_of, resumed
from mfmusic.core.fit.search.starts import force_count
from mfmusic.core.fit.search.thinning import explain_affordably
from mfmusic.core.fit.solver.refine import refine
from mfmusic.core.fit.terms import TERMS
from mfmusic.core.fit.terms.gains import Gains
from mfmusic.core.fit.verdict import centring, clutter, doubts
from mfmusic.core.fit.verdict.bodies import describe, detection_limit, in_user_units
from mfmusic.core.fit.verdict.correction import corrected
from mfmusic.core.fit.verdict.doubts import Doubt
from mfmusic.core.fit.verdict.timing import long_pulse
from mfmusic.core.fit.verdict.wavefronts import Wavefronts, wavefronts_of
from mfmusic.core.learnt import LearntModel
from mfmusic.core.results import AmplitudeModel, FitSummary, Instrument, Residual, Scatterer
from mfmusic.core.scaled import ScaledData

# In nats. Where the model errs, the last fraction of a standard deviation is that error's.
_CONVERGED, _WITHIN_MODEL_ERROR = 1e-4, 0.05

Ghosts = Callable[[Floats, Floats], Flags]
"""From the user's positions [M][d] and the energies [M], which are only echoes of others."""


@dataclass(frozen=True)
class Located:
    scatterers: list[Scatterer]
    summary: FitSummary
    instrument: Instrument
    caveats: list[Caveat]
    corrected: Callable[[], ScaledData]  # for the backprojection
    residual: Residual | None = None
    wavefronts: Wavefronts | None = None
    learnt: LearntModel | None = None  # None where the next frame had better start afresh


def locate(
    data: ScaledData,
    count: int | None,
    deadline: float = inf,
    expected: Floats | None = None,
    are_ghosts: Ghosts | None = None,
    learnt: LearntModel | None = None,
) -> Located:
    """The bodies in the region: as many as the data show, or `count`. `expected` is [M][d].

    With what the last frame has `learnt` there is no search, but maybe an `OutdatedError`.
    """
    if not data.values.any() or not len(data.observable_axes):
        summary = FitSummary(0.0, float(data.values.any()), "none")
        mistakes = mistake_of_forward_channels(data, deadline) if data.values.any() else []
        return Located([], summary, _of_signals(data), mistakes, lambda: data)
    fit = _resumed(data, deadline, learnt) if learnt else _searched(data, deadline, expected)
    return _judged(fit, len(data.values), count, are_ghosts)


class _Fit(NamedTuple):
    state: State
    data: ScaledData  # the channels that it rests on
    rivals: Sequence[State] = ()
    mistakes: Sequence[Caveat] = ()  # in the request
    last: LearntModel | None = None  # from which it was resumed


def _searched(data: ScaledData, deadline: float, expected: Floats | None) -> _Fit:
    diagnosis = Diagnosis(data, deadline)
    effort = Effort(deadline, is_futile=diagnosis.is_certain)
    (state, *rivals), used = explain_affordably(data, expected, effort)
    return _Fit(state, used, rivals, diagnosis.likely_mistake(state) or long_pulse(state))


def _resumed(data: ScaledData, deadline: float, last: LearntModel) -> _Fit:
    samples, tolerance = condense(data, Effort(deadline)), _tolerance(last.error_share)
    return _Fit(resumed(samples, last, data.value_unit, tolerance), data, last=last)


def _tolerance(model_error: float) -> float:
    return _WITHIN_MODEL_ERROR if model_error else _CONVERGED


def _judged(fit: _Fit, channels: int, count: int | None, are_ghosts: Ghosts | None) -> Located:
    """What to list of a fit to so many `channels` or some of them, and what to doubt."""
    state, data, mistakes = fit.state, fit.data, list(fit.mistakes)
    found, is_whole = doubts.rivalry(state, list(fit.rivals)), len(data.values) == channels
    is_final = is_whole and not (found or mistakes or state.samples.effort.still_gaining)
    if count is None:
        found += doubts.insignificant(state) or [Doubt(c) for c in doubts.near_miss(state, data)]
    ghosts = np.zeros(state.count, dtype=bool)
    if are_ghosts and state.count:
        ghosts = are_ghosts(data.to_user(places_of(state)), measures.energies(state))
    shown, fitted = int(np.sum(_inside(state) & ~ghosts)), state.count
    if count is not None and count > shown:
        state = force_count(state, state.count + count - shown)
        ghosts = np.pad(ghosts, (0, state.count - fitted))
    if last := fit.last if state is fit.state else None:
        centres = np.reshape(last.centres, (state.count, data.dimension + 2))
    else:
        refined = refine(state.solution, state.noise, _tolerance(state.model_error))
        if refined is not state.solution:
            state = replace(state, solution=refined).like(state, is_as_good=True)
        centres = centring.centres(state)

    bodies, twins = doubts.with_twins(state, describe(state, data, centres), data)
    # Bodies outside make up a given count only where too few are inside.
    inside, ranking = _inside(state), np.argsort(-measures.energies(state)).tolist()
    order = [body for body in ranking if not ghosts[body]]
    spare = [b for b in order if not inside[b]][: max((count or 0) - sum(inside[order]), 0)]
    listed = [body for body in order if inside[body] or body in spare][:count]
    if count not in (None, shown):
        message = f"The data alone show {shown} scatterer(s) in the region, not the {count} given."
        found.append(Doubt(Caveat("count_differs", message), [*range(fitted, state.count), *spare]))
    closest = state if last and not goodness.is_poor(state) else _closest_fit(state)
    summary = _summary(closest, data, _amplitude_model(state), detection_limit(state, data))
    found = _doubts(state, closest, data, listed, summary, mistakes, found + twins)
    is_explained = not mistakes and all(doubt.caveat.code != "poor_fit" for doubt in found)
    notes = doubts.outside([bodies[body] for body in order], data, explains=is_explained)
    notes += doubts.thinned(len(data.values), channels) + doubts.on_the_axis(state, listed)
    notes += doubts.multiples([bodies[body].position for body in ranking if ghosts[body]])
    doubted = {b for caveat, some in found if caveat.severity == "warning" for b in some}

    findings = Findings(state, data, {body: number for number, body in enumerate(listed)})
    instrument = _of_signals(data)
    for term in TERMS:
        instrument = term.report(findings, instrument)
    # The instrument and the noise stay those of the last search, so that no drift adds up.
    learnt = last or learnt_of(state, data.value_unit, centres)
    return Located(
        [replace(bodies[body], trusted=body not in doubted) for body in listed],
        summary,
        instrument,
        [*dict.fromkeys(doubt.caveat for doubt in found), *notes],
        partial(corrected, state, data),
        _residual(closest) if is_whole else None,
        wavefronts_of(state, data, order),
        replace(learnt, positions=state.model.positions.tolist()) if is_final else None,
    )


def _doubts(
    state: State,
    closest: State,
    data: ScaledData,
    listed: list[int],
    summary: FitSummary,
    mistakes: list[Caveat],
    others: list[Doubt],
) -> list[Doubt]:
    """The gravest first. A poor or unfinished fit leaves only the plain bodies trusted."""
    every, share = range(state.count), summary.unexplained_share
    poor, cut_short = clutter.poor(closest, share), doubts.cut_short(state.samples.effort)
    unsure = np.flatnonzero(~goodness.are_plain(state)) if poor or cut_short else ()
    found = [Doubt(caveat, every) for caveat in mistakes]
    found += [Doubt(caveat, unsure) for caveat in poor] + others
    found += [Doubt(caveat, every) for caveat in iq_imbalance(state, data, listed)]
    found += [Doubt(caveat, unsure) for caveat in cut_short]
    if not poor:
        near_the_grain = np.flatnonzero(clutter.are_near_the_grain(state))
        found += [Doubt(c, near_the_grain) for c in clutter.clutter(state, listed, share)]
        found += [Doubt(caveat) for caveat in clutter.nearly_a_body(state, data)]
        found += [Doubt(caveat) for caveat in doubts.insensitive(state)]
        found += [Doubt(caveat, every) for caveat in doubts.too_free(state)]
    return found + doubts.in_a_wake(state, listed)


def _residual(state: State) -> Residual:
    samples = state.samples
    values = state.solution.residual / state.calibration.weight * samples.weights
    return Residual(samples.wavenumbers, values / np.bincount(samples.rows)[:, None], samples.rows)


def _of_signals(data: ScaledData) -> Instrument:
    """What was found before any model."""
    if data.gates is None or data.wave_speed is None:
        return Instrument()
    low, high = data.wavenumbers[[0, -1]] / data.radius * data.wave_speed / (2 * np.pi)
    return Instrument(clipped_samples=data.clipped_samples, band_hz=(float(low), float(high)))


def _closest_fit(state: State) -> State:
    """The same bodies, with the shapes that the floor of model error kept from them."""
    if not state.model.error_floor:
        return state
    trusting = State(Solution(replace(state.model, error_floor=0.0)), redundancy=1.0)
    closest = Solution(replace(trusting.model, waves=retuned(trusting).waves))
    return State(closest, redundancy=1.0).like(state)


def _summary(state: State, data: ScaledData, model: AmplitudeModel, limit: float) -> FitSummary:
    solution, samples = state.solution, state.samples
    residual = energy_of(solution.residual / state.calibration.weight)
    total = energy_of(data.values * np.sqrt(data.repeats))
    # Condensing a long sweep left out what no body in the region could have sent.
    left_out = total - energy_of(samples.values)
    variance = residual * solution.variance / solution.residual_energy
    return FitSummary(
        noise_std=in_user_units(np.sqrt(variance), data, 0),
        unexplained_share=float(np.clip((residual + left_out) / total, 0, 1)),
        amplitude_model=model,
        detection_limit=limit,
    )


def _amplitude_model(state: State) -> AmplitudeModel:
    if not state.count:
        return "none"
    if state.calibration.get(Gains):
        return "uncalibrated"
    return "point" if measures.are_points(state).all() else "extended"


def _inside(state: State) -> Flags:
    """[M]. A body on the edge may be fitted a little beyond it."""
    margin = min(state.samples.wavelength / 4, 0.25)
    return np.asarray(state.samples.extent.excess(places_of(state)) <= margin)
