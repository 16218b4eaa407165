"""What is assumed of an ultrasound array's capture, whichever file holds it."""

from typing import Any

from mfmusic.formats.readers.notes import assumed
from mfmusic.formats.readers.overrides import gives_speed, gives_start
from mfmusic.formats.readers.time_zero import after_trigger
from mfmusic_client import MeasurementUpload, PackedArray, ReadOptions, ResultWarning

USUAL_SPEEDS = (1400.0, 6500.0)  # m/s, from water to aluminium


def speed_was_assumed() -> ResultWarning:
    low, high = USUAL_SPEEDS
    return assumed(
        f"The file gives no wave speed, so it is sought from {low:g} to {high:g} m/s. "
        "Give --wave-speed if you know the material."
    )


def medium(
    speeds: list[float],
    surface: dict[str, Any] | None,
    options: ReadOptions,
    notes: list[ResultWarning],
) -> dict[str, Any]:
    """From the longitudinal speeds of the wedge and the specimen.

    `surface` is the depth and slope of the wedge's face, empty for a probe in contact, and None in
    a bath. A speed that is not positive is unknown.
    """
    usual = {"wave_speed_range": list(USUAL_SPEEDS)}
    wedge, specimen = ({"wave_speed": float(each)} if each > 0 else usual for each in speeds)
    has_layer = bool(surface) or (surface is None and wedge is not usual and wedge != specimen)
    own = wedge if has_layer else specimen
    if own is usual and gives_speed(options):
        own = {}
    if own is usual or (has_layer and specimen is usual and options.layers is None):
        notes.append(speed_was_assumed())
    if has_layer and surface is None and options.layers is None:
        notes.append(
            assumed(
                "The file gives a coupling medium, but no surface: that is sought from its echo."
            )
        )
    return own | ({"layers": [specimen | (surface or {})]} if has_layer else {})


def loosen_time_zero(upload: MeasurementUpload, options: ReadOptions) -> None:
    """Turn the start time that the instrument's clock gave into a range."""
    traces = upload.measurement.traces
    if gives_start(options) or options.pulse or traces is None:
        return
    assert isinstance(traces.values, PackedArray)
    start_s = traces.start_time_s
    early, late = after_trigger(traces.values.to_array(), traces.sample_rate_hz, start_s)
    if early < late:  # A start that is absurdly late leaves no digits for the delay.
        traces.start_time_s, traces.start_time_range_s = 0.0, [early, late]
        message = (
            f"The file starts {start_s:.4g} s after the trigger. The pulse peaks later, so the "
            f"start is sought from {early:.4g} s to {late:.4g} s. Give --start-time-s to fix it."
        )
        upload.warnings.append(assumed(message))
