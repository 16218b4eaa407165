"""Simulated laboratories, in SI units, each with the flaws of its instrument."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from mfmusic.core import Body, Channels, Layer, Pulse, simulate
from mfmusic.core.arrays import Complexes, Floats

LIGHT_SPEED = 299_792_458.0


@dataclass(frozen=True)
class Turntable:
    bodies: Floats  # [M][2]
    azimuths_deg: Floats  # [J], of the antenna as seen from the table
    frequencies_hz: Floats  # [K]
    sweeps: Complexes  # [J][K], S11 in exp(+iwt)
    empty_sweep: Complexes  # [K], of the room without the bodies
    path_m: float  # as a tape measure gives it


@dataclass(frozen=True)
class Echoes:
    bodies: Floats  # [M][2]
    antennas: Floats  # [A][2], along y = 0
    pairs: list[tuple[int, int]]  # [J], emitter and receiver, counted from 0
    times_s: Floats  # [N]
    traces: Floats  # [J][N], whole counts of a 16-bit converter


def turntable() -> Turntable:
    """Three plastic rods, and one horn on a network analyser."""
    rng = np.random.default_rng(1)
    bodies = np.array([[0.06, 0.03], [-0.05, 0.07], [-0.02, -0.08]])
    azimuths_deg, frequencies_hz = np.arange(0.0, 360, 10), np.linspace(2e9, 10e9, 81)
    k = math.tau * frequencies_hz / LIGHT_SPEED
    towards = np.column_stack([np.cos(np.radians(azimuths_deg)), np.sin(np.radians(azimuths_deg))])
    rods = [Body(at, r, q1=1.5) for at, r in zip(bodies, (0.003, 0.0025, 0.002), strict=True)]
    channels = Channels(receiver_directions=towards, backscatter=True)
    echoes = simulate(rods, wavenumbers=k, channels=channels).recording.values
    path_m, overlooked_cable_m = 4.2, 0.08
    pass_band = np.exp(-(((frequencies_hz - 5e9) / 5e9) ** 2))
    echoes = echoes * pass_band * np.exp(1j * k * (path_m + overlooked_cable_m))
    echoes *= 0.002 / np.sqrt(np.mean(np.abs(echoes) ** 2))
    # The horn's mismatch and a wall are each far stronger than the rods.
    room = 0.08 * np.exp(0.9j * k) + 0.01 * pass_band * np.exp(6.7j * k)
    noise = rng.normal(scale=1e-4, size=(len(towards) + 1, len(k), 2)) @ [1, 1j]
    # The empty room is averaged over 16 sweeps.
    sweeps, empty = np.conj(echoes + room + noise[1:]), np.conj(room + noise[0] / 4)
    return Turntable(bodies, azimuths_deg, frequencies_hz, sweeps, empty, path_m)


def array() -> Echoes:
    """Three wires in a water tank, and every pair of a probe's 12 elements."""
    return _echoes(
        bodies=np.array([[-0.004, 0.016], [0.001, 0.021], [0.005, 0.018]]),
        radius=6e-5,
        q1=-0.6,
        along=np.linspace(-0.0055, 0.0055, 12),
        pairs=[(emitter, receiver) for emitter in range(12) for receiver in range(12)],
        pulse=Pulse(center_hz=2e6, bandwidth_hz=1.4e6, sample_rate_hz=2e7, length=1000),
        wave_speed=1480.0,
        wall_depth=0.032,
    )


def scan() -> Echoes:
    """Three ducts in a concrete slab, and a radar that is pushed across it."""
    return _echoes(
        bodies=np.array([[0.25, 0.2], [0.5, 0.3], [0.78, 0.24]]),
        radius=0.006,
        q1=-0.8,
        along=np.linspace(0, 0.99, 67),
        pairs=[(stop, stop) for stop in range(67)],
        pulse=Pulse(center_hz=1.6e9, bandwidth_hz=1.4e9, sample_rate_hz=2e10, length=320),
        wave_speed=1.2e8,
        wall_depth=0.5,
    )


def immersion() -> Echoes:
    """Three holes in a steel block that lies tilted by 2 degrees under an array in water."""
    bodies = np.array([[-0.004, 0.027], [0.001, 0.035], [0.005, 0.030]])
    antennas = np.column_stack([np.linspace(-0.0075, 0.0075, 16), np.zeros(16)])
    pairs = [(emitter, receiver) for emitter in range(16) for receiver in range(emitter, 16)]
    emitters, receivers = antennas[np.transpose(pairs)]
    pulse = Pulse(2.25e6, bandwidth_hz=1.6e6, sample_rate_hz=2e7, length=400, start_time_s=1.8e-5)
    traces = simulate(
        [Body(position, 3e-4, q1=2) for position in bodies],
        channels=Channels(emitter_positions=emitters, receiver_positions=receivers),
        pulse=pulse,
        wave_speed=1480.0,
        layers=[Layer(5920.0, depth=0.016, slope=[math.tan(math.radians(2))])],
    ).recording.values.real
    counts = _digitised(8 * traces / np.abs(traces).max(), pulse)
    return Echoes(bodies, antennas, pairs, _times_s(pulse), counts)


def _echoes(
    bodies: Floats,
    radius: float,
    q1: float,
    along: Floats,
    pairs: list[tuple[int, int]],
    pulse: Pulse,
    wave_speed: float,
    wall_depth: float,
) -> Echoes:
    """The bodies' echoes, with direct coupling and a back wall."""
    antennas = np.column_stack([along, np.zeros_like(along)])
    emitters, receivers = antennas[np.transpose(pairs)]
    echoes = simulate(
        [Body(position, radius, q1) for position in bodies],
        channels=Channels(emitter_positions=emitters, receiver_positions=receivers),
        pulse=pulse,
        wave_speed=wave_speed,
    ).recording.values.real
    times_s = _times_s(pulse)

    def arrivals(paths: Floats) -> Floats:
        delayed = times_s - paths[:, None] / wave_speed
        return signal.gausspulse(delayed, pulse.center_hz, pulse.bandwidth_hz / pulse.center_hz)

    offsets = np.linalg.norm(emitters - receivers, axis=1)
    traces = echoes / np.abs(echoes).max() + 8 * arrivals(offsets)
    traces += 3 * arrivals(np.hypot(offsets, 2 * wall_depth))
    return Echoes(bodies, antennas, pairs, times_s, _digitised(traces, pulse))


def _times_s(pulse: Pulse) -> Floats:
    return pulse.start_time_s + np.arange(pulse.length) / pulse.sample_rate_hz


def _digitised(traces: Floats, pulse: Pulse) -> Floats:
    """[J][N] in counts, 3,000 to a unit, with ringing, an offset and noise."""
    # The transducer rings. Run both ways, the filter leaves time zero at the pulse's peak.
    ringing = signal.iirpeak(0.9 * pulse.center_hz, 1.2, pulse.sample_rate_hz)
    traces = signal.filtfilt(*ringing, traces)
    traces += np.random.default_rng(1).normal(0.05, 0.02, traces.shape)
    return np.asarray(np.round(3000 * traces))
