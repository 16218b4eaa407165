"""A wrong wave speed. Distant antennas cannot show it: it only scales the scene."""

from collections.abc import Iterator

import numpy as np

from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.mistakes.redescription import focus, redescribed
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.scaled import ScaledData

_WIDEST = np.log(2.2)  # from the speed given, either way
_MOST_STEPS = 24  # either way
_ZOOMS = 5


def wrong_wave_speed(data: ScaledData, effort: Effort) -> Iterator[tuple[ScaledData, Caveat]]:
    if data.geometry.is_far:
        return

    def sharpness(log_ratio: float, coarse: bool = False) -> float:
        if effort.is_spent() or abs(log_ratio) > _WIDEST:
            return 0.0
        return focus(redescribed(data, speed=np.exp(log_ratio)), effort, coarse=coarse)

    # From one trial to the next, no echo may move by more than the lower band's range cell.
    cell = 2 * np.pi / np.ptp(data.wavenumbers)
    longest = data.geometry.origin_paths.mean() + 2
    if data.gates is not None:
        longest = min(longest, np.abs(data.gates + data.center_paths[:, None]).max())
    # In a narrow band, that cell may be longer than any path.
    step = float(np.clip(cell / longest, _WIDEST / _MOST_STEPS, _WIDEST))
    trials = np.array(sorted(np.arange(-_WIDEST, _WIDEST, step), key=abs))
    best = float(trials[np.argmax([sharpness(trial, data.gates is None) for trial in trials])])
    height = sharpness(best)
    for _ in range(_ZOOMS):
        step /= 2
        height, best = max((height, best), *((sharpness(t), t) for t in (best - step, best + step)))
    ratio = float(np.exp(best))
    value = f"{ratio * data.wave_speed:.4g}, which is " if data.wave_speed else ""
    message = f"The data focus at a wave speed of about {value}{ratio:.3g} times the one given."
    yield redescribed(data, speed=ratio), Caveat("wrong_wave_speed", message)
