"""Finds the echoes of planes: walls, surfaces, layers of ground, and their multiples.

Whatever the media before it, a plane's echo returns to a place x of a flat array after
time + gradient . x. It is later in a channel whose antennas are apart, as if in one medium of an
apparent speed. So these echoes can be found, and taken out, before any speed is known.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers, median, phasors
from mfmusic.core.geometry.flat_array import FlatArray
from mfmusic.core.geometry.media import Range, middle_of
from mfmusic.core.signals.echoes import Echoes
from mfmusic.core.site.subtraction import fitted_echo, smoothed

MOST_ECHOES = 10
_PICKS, _TRIED = 6, 6  # peaks of one trace, and planes through those of a few
_ANCHORS = (0.03, 0.12, 0.25)  # shares of the channels that lie farther out
_STEEPEST = np.sin(np.radians(45))  # A steeper plane sends its echo past any common beam.
_ABOVE_NOISE = 2.0  # in two thirds of the traces; noise itself is that high in one of 55
_DYNAMIC_RANGE = 0.03  # of the strongest plane's amplitude
_COHERENT = 0.85  # the mean of unit phasors: exp(-s^2 / 2), for a phase error s of 33 degrees
_LEAST_SAG = 0.25  # periods: Rayleigh's limit, below which a point's wave passes for a plane
_CORE = np.linspace(-1.5, 1.5, 13)  # cells about an echo's peak


@dataclass(frozen=True)
class FlatEcho:
    time_s: float  # at the array's centre, for antennas that are not apart
    gradient: Floats  # [a], s a length
    speed: float  # the apparent one
    amplitude: float = 0.0  # in the unit of the `Echoes`
    scatter_s: float = 0.0  # the RMS of its times about the plane's

    def times_s(self, array: FlatArray) -> Floats:
        """[J]"""
        return array.echo_paths(self.time_s * self.speed, self.gradient * self.speed) / self.speed

    def fresnel_width(self, frequency_hz: float) -> float:
        """Half of sqrt(wavelength x distance). A plane's echo changes no faster along the array."""
        return float(self.speed * np.sqrt(self.time_s / (8 * frequency_hz)))


def find_flat_echoes(
    echoes: Echoes,
    array: FlatArray,
    speeds: Range,
    own_speeds: Range,
    after_s: float,
    surfaces: int,
) -> list[FlatEcho]:
    """Strongest first, in channels whose antennas are close together.

    `speeds` bound those of all media, and `own_speeds` that at the antennas. So many
    `surfaces` are known to be there, and need not be told from points.
    """
    found: list[FlatEcho] = []
    least, own_speed = _ABOVE_NOISE * echoes.noise, middle_of(own_speeds)
    while len(found) < MOST_ECHOES:
        trials = (
            _refined(echoes, array, e)
            for e in _planes(echoes, array, speeds[0], own_speed, after_s, least)
        )
        for echo, turns in trials:
            # Up to the first plane, the wave is in the antennas' own medium.
            share = (
                min([echo.time_s, *(other.time_s for other in found)]) / echo.time_s * bool(found)
            )
            fastest = np.sqrt(share * own_speeds[1] ** 2 + (1 - share) * speeds[1] ** 2)
            if echo.time_s > after_s and _is_plane(
                echo, turns, echoes, array, fastest, len(found) < surfaces
            ):
                break
        else:
            break
        found.append(echo)
        least = max(least, _DYNAMIC_RANGE * echo.amplitude)
        echoes = replace(
            echoes,
            spectra=echoes.spectra
            - fitted_echo(
                echoes, array, echo.times_s(array), echo.fresnel_width(echoes.band.carrier_hz)
            )[0],
        )
    return found


def with_moveout(echo: FlatEcho, echoes: Echoes, array: FlatArray, speeds: Range) -> FlatEcho:
    """With the apparent speed at which channels of all separations add up best."""
    slownesses = np.array([0.7 / speeds[1], 1.4 / speeds[0]])
    moveouts = np.hypot(echo.time_s, array.separations.max() * slownesses)
    count = int(min(8 * np.ptp(moveouts) * echoes.band.carrier_hz, 512)) + 2
    squares = np.linspace(moveouts[0], moveouts[1], count) ** 2 - echo.time_s**2
    trials = [
        replace(echo, speed=array.separations.max() / root) for root in np.sqrt(squares.clip(TINY))
    ]
    values = echoes.at(np.array([trial.times_s(array) for trial in trials]))
    # Roots of the amplitudes, so that the weak channels that show the moveout have a say.
    return trials[int(np.argmax(np.abs((values / np.sqrt(np.abs(values) + 1e-20)).sum(axis=1))))]


