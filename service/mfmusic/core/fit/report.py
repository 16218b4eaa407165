"""Run the fit, and say what it found and what it leaves in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit import credibility, measures
from mfmusic.core.fit.bodies import describe, in_user_units
from mfmusic.core.fit.correction import corrected
from mfmusic.core.fit.effort import Effort
from mfmusic.core.fit.match import Match
from mfmusic.core.fit.model import Solution
from mfmusic.core.fit.refine import refine
from mfmusic.core.fit.samples import condense, energy_of
from mfmusic.core.fit.search import explain, force_count
from mfmusic.core.fit.search_grid import evidence_of
from mfmusic.core.fit.state import State, retuned
from mfmusic.core.fit.term import Findings
from mfmusic.core.fit.terms import TERMS
from mfmusic.core.fit.terms.gains import Gains
from mfmusic.core.results import AmplitudeModel, FitSummary, Instrument, Scatterer
from mfmusic.core.scaled import ScaledData

_CLOSE_CALL = np.log(20)  # nats: odds of 20 to 1
_SIDELOBES = 12
_CONVERGED = 1e-4  # nats


@dataclass(frozen=True)
class Located:
    scatterers: list[Scatterer]
    summary: FitSummary
    instrument: Instrument
    caveats: list[Caveat]
    corrected: Callable[[], ScaledData]  # for the backprojection


def locate(data: ScaledData, count: int | None) -> Located:
    """The bodies in the region: as many as the data show, or `count`."""
    if not data.values.any() or not len(data.observable_axes):
        silent = not data.values.any()
        return Located(
            [], FitSummary(0.0, float(not silent), "none"), _of_signals(data), [], lambda: data
        )
    state, *rivals = explain(condense(data, Effort()))
    caveats = _rivalry(state, rivals) + (_marginal(state, data) if count is None else [])
    shown = int(np.sum(_inside(state)))
    if count is not None and count > shown:
        state = force_count(state, state.count + count - shown)
    state = replace(state, solution=refine(state.solution, state.noise, _CONVERGED))

    bodies, twins = _with_twins(state, describe(state, data), data)
    inside = _inside(state)
    order = np.argsort(-measures.energies(state))
    listed = [int(body) for body in order if inside[body] or (count and count > shown)][:count]
    closest = _closest_fit(state)
    caveats += twins + _outside(bodies, data) + _poor(closest)
    if count not in (None, shown):
        message = f"The data alone show {shown} scatterer(s) in the region, not the {count} given."
        caveats.append(Caveat("count_differs", message))

    findings = Findings(state, data, {body: number for number, body in enumerate(listed)})
    instrument = _of_signals(data)
    for term in TERMS:
        instrument = term.report(findings, instrument)
    summary = _summary(closest, data, _amplitude_model(state))
    return Located(
        [bodies[body] for body in listed],
        summary,
        instrument,
        caveats,
        partial(corrected, state, data),
    )


def _of_signals(data: ScaledData) -> Instrument:
    """What was found before any model."""
    if data.wave_speed is None:
        return Instrument()
    low, high = data.wavenumbers[[0, -1]] / data.radius * data.wave_speed / (2 * np.pi)
    return Instrument(clipped_samples=data.clipped_samples, band_hz=(float(low), float(high)))


def _closest_fit(state: State) -> State:
    """The same bodies, with the shapes that the floor of model error kept from them."""
    if not state.model.error_floor:
        return state
    trusting = State(Solution(replace(state.model, error_floor=0.0)), redundancy=1.0)
    return State(Solution(replace(trusting.model, waves=retuned(trusting).waves)), redundancy=1.0)


def _summary(state: State, data: ScaledData, model: AmplitudeModel) -> FitSummary:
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
    return np.asarray(state.samples.extent.excess(state.places) <= margin)


def _outside(bodies: list[Scatterer], data: ScaledData) -> list[Caveat]:
    points = np.reshape([body.position - data.center for body in bodies], (-1, data.dimension))
    excess = data.extent.excess(points / data.radius)
    if not excess.any():
        return []
    farthest = points[np.argmax(excess)]
    remedy = (
        f"a radius of {1.1 * np.linalg.norm(farthest):.3g}"
        if data.extent.is_ball
        else "a larger box"
    )
    message = (
        f"The fit puts {np.count_nonzero(excess)} scatterer(s) outside the region, the farthest at "
        f"{_printed(farthest + data.center)}. Those well outside are not listed; {remedy} takes "
        "them in."
    )
    return [Caveat("outside_region", message)]


def _poor(state: State) -> list[Caveat]:
    share = credibility.misfit_share(state)
    if share <= state.tolerated:
        return []
    message = (
        f"About {share:.0%} of the signal is neither noise nor like a small body's, so "
        "scatterers may be missing or false. Check the radius, the directions, any cable delay "
        "and the background, and that no body is much over a wavelength across."
    )
    return [Caveat("poor_fit", message)]


def _ambiguous(reason: str) -> list[Caveat]:
    return [Caveat("ambiguous_fit", f"{reason} More channels or frequencies would settle it.")]


def _rivalry(state: State, rivals: list[State]) -> list[Caveat]:
    if all(state.resembles(rival) or state.advantage_over(rival) > _CLOSE_CALL for rival in rivals):
        return []
    return _ambiguous("Another arrangement of scatterers fits almost as well.")


def _marginal(state: State, data: ScaledData) -> list[Caveat]:
    """Whether a body only just passed the test for noise, or another only just failed it."""
    if not state.count:
        return []
    power = max(float(measures.significances(state).min()), 1.0)
    if evidence_of(power) < state.threshold + _CLOSE_CALL:
        return _ambiguous("The least significant scatterer barely stands out from the noise.")
    for candidate in state.candidates[:1]:
        place = candidate.position
        if (
            candidate.evidence > state.threshold
            and credibility.is_plausible(state, candidate)
            and credibility.looks_like_a_body(state, place)
        ):
            where = _printed(data.to_user(place))
            return _ambiguous(f"A faint signal near {where} was not taken for a scatterer.")
    return []


def _printed(position: Floats) -> str:
    return f"({', '.join(f'{value:.4g}' for value in position)})"


def _with_twins(
    state: State, bodies: list[Scatterer], data: ScaledData
) -> tuple[list[Scatterer], list[Caveat]]:
    """Widen the uncertainty of each body that would fit as well somewhere else."""
    widened, caveats = list(bodies), []
    for number, body in enumerate(bodies):
        offsets = _twins(state, number) * data.radius
        if len(offsets) and body.position_std is not None:
            spread = np.hypot(body.position_std, np.abs(offsets).max(axis=0) / 2)
            widened[number] = replace(body, position_std=spread)
            caveats = _ambiguous(
                "A scatterer fits almost as well at another place; its position_std reaches there."
            )
    return widened, caveats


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
