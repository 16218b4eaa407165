"""Between the wire models and the core's arrays: what more than one task needs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

import mfmusic_client as wire
from mfmusic import core
from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.results import Peaks
from mfmusic.errors import Refusal
from mfmusic_client._wire.measurement import Setup


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Turn the core's objections into problem documents."""
    try:
        yield
    except core.InputError as error:
        raise Refusal.of_field(error.field, error.message) from None


def wavenumbers_of(setup: Setup) -> Floats:
    """[K], however the sweep was given."""
    if setup.frequencies_hz and setup.wave_speed:
        return np.array(2 * np.pi * np.array(setup.frequencies_hz) / setup.wave_speed)
    return np.array(setup.wavenumbers)


def incident_of(setup: Setup) -> Floats:
    """[1][d] or [J][d], however the incidence was given."""
    if setup.backscatter:
        return -np.array(setup.receiver_directions)
    return np.array(setup.incident_directions)


def far_field_of(measurement: wire.Measurement) -> core.FarField:
    """The samples in the paper's time convention."""
    values = measurement.far_field.to_array()
    if measurement.background is not None:
        with np.errstate(over="ignore"):  # The core refuses what is not finite.
            values -= measurement.background.to_array()
    return core.FarField.from_arrays(
        values.conj() if measurement.time_convention == "exp(+iwt)" else values,
        wavenumbers=wavenumbers_of(measurement),
        receivers=measurement.receiver_directions,
        incident=incident_of(measurement),
        wavenumber_power=measurement.wavenumber_power,
    )


def ball_of(region: wire.Region) -> core.Ball:
    return core.Ball(region.radius, region.center)


def wire_peaks(peaks: Peaks) -> list[wire.Peak]:
    pairs = zip(peaks.positions.tolist(), peaks.values.tolist(), strict=True)
    return [wire.Peak(position=position, value=value) for position, value in pairs]


def wire_warnings(caveats: Iterable[Caveat]) -> list[wire.ResultWarning]:
    return [wire.ResultWarning(code=caveat.code, message=caveat.message) for caveat in caveats]
