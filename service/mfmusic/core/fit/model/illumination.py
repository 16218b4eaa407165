"""The envelope E: how strongly each channel sees a point, by spreading, beams and gates."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import logsumexp

from mfmusic.core.arrays import Floats, Integers, Singles
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.geometry.antennas import Aim, Legs

# Logarithms of the losses off the aim at which a beam's mean over the band is tabulated.
_LOSSES = np.linspace(0, 9, 181)
_FAINTEST = 1e-12  # keeps single precision off its slow subnormal numbers


@dataclass(frozen=True)
class Pattern:
    """An antenna's amplitude: r^-spreading exp(-focus (1 - cos a) (k / mean k)^narrowing).

    r is the distance and a the angle off its aim. An aperture of fixed size has a narrowing of 2.
    """

    spreading: float
    focus: float = 0.0
    narrowing: int = 0
    # Antennas aim at the region's centre, or else at right angles to their own line or plane.
    aim: Aim = "centre"

    @property
    def beam_aim(self) -> Aim | None:
        """Without a beam the angles do not count."""
        return self.aim if self.focus else None

    @classmethod
    def of_a_point_source(cls, dimension: int) -> "Pattern":
        return cls((dimension - 1) / 2)


def losses(
    samples: Samples, firsts: Floats, lasts: Floats, aim: Aim | None
) -> tuple[Singles, Singles]:
    """[...][J] each: log r and 1 - cos a, each summed over both ends, for points [...][d].

    Within a wavelength of an antenna, no amplitude grows further.
    """
    out, back, (emitters, receivers) = samples.geometry.legs(firsts, lasts, aim, samples.wavelength)
    there = _losses(out)
    distance, angle = (
        one.take(emitters, axis=-1) + other.take(receivers, axis=-1)
        for one, other in zip(there, there if back is out else _losses(back), strict=True)
    )
    return distance, angle


def one_way(samples: Samples, pattern: Pattern, legs: Legs) -> Singles | float:
    """[n][A]: how one end's antennas see some points; one at the most.

    The product of two ends is about the envelope, and much cheaper where antennas are few.
    """
    if legs.ranges is None:
        return 1.0
    logs = _logs(samples, pattern, *_losses(legs))
    return np.asarray(np.exp(logs.clip(log(_FAINTEST) / 4, 0, out=logs), out=logs))


def _losses(legs: Legs) -> tuple[Singles, Singles]:
    nothing = np.zeros(legs.lengths.shape, dtype=np.float32)
    distance = nothing if legs.ranges is None else np.log(legs.ranges)
    return distance, nothing if legs.off_aim is None else legs.off_aim


def _logs(samples: Samples, pattern: Pattern, distance: Singles, angle: Singles) -> Singles:
    logs = distance * np.float32(-pattern.spreading)
    if pattern.focus:
        logs += _beam(samples, pattern, angle * np.float32(pattern.focus))
    logs -= logs.max(axis=-1, keepdims=True)
    return logs


def envelopes(
    samples: Samples, pattern: Pattern, firsts: Floats, lasts: Floats, paths: Floats
) -> Singles | None:
    """[...][J]: E's RMS over the band, for waves by points [...][d] with the `paths` [...][J].

    Their mean square is one. None where all are one.
    """
    if samples.geometry.is_far and samples.gates is None:
        return None
    logs = _logs(samples, pattern, *losses(samples, firsts, lasts, pattern.beam_aim))
    amplitudes = np.exp(logs.clip(log(_FAINTEST), 0, out=logs), out=logs)
    if samples.gates is not None:
        amplitudes *= recorded(samples, paths)
    powers = np.vecdot(amplitudes, amplitudes)[..., None] / paths.shape[-1]
    return np.asarray(amplitudes / np.sqrt(powers + np.float32(_FAINTEST)))


def colours(samples: Samples, pattern: Pattern, firsts: Floats, lasts: Floats) -> Singles:
    """[...][J][K]: E over that RMS, as a beam that narrows dulls an echo from the side."""
    loss = losses(samples, firsts, lasts, pattern.beam_aim)[1] * np.float32(pattern.focus)
    loss = np.minimum(loss, np.float32(np.expm1(_LOSSES[-1])))
    logs = loss[..., None] * -narrowing_of(samples, pattern.narrowing).astype(np.float32)
    logs -= _beam(samples, pattern, loss)[..., None]
    return np.asarray(np.exp(logs.clip(log(_FAINTEST), 10, out=logs), out=logs))


def narrowing_of(samples: Samples, narrowing: int) -> Floats:
    """[K]: (k / mean k)^narrowing"""
    k = samples.wavenumbers
    return np.asarray((k / samples.mean_wavenumber) ** narrowing)


def _beam(samples: Samples, pattern: Pattern, loss: Singles) -> Singles:
    """The logarithm of the RMS over the band, for a `loss` at the mean wavenumber."""
    if not pattern.narrowing:
        return -loss

    def table() -> Singles:
        logs = -2 * np.outer(np.expm1(_LOSSES), narrowing_of(samples, pattern.narrowing))
        shares = samples.spectrum**2 / (samples.spectrum @ samples.spectrum)
        return np.asarray(logsumexp(logs, axis=1, b=shares) / 2, dtype=np.float32)

    logs = samples.kept(("beam", pattern.narrowing), table)
    steps = (np.log(1 + np.abs(loss)) / np.float32(_LOSSES[1])).clip(0, len(logs) - 1.001)
    below = steps.astype(np.intp)
    return np.asarray(logs[below] + (logs[1:] - logs[:-1])[below] * (steps - np.floor(steps)))


def recorded(
    samples: Samples, paths: Floats | Singles, channels: Integers | slice = slice(None)
) -> Singles:
    """[...][J]: one within a trace's gate and zero outside, with a ramp for the pulse's length."""
    if samples.gates is None:
        return np.ones(paths.shape, dtype=np.float32)
    (first, last), k = samples.gates[channels].T, samples.wavenumbers
    rate = (k[-1] - k[0]) / (4 * np.pi)
    inside = np.abs(paths.astype(np.float32, copy=False) - ((first + last) / 2).astype(np.float32))
    inside *= np.float32(-rate)
    inside += (0.5 + rate * (last - first) / 2).astype(np.float32)
    return np.asarray(inside.clip(0, 1, out=inside))
