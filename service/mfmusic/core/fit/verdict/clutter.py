"""What is left beside the bodies: whether it matters, and what to say of it."""

import numpy as np

from mfmusic.core.arrays import Flags
from mfmusic.core.diagnostics import Caveat, printed
from mfmusic.core.fit.detection import goodness
from mfmusic.core.fit.detection.resolution import is_inside_a_body
from mfmusic.core.fit.score import speckle
from mfmusic.core.fit.score.measures import FAINT
from mfmusic.core.fit.score.state import State
from mfmusic.core.scaled import ScaledData

# Of the least contrast. A local level is estimated to about 1 dB, so this is twice that.
_CLEAR = 1.6
_UNLIKELY = 0.05  # a false-alarm rate
_REMEDY = "A lower frequency or a wider aperture raises a body above the grain."
_DIFFERENT = 1.5  # times: two shares that a reader would take for a contradiction


def poor(state: State, unexplained_share: float) -> list[Caveat]:
    """`unexplained_share` is the result's own figure, with which this one must agree."""
    if not goodness.is_poor(state):
        return []
    share = goodness.misfit_share(state)
    cause = f"About {share:.0%} of the echoes' energy is neither noise nor like a small body's"
    if state.count and share == 1:
        cause = "It takes so many bodies to fit the signal that they would fit anything"
    advice = "the antennas, the wave speed, any cable delay and the background"
    if state.samples.gates is not None:
        advice = (
            "the antennas' positions and separation, the wave speed, the time zero and any "
            "layers, that a long pulse or chirp is given as traces.pulse, that no automatic or "
            "time-varying gain was applied"
        )
    message = (
        f"{cause}, so scatterers may be missing or false. Check {advice}, and that no body is "
        "much over a wavelength across."
    )
    if unexplained_share > _DIFFERENT * share:
        message += " fit.unexplained_share is higher, since it counts noise and grain too."
    elif unexplained_share < share / _DIFFERENT:
        message += (
            " fit.unexplained_share is lower, since it counts standing echoes, and bodies of any "
            "shape, as explained."
        )
    return [Caveat("poor_fit", message)]


def are_near_the_grain(state: State) -> Flags:
    """[M]: whether a body only just passed the test for grain."""
    return np.asarray(state.has_grain & (state.contrasts < _CLEAR * state.least_contrast))


def nearly_a_body(state: State, data: ScaledData) -> list[Caveat]:
    """Whether grain may hide a peer of the bodies: a peak that it makes under once in twenty."""
    if not state.has_grain or state.samples.effort.is_late:
        return []
    least = FAINT * state.typical_energy
    unlikely = speckle.cfar_threshold(int(state.match.grid.cells) + 1, _UNLIKELY)
    for peak in state.candidates:
        if peak.energy < least or is_inside_a_body(state, peak.position):
            continue
        if (contrast := state.contrast_of(peak)) > unlikely:
            message = (
                f"A peak near {printed(data.to_user(peak.position))} stands "
                f"{10 * np.log10(contrast):.0f} dB above the grain, which is too little to list it "
                f"but more than grain mostly does. It may be a body. {_REMEDY}"
            )
            return [Caveat("clutter", message)]
    return []


def clutter(state: State, listed: list[int], unexplained_share: float) -> list[Caveat]:
    """A warning if it could hide or fake a body as strong as the `listed` ones."""
    is_near = are_near_the_grain(state)[listed]
    solution = state.solution
    is_much = solution.residual_energy > FAINT * solution.total_energy
    if not state.has_grain or not (is_near.any() or is_much):
        return []
    percent = min(100 * unexplained_share, 99)
    seen = (
        f"Grain or other clutter is left, with {percent:.2g}% of the energy, "
        f"noise included. A body must stand {10 * np.log10(state.least_contrast):.0f} dB above it"
    )
    if not is_near.any():
        return [Caveat("clutter", f"{seen}; fit.detection_limit allows for that.", "note")]
    numbers = ", ".join(str(number + 1) for number in np.flatnonzero(is_near))
    message = (
        f"{seen}. What only just does may be grain, and more like it may be hidden: scatterer(s) "
        f"{numbers} (counted from 1). {_REMEDY}"
    )
    return [Caveat("clutter", message)]
