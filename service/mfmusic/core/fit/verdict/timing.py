"""In a trace, the peak of an echo's envelope says when it arrives, and so sets a body's range."""

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.delay import shifted
from mfmusic.core.fit.terms.response import Response, peak_path

# A pulse that rings or is lopsided gains under 2; a chirp gains its duration times its bandwidth.
_MOST_COMPRESSION_GAIN = 3.0
_ABOVE_NOISE = 10.0  # at each frequency, since noise has no one peak either


def own_shift(state: State, body: int) -> Floats:
    """[d]. A body's free spectrum can take up a delay, to follow a wavefront that grain bends."""
    solution, position = state.solution, state.model.positions[body]
    if state.samples.gates is None or not state.has_grain or state.model.waves[body].shape.is_point:
        return np.zeros(len(position))
    spectrum = solution.channel_energies[body] @ solution.amplitudes[body]
    if response := state.calibration.get(Response):
        spectrum = spectrum * response.factor(state.samples)
    shift: Floats = shifted(state, body, peak_path(spectrum, state.samples)) - position
    return shift


def long_pulse(state: State) -> list[Caveat]:
    """Whether the strongest echo has no one peak, as a chirp has none.

    A matched filter would raise the peak power of its spectrum S by (sum |S|)^2 / max |s(t)|^2.
    """
    if state.samples.gates is None or not state.count:
        return []
    solution, body = state.solution, int(np.argmax(state.solution.energies[: state.count]))
    if solution.energies[body] < _ABOVE_NOISE * len(state.samples.wavenumbers) * solution.variance:
        return []
    aligned = np.exp(-1j * np.outer(solution.paths[body], state.samples.wavenumbers))
    aligned *= np.sqrt(solution.channel_energies[body])[:, None]
    # Its pulse may be shared among its own wave, its late echoes and the residual.
    own = [wave.route.first == wave.route.last == body for wave in state.model.waves]
    spectrum = np.sum(aligned * (solution.fields[own].sum(axis=0) + solution.residual), axis=0)
    peak = np.abs(np.fft.fft(spectrum, 4 * len(spectrum))).max()
    gain = (np.abs(spectrum).sum() / (peak + TINY)) ** 2
    if gain < _MOST_COMPRESSION_GAIN:
        return []
    message = (
        f"The echoes last about {gain:.0f} times as long as their band needs, as a chirp's do, so "
        "their time of arrival is unclear. Give the waveform that was sent as traces.pulse."
    )
    return [Caveat("long_pulse", message)]
