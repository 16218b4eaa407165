"""Run the fit, and say what it found and what it leaves in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.mistakes.diagnosis import Diagnosis, mistake_of_forward_channels
from mfmusic.core.fit.mistakes.iq_imbalance import iq_imbalance
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.moves.settling import retuned
from mfmusic.core.fit.moves.term import Findings, places_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.search.starts import force_count
from mfmusic.core.fit.search.thinning import explain_affordably
from mfmusic.core.fit.solver.refine import refine
from mfmusic.core.fit.terms import TERMS
from mfmusic.core.fit.terms.gains import Gains
from mfmusic.core.fit.verdict import doubts
from mfmusic.core.fit.verdict.bodies import describe, detection_limit, in_user_units
from mfmusic.core.fit.verdict.correction import corrected
from mfmusic.core.fit.verdict.wavefronts import Wavefronts, wavefronts_of
from mfmusic.core.results import AmplitudeModel, FitSummary, Instrument, Residual, Scatterer
from mfmusic.core.scaled import ScaledData

# In nats. Where the model errs, the last fraction of a standard deviation is that error's.
_CONVERGED, _WITHIN_MODEL_ERROR = 1e-4, 0.05


@dataclass(frozen=True)
class Located:
    scatterers: list[Scatterer]
    summary: FitSummary
    instrument: Instrument
    caveats: list[Caveat]
    corrected: Callable[[], ScaledData]  # for the backprojection
    residual: Residual | None = None
    wavefronts: Wavefronts | None = None


def locate(
    data: ScaledData, count: int | None, deadline: float = inf, expected: Floats | None = None
) -> Located:
    """The bodies in the region: as many as the data show, or `count`. `expected` is [M][d]."""
    if not data.values.any() or not len(data.observable_axes):
        summary = FitSummary(0.0, float(data.values.any()), "none")
        mistakes = mistake_of_forward_channels(data, deadline) if data.values.any() else []
        return Located([], summary, _of_signals(data), mistakes, lambda: data)
    channels = len(data.values)
    diagnosis = Diagnosis(data, deadline)
    effort = Effort(deadline, is_futile=diagnosis.is_certain)
    (state, *rivals), data = explain_affordably(data, expected, effort)
    mistakes = diagnosis.likely_mistake(state)
    caveats = doubts.rivalry(state, rivals) + (
        doubts.marginal(state, data) if count is None else []
    )
    shown = int(np.sum(_inside(state)))
    if count is not None and count > shown:
        state = force_count(state, state.count + count - shown)
    tolerance = _WITHIN_MODEL_ERROR if state.model.error_floor else _CONVERGED
    state = replace(state, solution=refine(state.solution, state.noise, tolerance))

    bodies, twins = doubts.with_twins(state, describe(state, data), data)
    # Bodies outside make up a given count only where too few are inside.
    inside = _inside(state)
    order = np.argsort(-measures.energies(state)).tolist()
    spare = [body for body in order if not inside[body]][: max((count or 0) - inside.sum(), 0)]
    listed = [body for body in order if inside[body] or body in spare][:count]
    closest = _closest_fit(state)
    poor = doubts.poor(closest)
    caveats = mistakes + poor + caveats + twins + iq_imbalance(state, data, listed)
    caveats += doubts.outside(bodies, data, explains=not (mistakes or poor))
    caveats += doubts.thinned(len(data.values), channels) + doubts.cut_short(state.samples.effort)
    caveats += [] if poor else doubts.insensitive(state) + doubts.too_free(state)
    caveats += doubts.in_a_wake(state, listed) + doubts.on_the_axis(state, listed)
    if count not in (None, shown):
        message = f"The data alone show {shown} scatterer(s) in the region, not the {count} given."
        caveats.append(Caveat("count_differs", message))

    findings = Findings(state, data, {body: number for number, body in enumerate(listed)})
    instrument = _of_signals(data)
    for term in TERMS:
        instrument = term.report(findings, instrument)
    summary = _summary(closest, data, _amplitude_model(state), detection_limit(state, data))
    scatterers = [bodies[body] for body in listed]
    residual = _residual(closest) if len(data.values) == channels else None
    for_picture = partial(corrected, state, data)
    return Located(
        scatterers,
        summary,
        instrument,
        caveats,
        for_picture,
        residual,
        wavefronts_of(state, data, order),
    )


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
    return State(Solution(replace(trusting.model, waves=retuned(trusting).waves)), redundancy=1.0)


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
