"""The families that record in time, from probes along y = 0. The central wavelength is one."""

import numpy as np
from scipy import fft
from scipy.spatial.distance import pdist

from benchmarks.fresh_instruments.discs import disc_samples
from benchmarks.fresh_instruments.scene import Scene
from benchmarks.fresh_instruments.sweeps import contrasts, pairs_of
from mfmusic.core import Channels
from tests.support import flaws

CENTER = 2 * np.pi
HIGHEST = 2.3 * CENTER  # The widest pulse is 0.3% of its peak there.
DOWN = np.array([0.0, 1.0])


def array(rng, number, empty=False):
    """Every pair of a line of elements, with a back wall behind the region."""
    count, near = rng.integers(10, 17), rng.uniform(12, 18)
    along = (np.arange(count) - (count - 1) / 2) * rng.uniform(0.6, 1.6)
    ends = pairs_of(np.column_stack([along, np.zeros(count)]), *np.triu_indices(count))
    half, far = rng.uniform(8, 12), near + rng.uniform(16, 24)
    lower, upper = np.array([-half, near]), np.array([half, far])
    truth = _in_box(rng, 0 if empty else rng.integers(1, 6), lower, upper)
    return _recorded(rng, ends, truth, lower, upper, rng.uniform(35, 70), far + rng.uniform(3, 10))


def scan(rng, number, empty=False):
    """One probe that moves, narrow and wide by turns, over a flat layer in the region."""
    count, near = rng.integers(70, 111), rng.uniform(10, 15)
    along = np.arange(count) * rng.uniform(0.5, 0.75)
    probes = np.column_stack([along, np.zeros(count)])
    ends = {"receiver_positions": probes, "backscatter": True}
    if number % 4 > 1:  # Two antennas in one housing.
        ends = {"receiver_positions": probes, "emitter_positions": probes + np.array([0.8, 0])}
    lower, upper = np.array([0, near]), np.array([along[-1], near + rng.uniform(18, 24)])
    truth = _in_box(rng, 0 if empty else rng.integers(1, 8), lower, upper)
    beam = rng.uniform(8, 16) if number % 2 else rng.uniform(25, 45)
    return _recorded(rng, ends, truth, lower, upper, beam, rng.uniform(near + 1, upper[1] - 1))


def _in_box(rng, count, lower, upper):
    while True:
        points = rng.uniform(lower + 1.5, upper - 1.5, (count, 2))
        if np.all(pdist(points) > 3):
            return points


def _recorded(rng, ends, truth, lower, upper, beam_degrees, layer_depth):
    receivers = ends["receiver_positions"]
    emitters = ends.get("emitter_positions", receivers)
    rate = rng.uniform(4.8, 8)  # samples a period
    length = int(rate * (2 * max(upper[1], layer_depth) + rng.uniform(15, 35)))
    # The sum over frequencies repeats, so its period must outlast the most oblique echo.
    period = fft.next_fast_len(int(max(length, rate * 2 * np.hypot(*upper)) + 25 * rate))
    bins = np.arange(1, int(HIGHEST / CENTER * period / rate))
    k = CENTER * rate * bins / period
    pulse = flaws.ringing_pulse(rng, k, CENTER)

    def in_time(values, peak):
        spectra = np.zeros((len(values), period // 2 + 1), dtype=complex)
        spectra[:, bins] = np.conj(values * pulse)
        traces = fft.irfft(spectra, period)[:, :length]
        return traces * (peak / np.abs(traces).max())

    levels = {"layer": rng.uniform(1.5, 8), "coupling": rng.uniform(15, 50)}
    traces = in_time(flaws.layer(k, emitters, receivers, layer_depth), levels["layer"])
    coupling = flaws.direct_coupling(k, emitters, receivers, lag=rng.uniform(1, 3))
    traces += in_time(coupling, levels["coupling"])
    if len(truth):
        gains = [
            flaws.beam(end, truth, DOWN, np.radians(beam_degrees)) for end in (emitters, receivers)
        ]
        radii, q1 = rng.uniform(0.07, 0.11, len(truth)), contrasts(rng, len(truth))
        # `pulse` is what a point returns, so the k^2 of a small body is part of it.
        traces += in_time(disc_samples(truth, radii, q1, k, Channels(**ends), gains) / k**2, 1.0)
    noise = rng.uniform(0.01, 0.04)  # of the highest echo of a body
    traces += rng.normal(0, noise, traces.shape)
    values = flaws.digitised(traces, rng.uniform(10, 14), rng.uniform(-0.01, 0.01))
    described = {"beam_degrees": beam_degrees, "layer_depth": layer_depth, "noise": noise}
    region = {"lower": lower, "upper": upper}
    return Scene(ends, values, region, truth, None, rate, 0.5, described | {"levels": levels})
