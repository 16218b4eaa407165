"""Expected positions start the search, and decide nothing. Large measurements are thinned."""

import numpy as np
import pytest

from mfmusic.core import Ball, Channels, InputError, Spectra, reconstruct
from mfmusic.core.fit.model import effort
from mfmusic.core.fit.search import thinning
from tests.support import flaws
from tests.support.probes import SWEEP, circle, noisy
from tests.support.scenes import positions_of, worst_error

POINTS = np.array([[1.5, -2.0], [-2.5, 0.5], [0.5, 3.0]])


def located(points=POINTS, views=24, gains=1.0, **options):
    directions = circle(views)
    phases = flaws.delays(SWEEP, -2 * np.asarray(points) @ directions.T)
    values = noisy(SWEEP**2 * phases.sum(axis=0) * gains, 0.1)
    channels = Channels(receiver_directions=directions, backscatter=True)
    spectra = Spectra.from_arrays(values, channels, wavenumbers=SWEEP)
    return reconstruct(spectra, Ball(5.0), **options)


@pytest.mark.parametrize(
    ("expected", "indices"),
    [
        pytest.param(POINTS[::-1] + 0.14, [2, 1, 0], id="moved"),
        pytest.param(POINTS[1:], [None, 0, 1], id="appeared"),
        pytest.param([[-3, -3], *POINTS], [1, 2, 3], id="vanished"),
        pytest.param([[-3, -3], [4, 1], [1e200, 0]], [None] * 3, id="wrong"),
        pytest.param([POINTS[0], POINTS[0] + 0.05], [0, None, None], id="doubled"),
        pytest.param([], [None] * 3, id="none"),
    ],
)
def test_the_answer_is_that_of_a_plain_search(expected, indices):
    plain, result = located(), located(expected_positions=expected)
    assert result.trusted
    assert worst_error(positions_of(result), positions_of(plain)) < 1e-3
    nearest = np.linalg.norm(positions_of(result) - POINTS[:, None], axis=2).argmin(axis=1)
    assert [result.scatterers[n].expected_index for n in nearest] == indices


def test_a_close_pair_where_one_body_was_expected():
    pair = np.array([[1.0, 1.0], [1.3, 1.0]])
    result = located(pair, expected_positions=[pair.mean(axis=0)])
    assert worst_error(positions_of(result), pair) < 0.02


@pytest.mark.parametrize("expected", [[1, 2], [[1, 2, 3]], [[np.nan, 0]], [[1], [2, 3]], "x"])
def test_malformed_expectations_are_refused(expected):
    with pytest.raises(InputError, match="rows of 2 finite"):
        located(expected_positions=expected)


@pytest.fixture
def little_memory(monkeypatch):
    for module in effort, thinning:
        monkeypatch.setattr(module, "MOST_ENTRIES", 50_000)


def test_a_simple_answer_from_some_channels_is_sharpened_by_all(request):
    whole = located(views=200)
    request.getfixturevalue("little_memory")
    result = located(views=200)
    assert "channels_thinned" not in {caveat.code for caveat in result.caveats}
    stds = [each.scatterers[0].position_std for each in (whole, result)]
    np.testing.assert_allclose(*stds, rtol=0.1)


def test_a_fit_that_rests_on_some_channels_says_so(little_memory):
    gains = np.exp(2j * np.pi * np.random.default_rng(0).random((200, 1)))
    result = located(views=200, gains=gains)
    assert worst_error(positions_of(result), POINTS) < 0.05
    assert "channels_thinned" in {caveat.code for caveat in result.caveats}
    assert len(result.instrument.channel_gains) == 200
