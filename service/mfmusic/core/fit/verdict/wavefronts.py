"""Each body's echo beside a point's, from which a speed or a time zero can be refined."""

from dataclasses import dataclass

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers
from mfmusic.core.fit.model.samples import powers_of
from mfmusic.core.fit.score import measures
from mfmusic.core.fit.score.state import State
from mfmusic.core.fit.terms.delay import Delay
from mfmusic.core.fit.terms.response import Response
from mfmusic.core.scaled import ScaledData

_MOST_BODIES = 8


@dataclass(frozen=True)
class Wavefronts:
    """The point has the body's own magnitudes, the shared pulse's phase, and the body's paths.

    If it came later by t(j), it would explain |sum(products exp(-i omega t))|^2 / sum(powers).
    """

    channels: Integers  # [J], the user's
    omegas: Floats  # [K], radians a second
    positions: Floats  # [M][d], the user's, where the model has the strongest bodies
    delay_s: float  # by which the model's echoes are later than those of its positions
    is_delay_resolved: bool
    products: Complexes  # [M][J][K]: conj(point) (the samples less all other waves)
    powers: Floats  # [M][J][K], of the point
    energies: Floats  # [M], at the body's range in the channels that see it, without the noise
    noise: float


def wavefronts_of(state: State, data: ScaledData, bodies: list[int]) -> Wavefronts | None:
    """Of the strongest of the `bodies`."""
    solution, samples, energies = state.solution, state.samples, measures.energies(state)
    strong = [b for b in bodies if energies[b] > measures.FAINT * energies[bodies].max()][
        :_MOST_BODIES
    ]
    if not strong or samples.geometry.is_far:
        return None
    speed = (data.wave_speed or 1.0) / data.radius
    delay, response = state.calibration.get(Delay), state.calibration.get(Response)
    lag = float(delay.parameters[0]) if delay else 0.0
    points = samples.carriers(solution.paths[strong] + lag) * np.abs(solution.fields[strong])
    if response:
        points *= np.exp(1j * np.angle(response.factor(samples)))
    return Wavefronts(
        channels=data.channel_numbers[np.unique(samples.rows, return_index=True)[1]],
        omegas=samples.wavenumbers * speed,
        positions=data.to_user(state.model.positions[strong]),
        delay_s=lag / speed,
        is_delay_resolved=bool(delay and not delay.shifts_the_bodies(state)),
        products=points.conj() * (solution.fields[strong] + solution.residual),
        powers=powers_of(points) + TINY,
        energies=(energies / measures.coherences(state))[strong],
        noise=state.noise,
    )
