"""What the fit found out about the set-up, so that its owner can mend it."""

from pydantic import Field

from mfmusic_client._wire.base import ReplyModel


class InstrumentResponse(ReplyModel):
    """The factor that all bodies' echoes share: the pulse, the antennas and the cables."""

    wavenumbers: list[float] = Field(description="[n], in radians per unit of length.")
    frequencies_hz: list[float] | None = Field(
        default=None, description="[n]. Null unless the measurement has a wave speed."
    )
    magnitude: list[float] = Field(description="[n], as shares of the largest.")
    phase: list[float] = Field(
        description="[n], unwrapped radians without the common delay, in the measurement's time "
        "convention. For traces that name none, it is exp(-iwt)."
    )


class Echo(ReplyModel):
    """A signal that is no body in the region."""

    kind: str = Field(
        description='"standing": the same in many channels, as an antenna\'s own echo, direct '
        'coupling or a flat layer. "late": a further echo of one body. "between": a bounce '
        'between bodies. "outside": a body outside the region.'
    )
    share: float = Field(description="Of the measurement's energy.")
    path: float | None = Field(
        default=None,
        description="Of a standing echo; for a late one, how much longer it is than its body's.",
    )
    position: list[float] | None = Field(
        default=None, description="[d], of a body outside the region."
    )
    scatterers: list[int] = Field(
        default=[], description="The indices in `scatterers` of those that send it."
    )


class Instrument(ReplyModel):
    """A field is null or empty unless the data ask for it. Indices count from zero."""

    delay_path: float | None = Field(
        default=None,
        description="A delay common to all channels, as a length. Add it to `extra_path`.",
    )
    delay_path_std: float | None = Field(default=None, description="One standard deviation.")
    delay_s: float | None = Field(
        default=None, description="That delay in seconds, if the measurement has a wave speed."
    )
    channel_delay_paths: list[float] | None = Field(
        default=None, description="[J], each channel's delay beyond the common one, as a length."
    )
    channel_gains: list[float] | None = Field(
        default=None, description="[J], magnitudes with a mean square of one."
    )
    channel_phases: list[float] | None = Field(
        default=None, description="[J], radians in the measurement's time convention."
    )
    response: InstrumentResponse | None = None
    beam_width_deg: float | None = Field(
        default=None, description="Of one antenna, between its half-power directions."
    )
    spreading_exponent: float | None = Field(
        default=None, description="Amplitudes fall as this power of the distance to each antenna."
    )
    echoes: list[Echo] = Field(default=[], description="Signals that are no bodies in the region.")
    faulty_channels: list[int] = Field(
        default=[], description="Rows of the measurement that the fit set aside."
    )
    wild_samples: list[tuple[int, int]] = Field(
        default=[], description="[row, column] of each single sample of a sweep that was set aside."
    )
    clipped_samples: int = Field(
        default=0, description="Of traces: how many of the region's samples lie on a rail."
    )
    band_hz: list[float] | None = Field(
        default=None, description="[2], of traces: the lowest and highest frequency used."
    )
