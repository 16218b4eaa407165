"""Run the fit, and say what it found and what it leaves in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mfmusic.core.arrays import Flags, Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit import credibility, moves
from mfmusic.core.fit.backprojection import evidence_of
from mfmusic.core.fit.bodies import describe, in_user_units
from mfmusic.core.fit.hypotheses import explain
from mfmusic.core.fit.model import Solution
from mfmusic.core.fit.refine import refine
from mfmusic.core.fit.samples import condense, energy_of
from mfmusic.core.fit.search import force_count
from mfmusic.core.fit.state import State, reshaped
from mfmusic.core.results import AmplitudeModel, FitSummary, Scatterer
from mfmusic.core.scaled import ScaledData

_CLOSE_CALL = np.log(20)  # nats: odds of 20 to 1
_CONVERGED = 1e-4  # nats


@dataclass(frozen=True)
class Located:
    scatterers: list[Scatterer]
    summary: FitSummary
    caveats: list[Caveat]


def locate(data: ScaledData, count: int | None, music_peaks: Callable[[], Floats]) -> Located:
    """The bodies in the unit ball: as many as the data show, or `count`."""
    if not data.values.any() or not len(data.observable_axes):
        silent = not data.values.any()
        return Located([], FitSummary(0.0, float(not silent), "none"), [])
    state, *rivals = explain(condense(data), music_peaks)
    caveats = _rivalry(state, rivals) + (_marginal(state, data) if count is None else [])
    shown = int(np.sum(_inside(state)))
    if count is not None and count > shown:
        state = force_count(state, state.count + count - shown)
    state = replace(state, solution=refine(state.solution, state.noise, _CONVERGED))

    bodies, twins = _with_twins(state, describe(state, data), data)
    inside = _inside(state)
    order = np.argsort(-credibility.energies(state))
    listed = [bodies[body] for body in order if inside[body] or (count and count > shown)][:count]
    closest = _closest_fit(state)
    caveats += twins + _outside(bodies, data) + _poor(closest)
    if count not in (None, shown):
        message = f"The data alone show {shown} scatterer(s) in the region, not the {count} given."
        caveats.append(Caveat("count_differs", message))

    return Located(listed, _summary(closest, data, _amplitude_model(state)), caveats)


def _closest_fit(state: State) -> State:
    """The same bodies, with the shapes that the floor of model error kept from them."""
    if not state.bench.samples.model_error:
        return state
    bench = replace(state.bench, samples=replace(state.bench.samples, model_error=0.0))
    trusting = State(bench, Solution(bench.samples, state.model), redundancy=1.0)
    return replace(trusting, solution=Solution(bench.samples, reshaped(trusting)))


def _summary(state: State, data: ScaledData, model: AmplitudeModel) -> FitSummary:
    solution, samples = state.solution, state.bench.samples
    residual = energy_of(solution.residual / samples.levelling)
    total = energy_of(data.values * np.sqrt(data.repeats))
    # Condensing a long sweep left out what no body in the region could have sent.
    left_out = total - energy_of(samples.values / samples.levelling)
    variance = residual * solution.variance / solution.residual_energy
    return FitSummary(
        noise_std=in_user_units(np.sqrt(variance), data, 0),
        unexplained_share=float(np.clip((residual + left_out) / total, 0, 1)),
        amplitude_model=model,
    )


def _amplitude_model(state: State) -> AmplitudeModel:
    if not state.count:
        return "none"
    if state.model.gains is not None:
        return "uncalibrated"
    return "point" if credibility.are_points(state).all() else "extended"


def _inside(state: State) -> Flags:
    """[M]. A body on the edge may be fitted a little beyond it."""
    margin = min(state.bench.samples.wavelength / 4, 0.25)
    return np.asarray(np.linalg.norm(state.model.positions, axis=1) <= 1 + margin)


def _outside(bodies: list[Scatterer], data: ScaledData) -> list[Caveat]:
    reaches = [float(np.linalg.norm(body.position - data.center)) for body in bodies]
    if max(reaches, default=0.0) <= data.radius:
        return []
    farthest = _printed(bodies[int(np.argmax(reaches))].position)
    message = (
        f"The fit puts {sum(reach > data.radius for reach in reaches)} scatterer(s) outside the "
        f"region, the farthest at {farthest}. Those well outside are not listed; a radius of "
        f"{1.1 * max(reaches):.3g} takes them in."
    )
    return [Caveat("outside_region", message)]


def _poor(state: State) -> list[Caveat]:
    share = state.unexplained + credibility.shapeless_share(state)
    if share <= state.tolerated:
        return []
    message = (
        f"About {min(share, 1):.0%} of the signal is neither noise nor like a small body's, so "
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
    power = max(float(credibility.significances(state).min()), 1.0)
    if evidence_of(power) < state.bench.threshold + _CLOSE_CALL:
        return _ambiguous("The least significant scatterer barely stands out from the noise.")
    for evidence, place in state.candidates[:1]:
        if (
            evidence > state.bench.threshold
            and credibility.looks_like_a_body(state, place)
            and not credibility.is_inside_a_body(state, place)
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
        offsets = moves.twins(state, number, _CLOSE_CALL) * data.radius
        if len(offsets) and body.position_std is not None:
            spread = np.hypot(body.position_std, np.abs(offsets).max(axis=0) / 2)
            widened[number] = replace(body, position_std=spread)
            caveats = _ambiguous(
                "A scatterer fits almost as well at another place; its position_std reaches there."
            )
    return widened, caveats
