"""One account of the instrument and of the fit, from those of the windows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import TINY, Floats
from mfmusic.core.results import Echo, FitSummary, Instrument
from mfmusic.core.survey.seams import Sighting
from mfmusic.core.survey.window_fit import Findings


def joined_summary(found: Sequence[Findings], factors: Floats, has_bodies: bool) -> FitSummary:
    """`factors` [windows] bring each one's strengths to the common unit; NaN where unknown."""
    fits = [each.result.fit for each in found if each.result.fit]
    if not fits:
        return FitSummary(0.0, 1.0, "none")
    shares = [fit.unexplained_share for fit in fits]
    limits = np.array([fit.detection_limit or np.nan for fit in fits])
    limits = limits if np.isnan(factors).all() else limits * factors
    models = Counter(fit.amplitude_model for fit in fits if fit.amplitude_model != "none")
    return FitSummary(
        noise_std=float(np.median([fit.noise_std for fit in fits])),
        unexplained_share=float(np.average(shares, weights=[e.energy + TINY for e in found])),
        amplitude_model=models.most_common(1)[0][0] if has_bodies else "none",
        detection_limit=None if np.isnan(limits).all() else float(np.nanmax(limits)),
    )


def joined_instrument(
    found: Sequence[Findings], channels: int, numbers: dict[Sighting, int], bounds: Floats
) -> Instrument:
    """`numbers` are those of the listed scatterers. Each channel is told of by its own window."""
    if not found:
        return Instrument()
    accounts = [each.result.instrument or Instrument() for each in found]

    def typical(value: Callable[[Instrument], float | None]) -> float | None:
        """The median, if most windows with bodies have such a value."""
        values = [v for account in accounts if (v := value(account)) is not None]
        asked = sum(bool(each.result.scatterers) for each in found)
        return float(np.median(values)) if values and 2 * len(values) >= asked else None

    def by_channel(value: Callable[[Instrument], Floats | None], usual: float) -> Floats | None:
        whole = np.full(channels, usual)
        for each, account in zip(found, accounts, strict=True):
            if (values := value(account)) is not None:
                whole[each.window.rows[each.window.own]] = values[each.window.own]
        return whole if np.any(whole != usual) else None

    faulty, wild = [], []
    for each, account in zip(found, accounts, strict=True):
        own = dict(zip(each.window.own.tolist(), each.window.rows[each.window.own], strict=True))
        faulty += [int(own[row]) for row in account.faulty_channels if row in own]
        wild += [(int(own[row]), column) for row, column in account.wild_samples if row in own]
    clearest = accounts[int(np.argmax([_clarity(each) for each in found]))]
    standing = [echo for echo in clearest.echoes if echo.kind == "standing"]
    return replace(
        clearest,
        delay_path=typical(lambda account: account.delay_path),
        delay_path_std=typical(lambda account: account.delay_path_std),
        channel_delay_paths=by_channel(lambda account: account.channel_delay_paths, 0.0),
        channel_gains=by_channel(lambda account: account.channel_gains, 1.0),
        channel_phases=by_channel(lambda account: account.channel_phases, 0.0),
        beam_width_deg=typical(lambda account: account.beam_width_deg),
        spreading_exponent=typical(lambda account: account.spreading_exponent),
        echoes=(*standing, *_echoes_of_bodies(found, numbers, bounds)),
        faulty_channels=tuple(sorted(faulty)),
        wild_samples=tuple(sorted(wild)),
        clipped_samples=sum(account.clipped_samples for account in accounts),
    )


def _clarity(found: Findings) -> float:
    """The response and the standing echoes are told by the window that is surest of its bodies."""
    return sum((body.significance or 0.0) ** 2 for body in found.result.scatterers if body.trusted)


def _echoes_of_bodies(
    found: Sequence[Findings], numbers: dict[Sighting, int], bounds: Floats
) -> Iterator[Echo]:
    total = sum(each.energy for each in found) + TINY
    for number, each in enumerate(found):
        window = each.window
        weight = each.energy * len(window.rows) / len(window.own) / total
        for echo in each.result.instrument.echoes if each.result.instrument else ():
            share, senders = min(echo.share * weight, 1.0), [(number, n) for n in echo.scatterers]
            if (place := echo.position) is not None:
                if window.depths_of(place) >= 0 and np.any(place != place.clip(*bounds)):
                    yield replace(echo, share=share)
            elif (
                senders
                and all(sender in numbers for sender in senders)
                and window.depths_of(each.positions[echo.scatterers[0]]) >= 0
            ):
                yield replace(echo, share=share, scatterers=tuple(numbers[s] for s in senders))