def _planes(
    echoes: Echoes, array: FlatArray, slowest: float, speed: float, after_s: float, least: float
) -> Iterator[FlatEcho]:
    """Planes through the peaks of a few traces, by how loud the other traces are along them."""
    envelopes, times, places = np.abs(echoes.table), echoes.band.times_s, array.midpoints
    design = np.c_[np.ones(len(places)), places]
    flattened = array.without_moveout(speed * times[:, None].clip(0)).T / speed  # [J][T]
    planes = [np.empty((0, design.shape[1]))]
    for anchors in _anchors(places):
        picks = []
        for row in anchors:
            own = envelopes[row]
            peaks = 1 + np.flatnonzero(
                (own[1:-1] > own[:-2]) & (own[1:-1] >= own[2:]) & (own[1:-1] > least)
            )
            peaks = peaks[flattened[row, peaks] > after_s]
            picks.append(flattened[row, peaks[np.argsort(-own[peaks])[:_PICKS]]])
        planes.append(
            np.reshape(list(product(*picks)), (-1, len(anchors)))
            @ np.linalg.pinv(design[anchors]).T
        )
    stacked = np.vstack(planes)
    stacked = stacked[np.linalg.norm(stacked[:, 1:], axis=1) < 2 * _STEEPEST / slowest]
    along = stacked @ design.T
    loudness = np.array(
        [
            np.interp(t, own, e, 0, 0)
            for t, own, e in zip(along.T, flattened, envelopes, strict=True)
        ]
    )
    heights = np.sort(loudness, axis=0)[len(places) // 3]
    for _ in range(_TRIED):
        if heights.max(initial=0) <= least:
            return
        best = int(np.argmax(heights))
        heights[np.abs(along - along[best]).max(axis=1) < echoes.band.cell_s] = 0
        yield FlatEcho(float(stacked[best, 0]), stacked[best, 1:], speed)


def _anchors(places: Floats) -> Iterator[Integers]:
    """Sets of a + 1 channels that are spread over the places [J][a]."""
    for number, share in enumerate(_ANCHORS):
        angles = number + 2 * np.pi * np.arange(3) / 3
        ways = np.array([[1.0, -1.0]] if places.shape[1] == 1 else [np.cos(angles), np.sin(angles)])
        yield np.argsort(places / np.ptp(places, axis=0) @ ways, axis=0)[int(share * len(places))]


def _refined(echoes: Echoes, array: FlatArray, echo: FlatEcho) -> tuple[FlatEcho, Complexes]:
    """The plane along which the phases agree, and the unit phasors [J] that are left along it."""
    band, places = echoes.band, array.midpoints
    lags, omega = _CORE * band.cell_s, 2 * np.pi * band.carrier_hz
    steps = np.array(list(product(np.linspace(-1.5, 1.5, 13), repeat=places.shape[1])))
    for reach in (1, 1 / 6, 1 / 36):
        aligned = echoes.aligned(echo.times_s(array), lags)
        units = aligned / (np.linalg.norm(aligned, axis=1, keepdims=True) + 1e-20)
        gains = units @ np.linalg.eigh(units.conj().T @ units)[1][:, -1]
        tilts = reach * steps / (band.carrier_hz * np.ptp(places, axis=0))
        turned = gains * phasors(-omega * tilts @ places.T)
        best = int(np.argmax(np.abs(turned.sum(axis=1))))
        stack = np.abs(gains.conj() @ aligned) / len(gains)
        peak = 1 + int(np.argmax(stack[1:-1]))
        before, at, after = np.log(stack[peak - 1 : peak + 2] + TINY)
        between = np.clip((after - before) / (2 * max(2 * at - before - after, 1e-9)), -1, 1)
        time_s = echo.time_s + lags[peak] + between * (lags[1] - lags[0])
        echo = replace(echo, time_s=float(time_s), gradient=echo.gradient + tilts[best])
    turns = turned[best] / (np.abs(turned[best]) + 1e-20)
    scatter = np.sqrt(np.mean(np.angle(turns * turns.sum().conj()) ** 2)) / omega
    amplitude = float(median(np.abs(aligned[:, peak])))
    return replace(echo, amplitude=amplitude, scatter_s=float(scatter)), turns


def _is_plane(
    echo: FlatEcho,
    turns: Complexes,
    echoes: Echoes,
    array: FlatArray,
    fastest: float,
    is_expected: bool,
) -> bool:
    """Whether the phases agree, and better than along the curve of any point at that range.

    A point's echo is later by 2 x^2 cos^2 / (speed^2 time) at the distance x from the centre.
    """
    agreement, periods = abs(turns.mean()), echoes.band.carrier_hz
    is_smooth = np.abs(smoothed(turns, array, echo.fresnel_width(periods))).mean() >= _COHERENT
    if is_expected or not is_smooth:
        return bool(is_smooth or (is_expected and agreement > _COHERENT / 2))
    squares = np.sum((array.midpoints - array.midpoints.mean(axis=0)) ** 2, axis=1)
    sine = min(float(np.linalg.norm(echo.gradient)) * fastest / 2, _STEEPEST)
    sag = (1 - sine**2) * 2 * squares.max() / (fastest**2 * echo.time_s) * periods
    curves = phasors(-2 * np.pi * np.outer(sag + np.arange(0, 2, 0.25), squares / squares.max()))
    return bool(sag > _LEAST_SAG and agreement > np.abs(curves @ turns).max() / len(turns))


def primaries(echoes: list[FlatEcho], cell_s: float, delay_s: float) -> list[FlatEcho]:
    """The earliest first, without a louder one's ringing and without multiples.

    A multiple has gone down to a plane, up to an earlier one or the antennas, and down again.
    """
    kept: list[FlatEcho] = []
    for echo in sorted(echoes, key=lambda each: each.time_s):
        louder = [other for other in echoes if other.amplitude > echo.amplitude]
        if any(_rings(echo, other, cell_s) for other in louder):
            continue
        times = np.array([other.time_s + delay_s for other in kept])
        turns = np.append(0.0, times)[:, None, None]
        multiples = (times[:, None] + times - turns)[turns < np.minimum(times[:, None], times)]
        if not (louder and np.any(np.abs(multiples - echo.time_s - delay_s) < cell_s)):
            kept.append(echo)
    return kept


def _rings(echo: FlatEcho, louder: FlatEcho, cell_s: float) -> bool:
    """Whether it is parallel to a louder echo, and a part of that one's pulse."""
    lag = (echo.time_s - louder.time_s) / cell_s
    tilt = np.linalg.norm(echo.gradient - louder.gradient) * echo.speed
    return bool(tilt < 0.02 and -4 < lag < (6 if echo.amplitude > louder.amplitude / 4 else 24))
