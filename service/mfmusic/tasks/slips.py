"""Slips in exporting a measurement that leave a valid request, and a wrong answer."""

import math

import mfmusic_client as wire
from mfmusic.tasks.conversion import wavenumbers_of

# Such a region is far inside one diffraction spot, where a slip of units is the likelier cause.
_FEWEST_WAVELENGTHS_ACROSS = 0.1


def likely_slips(measurement: wire.Measurement, region: wire.Region) -> list[wire.ResultWarning]:
    """Warnings, not refusals: an ideal body at the origin has real samples too."""
    slips = []
    samples = measurement.far_field
    if not any(map(any, samples.imag)) and any(map(any, samples.real)):
        message = (
            "Every sample is real. If these are magnitudes or real parts, the positions are "
            "wrong: give the complex samples."
        )
        slips.append(wire.ResultWarning(code="no_phase", message=message))
    across = region.radius * float(wavenumbers_of(measurement).max()) / math.pi
    if across < _FEWEST_WAVELENGTHS_ACROSS:
        message = (
            f"The region is only {across:.2g} of the shortest wavelength across. Check the units "
            "of the radius, the wave speed and the sweep (gigahertz given as hertz?)."
        )
        slips.append(wire.ResultWarning(code="region_below_wavelength", message=message))
    return slips
