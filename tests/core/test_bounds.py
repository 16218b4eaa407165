import numpy as np
import pytest

from mfmusic.core.bounds import position_bound
from tests.support.scenes import SWEEP, complex_noise, random_directions


@pytest.mark.parametrize(("dimension", "channels", "power"), [(2, 5, 0), (3, 7, 2), (2, 1100, 1)])
def test_it_matches_a_fisher_matrix_by_finite_differences(dimension, channels, power):
    rng = np.random.default_rng(dimension)
    transfers = np.eye(dimension)[0] - random_directions(rng, channels, dimension)
    positions, amplitudes = rng.normal(size=(3, dimension)) / 4, complex_noise(rng, 3)

    def samples(parameters):
        real, imag, places = np.split(parameters, [3, 6])
        paths = transfers @ places.reshape(3, dimension).T
        field = SWEEP**power * ((real + 1j * imag) @ np.exp(1j * paths[..., None] * SWEEP))
        return np.concatenate([field.real, field.imag], axis=None)

    truth = np.concatenate([amplitudes.real, amplitudes.imag, positions], axis=None)
    steps = 1e-6 * np.eye(len(truth))
    jacobian = np.array([samples(truth + step) - samples(truth - step) for step in steps]) / 2e-6
    covariance = np.linalg.inv(jacobian @ jacobian.T) * 0.3**2 / 2
    bound = position_bound(SWEEP, transfers, positions, amplitudes, 0.3, power)
    np.testing.assert_allclose(bound.ravel(), np.sqrt(np.diag(covariance)[6:]), rtol=1e-6)


def test_an_unseen_axis_and_a_silent_body_have_no_bound():
    transfers = np.array([[2.0, 0, 0], [0, 2, 0], [1, -1, 0]])
    positions = np.array([[0.0, 0, 0], [1, 2, 3]])
    bound = position_bound(SWEEP, transfers, positions, np.array([1j, 0]), 0.1)
    assert np.isfinite(bound).tolist() == [[True, True, False], [False, False, False]]
