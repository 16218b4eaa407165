"""Signals as instruments give them yield the bodies, or a doubt that names the cause."""

import numpy as np
import pytest
from scipy import ndimage, signal

from mfmusic.core import Spectra, reconstruct
from mfmusic.core.signals.fourier import fourier_sums
from tests.support import probes, sites
from tests.support.scenes import codes_of, positions_of, worst_error
from tests.support.sites import ARRAY, BOX, POINTS, RATE, SCAN, START

TIMES = START + np.arange(400) / RATE
CHIRP = signal.chirp(TIMES[:100] - START, 0.5, 20, 1.5) * signal.windows.tukey(100, 0.2)
NARROW = np.exp(-(((sites.HERTZ - 1) / 0.12) ** 2))
BOTH = pytest.mark.parametrize("antennas", [SCAN, ARRAY], ids=["scan", "array"])


def recorded(antennas=ARRAY, pulse=sites.PULSE):
    return sites.signals(sites.point_echoes(POINTS, antennas), pulse)


def assert_right(recording):
    result = reconstruct(recording, BOX)
    assert result.trusted
    assert worst_error(positions_of(result), POINTS) < 0.15
    return result


def test_a_chirp_is_compressed():
    values = recorded(pulse=np.fft.rfft(CHIRP, sites.LENGTH) / 10)
    assert_right(sites.traces(values, ARRAY, pulse=CHIRP))


@BOTH
@pytest.mark.parametrize("direct", [0, 5])
def test_a_chirp_that_is_left_unsaid_is_named(antennas, direct):
    spectra = sites.point_echoes(POINTS, antennas) + direct * sites.direct_wave(antennas)
    values = sites.signals(spectra, np.fft.rfft(CHIRP, sites.LENGTH) / 10)
    result = reconstruct(sites.traces(values, antennas), BOX)
    assert "long_pulse" in codes_of(result)
    assert not any(body.trusted for body in [result, *result.scatterers])


def test_iq_samples():
    mixed = signal.hilbert(recorded()) * np.exp(-2j * np.pi * TIMES)
    values = signal.resample_poly(mixed, 1, 3, axis=1) + (0.3 - 0.2j)
    assert_right(sites.traces(values, ARRAY, sample_rate_hz=RATE / 3, demodulation_hz=1.0))


def test_band_pass_sampling():
    values = signal.resample(recorded(pulse=NARROW), 1600, axis=1)[:, ::15]
    assert_right(sites.traces(values, ARRAY, sample_rate_hz=4 / 3, band_hz=[0.7, 1.3]))


@BOTH
def test_drift_and_dead_traces(antennas):
    values = recorded(antennas)
    values += np.random.default_rng(0).normal(3, 0.5, (len(values), 1)) * np.exp(-TIMES / 25)
    values[[7, 31]] = np.nan
    assert "dead_channels" in codes_of(assert_right(sites.traces(values, antennas)))


@pytest.mark.parametrize(
    "gain",
    [lambda _: np.exp(TIMES / 15), lambda x: ndimage.uniform_filter1d(x**2, 60) ** -0.5],
    ids=["rising", "automatic"],
)
def test_a_gain_that_varies_with_time_leaves_the_bodies_trusted(gain):
    values = recorded()
    result = reconstruct(sites.traces(values * gain(values), ARRAY), BOX)
    assert worst_error(positions_of(result), POINTS) < 0.15
    assert all(body.trusted for body in result.scatterers)
    assert all("gain" in c.message for c in result.caveats if c.severity == "warning")


@BOTH
@pytest.mark.parametrize("order", [1, -1], ids=["rising", "falling"])
def test_the_real_beat_signal_of_an_fmcw_radar(antennas, order):
    k = 2 * np.pi * np.linspace(0.7, 1.3, 128)[::order]
    beats = probes.noisy(probes.echoes(POINTS, *antennas, k) * np.exp(0.8j), 0.05).real
    sweep = Spectra.from_arrays(beats, sites.channels(antennas), wavenumbers=k, wavenumber_power=0)
    assert "no_phase" in codes_of(assert_right(sweep))


@pytest.mark.parametrize("jitter", [0, 0.3], ids=["even", "uneven"])
def test_long_fourier_sums_agree_with_their_definition(jitter):
    rng = np.random.default_rng(0)
    hertz, times = np.linspace(0.7, -0.6, 900), np.linspace(-40, 900, 1500)
    hertz += jitter * rng.uniform(size=900) * (hertz[1] - hertz[0])
    values = rng.normal(size=(2, 900)) + 1j * rng.normal(size=(2, 900))
    direct = values @ np.exp(2j * np.pi * np.outer(hertz, times))
    np.testing.assert_allclose(fourier_sums(values, hertz, times), direct, atol=0.01)
