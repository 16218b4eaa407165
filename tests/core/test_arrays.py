"""The quicker forms give what NumPy's and SciPy's own functions give."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from mfmusic.core import arrays
from mfmusic.core.fit.score import range_transform
from mfmusic.core.maxima import neighbourhood_maximum


def random(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize(
    "k", [np.linspace(3, 900, 1001), np.linspace(1, 2, 2), np.geomspace(1, 9, 12), np.ones(1)]
)
def test_waves(k):
    paths = random(3, 5)
    expected = np.exp(1j * paths[..., None] * k)
    np.testing.assert_allclose(arrays.waves(paths, k), expected, atol=1e-11)


@pytest.mark.parametrize("keepdims", [False, True])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_median(axis, keepdims):
    values = random(4, 7, 1)
    expected = np.median(values, axis, keepdims=keepdims)
    np.testing.assert_array_equal(
        arrays.median(values, axis, keepdims=keepdims), expected, strict=True
    )
    assert arrays.median(values) == np.median(values)
    np.testing.assert_array_equal(values, random(4, 7, 1))


def test_distinct_rows_take_both_zeros_for_one():
    rows = np.rint(random(60, 2))
    assert np.signbit(rows[rows == 0]).any()
    expected = np.unique(rows + 0.0, axis=0, return_inverse=True)
    found, numbers = arrays.distinct_rows(rows)
    np.testing.assert_array_equal(found, expected[0])
    np.testing.assert_array_equal(numbers, expected[1].ravel())


@pytest.mark.parametrize("shape", [(9,), (1, 6), (5, 1, 4), (6, 7, 8)])
def test_neighbourhood_maximum(shape):
    values = random(*shape).T
    expected = maximum_filter(values, 3, mode="nearest")
    np.testing.assert_array_equal(neighbourhood_maximum(values), expected)


@pytest.mark.parametrize("entries", [1 << 20, 140, 1])
def test_a_range_profile_is_the_same_in_stretches(entries, monkeypatch):
    monkeypatch.setattr(range_transform, "_MOST_ENTRIES", entries)
    k, spectra = np.geomspace(1, 9, 20), random(3, 40).view(complex).astype(np.complex64)
    expected = spectra @ np.exp(-0.3j * np.outer(k, np.arange(50)))
    found = range_transform.RangeTransform(k, 0.3, 50)(spectra)
    np.testing.assert_allclose(found, expected, atol=1e-4)
