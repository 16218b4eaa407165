"""Mistakes in exporting a measurement that leave a valid request, and a wrong answer."""

import math
from collections.abc import Sequence

import mfmusic_client as wire
from mfmusic.core.diagnostics import Caveat
from mfmusic.tasks.conversion import nominal_speed, radius_of, wavenumbers_of

# Such a region is far inside one diffraction spot, where a mistake of units is the likelier cause.
_FEWEST_WAVELENGTHS_ACROSS = 0.1


def export_mistakes(
    measurement: wire.Measurement, region: wire.Region, known: Sequence[Caveat] = ()
) -> list[Caveat]:
    """Warnings, not refusals: an ideal body at the origin has real samples too.

    What the core has dealt with, as its `known` caveats say, is left out.
    """
    mistakes = []
    if measurement.traces is None and _has_no_phase(measurement.far_field or measurement.samples):
        message = (
            "Every sample is real. If these are magnitudes or real parts, the positions are "
            "wrong: give the complex samples."
        )
        mistakes.append(Caveat("no_phase", message))
    across = radius_of(region) * _highest_wavenumber(measurement) / math.pi
    if across < _FEWEST_WAVELENGTHS_ACROSS:
        message = (
            f"The region is only {across:.2g} of the shortest wavelength across. Check the units "
            "of the region, the wave speed and the sweep (gigahertz given as hertz?)."
        )
        mistakes.append(Caveat("region_below_wavelength", message))
    return [each for each in mistakes if each.code not in {caveat.code for caveat in known}]


def _has_no_phase(samples: wire.ComplexMatrix | wire.PackedArray | None) -> bool:
    if isinstance(samples, wire.PackedArray):
        values = samples.to_array()
        return not values.imag.any() and bool(values.real.any())
    return samples is not None and not any(map(any, samples.imag)) and any(map(any, samples.real))


def _highest_wavenumber(measurement: wire.Measurement) -> float:
    if (traces := measurement.traces) and (speed := nominal_speed(measurement)):
        hertz = traces.sample_rate_hz / 2 + (traces.demodulation_hz or 0)
        return math.tau * max(hertz, *measurement.band_hz or [0]) / speed
    return float(wavenumbers_of(measurement).max())
