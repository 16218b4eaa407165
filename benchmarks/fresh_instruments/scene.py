"""A scene without units, and the request in metres and hertz that a user would write for it."""

import base64
from dataclasses import dataclass, field

import numpy as np

from tests.support.flaws import rms, white_noise

LIGHT = 299_792_458.0
# The speed, and the range of the frequency whose wavelength is the scene's unit of length.
MEDIA = ((LIGHT, 2e9, 4e10), (343.0, 5e3, 6e4), (1480.0, 5e5, 1e7))


@dataclass
class Scene:
    """Lengths are in wavelengths: the shortest of a sweep, or the central one of a pulse."""

    ends: dict  # the arguments of `Channels`
    values: np.ndarray  # samples [J][K] in exp(-iwt), or traces [J][N]
    region: dict
    truth: np.ndarray  # [M][d]
    wavenumbers: np.ndarray | None = None  # [K]; None for traces
    samples_a_period: float = 0.0  # of traces
    tolerance: float = 0.25
    flaws: dict = field(default_factory=dict)  # for diagnosis; its lengths stay in wavelengths
    medium: tuple[float, float] | None = None  # speed and frequency; by default drawn
    slip: str | None = None
    stated_convention: str = "exp(+iwt)"  # The samples always follow exp(+iwt).
    stated_speed: float = 1.0  # over the true one

    def add_noise(self, rng, share, level=None):
        """A share of `level`, which is by default the RMS of the samples."""
        self.values = self.values + share * (level or rms(self.values)) * white_noise(
            rng, self.values.shape
        )
        self.flaws["noise"] = share
        return self

    def line(self, rng):
        speed, lowest, highest = MEDIA[rng.integers(len(MEDIA))]
        speed, hertz = self.medium or (speed, lowest * (highest / lowest) ** rng.uniform())
        unit = speed / hertz
        measurement = {
            name: value if name.endswith(("directions", "backscatter")) else value * unit
            for name, value in self.ends.items()
        }
        measurement["wave_speed"] = speed * self.stated_speed
        if self.wavenumbers is None:
            rate = self.samples_a_period * hertz
            traces = {"values": _packed(self.values), "sample_rate_hz": rate, "start_time_s": 0.0}
            measurement["traces"] = traces
        else:
            values = self.values.conj() * 10 ** rng.uniform(-4, 1) / rms(self.values)
            measurement["frequencies_hz"] = self.wavenumbers / (2 * np.pi) * hertz
            measurement["time_convention"] = self.stated_convention
            if "receiver_positions" in self.ends:
                measurement["samples"] = _packed(values.astype("<c8"))
            else:
                measurement["far_field"] = {"real": values.real, "imag": values.imag}
        region = {name: np.multiply(size, unit) for name, size in self.region.items()}
        return {
            "request": {"measurement": measurement, "region": region},
            "truth": np.asarray(self.truth) * unit,
            "tolerance": self.tolerance * unit,
            "flaws": self.flaws | {"wavelength": unit},
        } | ({"misdescribed": True, "slip": self.slip} if self.slip else {})


def _packed(array):
    data = base64.b64encode(array.tobytes()).decode()
    return {"dtype": array.dtype.str, "shape": array.shape, "data": data}
