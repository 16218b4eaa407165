"""The terms of the model. To add one, write its file and name it here."""

from mfmusic.core.fit.moves.term import Term
from mfmusic.core.fit.terms import (
    axis_body,
    beam,
    body,
    bounce,
    channel_delays,
    delay,
    gains,
    late_echo,
    noise_levels,
    outsider,
    response,
    standing_echo,
    wild_samples,
)

# Of two moves that promise as much, the earlier term's is tried first.
TERMS: tuple[type[Term], ...] = (
    noise_levels.NoiseLevels,
    wild_samples.WildSamples,
    bounce.Bounce,
    late_echo.LateEcho,
    body.Body,
    outsider.Outsider,
    beam.Beam,
    response.Response,
    delay.Delay,
    channel_delays.ChannelDelays,
    gains.Gains,
    standing_echo.StandingEcho,
    axis_body.AxisBody,
)
