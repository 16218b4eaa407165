"""What the fit found of the set-up, as a few sentences for people."""

import math
from collections.abc import Iterator, Sequence

import mfmusic_client as wire
from mfmusic_client._wire.wording import point_text

_MOST_LISTED = 8


def instrument_lines(found: wire.Instrument, unit: str | None) -> Iterator[str]:
    """A line for each finding, and none for an ideal instrument."""
    suffix = f" {unit}" if unit else ""
    if found.band_hz:
        yield f"Band used: {found.band_hz[0]:.3g} to {found.band_hz[1]:.3g} Hz"
    if found.delay_path is not None:
        spread = f" +/- {found.delay_path_std:.2g}" if found.delay_path_std else ""
        seconds = "" if found.delay_s is None else f" ({found.delay_s:.3g} s)"
        path = f"{found.delay_path:.4g}{spread}{suffix}{seconds}"
        yield f"Common delay: a path of {path}; add it to extra_path"
    for title, values, ending in (
        ("Channel delays: paths", found.channel_delay_paths, suffix),
        ("Channel gains:", found.channel_gains, ""),
        ("Channel phases:", found.channel_phases, " rad"),
    ):
        if values:
            yield f"{title} from {min(values):.3g} to {max(values):.3g}{ending}"
    if (response := found.response) and response.magnitude:
        turn = math.degrees(max(response.phase) - min(response.phase))
        yield (
            f"Response: falls to {100 * min(response.magnitude):.2g}% of its peak in the band, "
            f"and its phase varies by {turn:.0f} degrees"
        )
    if found.beam_width_deg is not None:
        yield f"Beam: {found.beam_width_deg:.0f} degrees wide at half power"
    if found.spreading_exponent is not None:
        yield f"Spreading: amplitudes fall as distance^{found.spreading_exponent:.2g} each way"
    for echo in found.echoes[:_MOST_LISTED]:
        yield f"{_echo_text(echo, suffix)}: {100 * echo.share:.3g}% of the energy"
    if len(found.echoes) > _MOST_LISTED:
        yield f"{len(found.echoes) - _MOST_LISTED} more echoes; --json lists them"
    if found.faulty_channels:
        yield f"Faulty channels, counted from 0: {_listed(found.faulty_channels)}"
    if found.wild_samples:
        yield f"Wild samples, as (channel, column) from 0: {_listed(found.wild_samples)}"
    if found.clipped_samples:
        yield f"Clipped samples: {found.clipped_samples:,}; lower the gain"


def _echo_text(echo: wire.Echo, suffix: str) -> str:
    senders = " and ".join(f"#{index + 1}" for index in echo.scatterers)
    text = {
        "standing": "Standing echo",
        "late": f"Late echo of {senders or 'a body'}",
        "between": f"Echo between {senders or 'bodies'}",
        "outside": "Body outside the region",
    }.get(echo.kind, f"Echo ({echo.kind})")
    if echo.position:
        text += f", near {point_text(echo.position, 3)}{suffix}"
    if echo.path is not None:
        text += (
            f", with a path {'longer by' if echo.kind == 'late' else 'of'} {echo.path:.4g}{suffix}"
        )
    return text


def _listed(entries: Sequence[object]) -> str:
    others = len(entries) - _MOST_LISTED
    return ", ".join(map(str, entries[:_MOST_LISTED])) + f" and {others} more" * (others > 0)
