"""The envelope E: how strongly each channel sees a point, by spreading, beams and gates."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import logsumexp

from mfmusic.core.arrays import TINY, Floats, Integers, Singles
from mfmusic.core.fit.model.samples import Samples
from mfmusic.core.geometry.antennas import Antennas, dot_products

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
    broadside: bool = False

    @classmethod
    def of_a_point_source(cls, dimension: int) -> "Pattern":
        return cls((dimension - 1) / 2)


def losses(
    samples: Samples, firsts: Floats, lasts: Floats, broadside: bool
) -> tuple[Singles, Singles]:
    """[...][J] each: log r and 1 - cos a, each summed over both ends, for points [...][d]."""
    geometry = samples.geometry
    out = back = _losses(samples, geometry.receivers, lasts, broadside)
    if firsts is not lasts or not geometry.shares_antennas:
        out = _losses(samples, geometry.emitters, firsts, broadside)
    emitters, receivers = geometry.emitters.distinct[1], geometry.receivers.distinct[1]
    distance, angle = (
        one.take(emitters, axis=-1) + other.take(receivers, axis=-1)
        for one, other in zip(out, back, strict=True)
    )
    return distance, angle


def one_way(
    samples: Samples,
    pattern: Pattern,
    antennas: Antennas,
    some: Integers,
    points: Floats | Singles,
    lengths: Floats | Singles,
) -> Singles | float:
    """[n][A]: how `some` of one end's distinct antennas see points [n][d]; one at the most.

    `lengths` [n][A] are the antennas' shares of the paths. The product of two ends is about the
    envelope, and much cheaper where antennas are few.
    """
    if antennas.is_far:
        return 1.0
    own = np.linalg.norm(antennas.distinct[0][some], axis=1).astype(np.float32)
    ranges = np.abs(lengths + own, dtype=np.float32) + np.float32(_FAINTEST)
    distance = _log_ranges(samples, antennas, ranges)
    # Without a beam the angles do not count.
    angle = distance
    if pattern.focus:
        angle = _off_the_aim(samples, antennas, pattern.broadside, points, ranges, some)
    logs = _logs(samples, pattern, distance, angle)
    return np.asarray(np.exp(logs.clip(log(_FAINTEST) / 4, 0, out=logs), out=logs))


def _logs(samples: Samples, pattern: Pattern, distance: Singles, angle: Singles) -> Singles:
    logs = distance * np.float32(-pattern.spreading)
    if pattern.focus:
        logs += _beam(samples, pattern, angle * np.float32(pattern.focus))
    logs -= logs.max(axis=-1, keepdims=True)
    return logs


def _losses(
    samples: Samples, antennas: Antennas, points: Floats, broadside: bool
) -> tuple[Singles, Singles]:
    """[...][A] each, for the distinct antennas."""
    vectors = antennas.distinct[0]
    if antennas.is_far:
        nothing = np.zeros((*points.shape[:-1], len(vectors)), dtype=np.float32)
        return nothing, nothing
    squares = (antennas.offsets(points) ** 2).sum(axis=-2)
    ranges = np.sqrt(squares.astype(np.float32) + np.float32(_FAINTEST))
    angles = _off_the_aim(samples, antennas, broadside, points, ranges, slice(None))
    return _log_ranges(samples, antennas, ranges), angles


def _log_ranges(samples: Samples, antennas: Antennas, ranges: Singles) -> Singles:
    """Within a wavelength of an antenna, no amplitude grows further."""
    unit = samples.kept(("range", id(antennas)), lambda: float(antennas.ranges.mean() + 1))
    return np.asarray(np.log(ranges.clip(samples.wavelength, np.inf) / unit))


def _off_the_aim(
    samples: Samples,
    antennas: Antennas,
    broadside: bool,
    points: Floats | Singles,
    ranges: Singles,
    some: Integers | slice,
) -> Singles:
    """[...][A]: 1 - cos a, for points [...][d] that are `ranges` [...][A] away."""

    def aimed() -> tuple[Floats, Floats]:
        aims = _aims(antennas.distinct[0], broadside)
        return aims, (antennas.distinct[0] * aims).sum(axis=1)

    kept = samples.kept(("aims", id(antennas), broadside), aimed)
    aims, ahead = (part[some].astype(points.dtype, copy=False) for part in kept)
    along = dot_products(points, aims) - ahead
    return np.asarray(1 - along.astype(np.float32, copy=False) / ranges)


def envelopes(
    samples: Samples, pattern: Pattern, firsts: Floats, lasts: Floats, paths: Floats
) -> Singles | None:
    """[...][J]: E's RMS over the band, for waves by points [...][d] with the `paths` [...][J].

    Their mean square is one. None where all are one.
    """
    if samples.geometry.is_far and samples.gates is None:
        return None
    logs = _logs(samples, pattern, *losses(samples, firsts, lasts, pattern.broadside))
    amplitudes = np.exp(logs.clip(log(_FAINTEST), 0, out=logs), out=logs)
    if samples.gates is not None:
        amplitudes *= recorded(samples, paths)
    powers = np.vecdot(amplitudes, amplitudes)[..., None] / paths.shape[-1]
    return np.asarray(amplitudes / np.sqrt(powers + np.float32(_FAINTEST)))


def colours(samples: Samples, pattern: Pattern, firsts: Floats, lasts: Floats) -> Singles:
    """[...][J][K]: E over that RMS, as a beam that narrows dulls an echo from the side."""
    loss = losses(samples, firsts, lasts, pattern.broadside)[1] * np.float32(pattern.focus)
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


def before_the_antennas(samples: Samples, point: Floats) -> Floats:
    """A point [d], or its mirror image if a flat array cannot tell the two and it is behind."""
    geometry = samples.geometry
    if geometry.receivers.is_far:
        return point
    antennas = geometry.receivers.distinct[0]
    normal = _aims(antennas, broadside=True)[0]
    image = point - 2 * min((point - antennas.mean(axis=0)) @ normal, 0) * normal
    alike = np.abs(geometry.paths(image) - geometry.paths(point)).max() < samples.wavelength / 4
    return image if alike else point


def _aims(positions: Floats, broadside: bool) -> Floats:
    """[A][d], unit vectors."""
    aims = -positions
    if broadside:
        offsets = positions - positions.mean(axis=0)
        variances, axes = np.linalg.eigh(offsets.T @ offsets)
        # A row that is a tenth as thick as it is long is still a row.
        across = axes[:, variances <= max(0.01 * variances[-1], variances[0])]
        aims = np.tile(across @ (across.T @ aims.mean(axis=0)), (len(aims), 1))
    return np.asarray(aims / (np.linalg.norm(aims, axis=1, keepdims=True) + TINY))
