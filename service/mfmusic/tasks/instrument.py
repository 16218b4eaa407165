"""The core's account of the instrument, in the request's own units, convention and numbering."""

import math
from dataclasses import asdict

import mfmusic_client as wire
from mfmusic.core.results import Instrument
from mfmusic.tasks.conversion import columns_of, plain


def wire_instrument(
    found: Instrument, measurement: wire.Measurement, speed: float | None
) -> wire.Instrument:
    """`speed` is that at the antennas."""
    fields = asdict(found)
    sign = -1 if measurement.time_convention == "exp(+iwt)" else 1
    if found.channel_phases is not None:
        fields["channel_phases"] = sign * found.channel_phases
    if response := found.response:
        fields["response"]["phase"] = sign * response.phase
        if speed:
            fields["response"]["frequencies_hz"] = response.wavenumbers * speed / math.tau
    if speed and found.delay_path is not None:
        fields["delay_s"] = found.delay_path / speed
    # The spectra of traces have columns of their own, which are no samples of the request.
    wild = () if measurement.traces else found.wild_samples
    columns = columns_of(measurement)
    fields["wild_samples"] = [(channel, columns[column]) for channel, column in wild]
    return wire.Instrument.model_validate(plain(fields))
