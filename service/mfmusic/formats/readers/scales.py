"""A file's lengths, times and frequencies, brought into the form that a measurement takes."""

from typing import Any

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.source import Source, named
from mfmusic_client import MeasurementUpload, ReadOptions

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
TIMING = ("sample_rate_hz", "start_time_s")
_POSITIONS = ("receiver_positions", "emitter_positions")
_DIRECTIONS = ("receiver_directions", "incident_directions")
# In sampling intervals. Times may be rounded in print; a lost sample is off by a half or more.
_TIME_SLACK = 0.25
# Formats whose names or titles need not carry a unit.
_UNMARKED = {"table", "sweep-index", "npz", "mat"}
# In steps that a wave makes between two samples. A wavelength is two or more of them.
_LEAST_APERTURE = 0.1


def leave_out_zero_frequency(fields: dict[str, Any]) -> bool:
    """Whether the sweep had samples at 0 Hz, as the output of an FFT does."""
    name = "frequencies_hz" if "frequencies_hz" in fields else "wavenumbers"
    matrices = [key for key in ("far_field", "background") if key in fields]
    if not isinstance(sweep := fields.get(name), np.ndarray) or sweep.all():
        return False
    if any(np.shape(fields[key])[1:] != sweep.shape for key in matrices):
        return False  # The measurement's own check names this fault.
    for key in (name, *matrices):
        fields[key] = fields[key][..., sweep != 0]
    return True


def settle_lengths(
    source: Source, fields: dict[str, Any], options: ReadOptions, *, has_length_unit: bool
) -> None:
    """Apply the options `length_unit` and `dimension`."""
    if options.length_unit is not None:
        lengths = {} if has_length_unit else real_arrays(fields, *_POSITIONS, "extra_path")
        if not (lengths or options.trace_spacing):
            cause = "states its own unit" if has_length_unit else "has no positions or paths"
            message = f"the file {cause}, so {named('length_unit')} has no effect; leave it out"
            raise source.refuse(message, option="length_unit")
        fields |= {name: each * METRES[options.length_unit] for name, each in lengths.items()}
    if options.dimension == 2 and fields.keys() & _POSITIONS:
        ends = real_arrays(fields, *_POSITIONS, *_DIRECTIONS)
        if not ends or any(each.shape[1:] != (3,) for each in ends.values()):
            return
        used = np.asarray(np.vstack(list(ends.values())).any(axis=0))
        if used.all():
            raise source.refuse(
                "no coordinate is zero at every antenna, so the scene is not 2-D; give the "
                "region three coordinates",
                option="dimension",
            )
        # A line of elements along x looks along z, by the custom of ultrasound.
        unused = next(axis for axis in (1, 2, 0) if not used[axis])
        fields |= {name: np.delete(each, unused, axis=1) for name, each in ends.items()}


def real_arrays(fields: dict[str, Any], *names: str) -> dict[str, Floats]:
    """Those of the named fields that are there."""
    try:
        return {name: np.array(fields[name], dtype=float) for name in names if name in fields}
    except (TypeError, ValueError):
        return {}  # The measurement's own check names this fault.


def settle_times(source: Source, fields: dict[str, Any], options: ReadOptions) -> None:
    """Replace the times of traces with their rate and their start."""
    if not isinstance(traces := fields.get("traces"), np.ndarray):
        return
    if "times" in fields:
        fields["times_s"] = np.asarray(fields.pop("times")) * SECONDS[options.time_unit or "s"]
    if "times_s" not in fields:
        return
    times = np.asarray(fields.pop("times_s"), dtype=float)
    if times.shape != traces.shape[1:] or len(times) < 2:
        raise source.refuse(
            f"there are {times.size} times for traces of {traces.shape[-1]} samples; "
            "give one for each, and at least two"
        )
    with np.errstate(all="ignore"):
        even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
        errors = np.abs(times - even)
        if not (step > 0 and errors.max() <= _TIME_SLACK * step):
            raise source.refuse(
                f"the times do not rise in even steps, near sample {errors.argmax() + 1}; "
                "save them with more digits, or resample the traces"
            )
        rate = float(1 / step)
    # Under another rate, time zero stays at the same sample.
    stretch = rate / options.sample_rate_hz if options.sample_rate_hz else 1
    # What is stated as well is the more exact, if it agrees to within the times' rounding.
    for name, own, slack in (
        ("sample_rate_hz", rate, _TIME_SLACK * rate / len(times)),
        ("start_time_s", float(times[0]) * stretch, _TIME_SLACK * step),
    ):
        given = getattr(options, name)
        if abs(fields.setdefault(name, own) - own) > slack and given is None:
            raise source.refuse(
                f"the file's times make {name} {own:.9g}, not {fields[name]:.9g}; give "
                f"{named(name)} to choose, or {named('time_unit')}",
                option=name,
            )
        if given is not None and abs(given - own) <= slack:
            fields[name] = given
    if "start_time_range_s" in fields:
        del fields["start_time_s"]


def require_plausible_rate(source: Source, upload: MeasurementUpload, options: ReadOptions) -> None:
    """Ask for the unit of time if all antennas would lie within a twentieth of a wavelength.

    That is what `fs = 50`, meant as megahertz, looks like. I/Q and band-pass samples are exempt,
    since their waves are shorter than their rate shows.
    """
    measurement, traces = upload.measurement, upload.measurement.traces
    if upload.format not in _UNMARKED or options.sample_rate_hz or options.time_unit:
        return
    if not traces or traces.demodulation_hz or measurement.band_hz:
        return
    places = [*(measurement.receiver_positions or ()), *(measurement.emitter_positions or ())]
    speed = measurement.wave_speed or min(measurement.wave_speed_range or [0.0])
    if not places or not speed:
        return
    with np.errstate(over="ignore"):
        aperture, step = np.ptp(places, axis=0).max(), speed / traces.sample_rate_hz
    if 0 < aperture < _LEAST_APERTURE * step:
        raise source.refuse(
            f"at {traces.sample_rate_hz:.4g} Hz a wave travels {step:.3g} from one sample to the "
            f"next, but the antennas span only {aperture:.3g}, so the file's rate or times seem to "
            f"have another unit; give {named('sample_rate_hz')} or {named('time_unit')}, or check "
            "the wave speed",
            option="sample_rate_hz",
        )
