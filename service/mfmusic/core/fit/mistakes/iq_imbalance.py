"""I and Q with unequal gains, or off the right angle: the samples are u + b conj(u).

Each body then has a faint image. For directions it is the body's mirror image through the origin.
"""

import numpy as np

from mfmusic.core.arrays import TINY
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.model.samples import energy_of
from mfmusic.core.fit.score.measures import FAINT, energies
from mfmusic.core.fit.score.state import State
from mfmusic.core.scaled import ScaledData

_MATCH = 0.5  # of a body's energy, or of the image's


def iq_imbalance(state: State, data: ScaledData, listed: list[int]) -> list[Caveat]:
    """`listed` are the model's bodies in the order of the result."""
    if not state.count or data.gates is not None:
        return []
    samples, solution = state.samples, state.solution
    offsets = np.empty(len(samples.values))
    offsets[samples.rows] = data.center_paths + data.extra_paths
    turns = samples.carriers(-2 * offsets)
    strong = energies(state) > FAINT * energies(state).max()
    own = solution.fields[: state.count]
    image = state.calibration.without_standing(own[strong].sum(axis=0).conj() * turns)
    rest = solution.residual + own[~strong].sum(axis=0)
    ratio = np.vdot(image, rest) / (energy_of(image) + TINY)
    if abs(ratio) ** 2 * energy_of(image) < 2 * state.threshold * state.noise:
        return []
    images = [
        number + 1
        for number, body in enumerate(listed)
        if not strong[body]
        and np.vdot(own[body], ratio * image).real > _MATCH**2 * energies(state)[body]
    ]
    # Each strong body must have its image, or it is a symmetric scene and no imbalance. But free
    # shapes may hide an image, so that is not asked where a listed body is at stake.
    for field in own[strong] if not images else ():
        single = field.conj() * turns
        overlaps = np.sum(
            np.abs(own[strong].reshape(strong.sum(), -1).conj() @ single.ravel()) ** 2
            / energies(state)[strong]
        )
        hidden = overlaps > _MATCH * energy_of(single)
        if not hidden and abs(np.vdot(single, rest) / energy_of(single) - ratio) > _MATCH * abs(
            ratio
        ):
            return []
    message = (
        f"The samples hold their own complex conjugate at {abs(ratio):.1%}, as when I and Q "
        "differ in gain or are not at right angles. "
    )
    if not images:
        return [Caveat("iq_imbalance", message + "No listed scatterer comes from it.", "note")]
    named = f"{'s' * (len(images) > 1)} {', '.join(map(str, images))} (counted from 1)"
    return [Caveat("iq_imbalance", f"{message}That makes mirror images: scatterer{named}.")]
