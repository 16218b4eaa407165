import numpy as np
import pytest

from mfmusic.core.bounds import position_bound
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.paths import Geometry
from tests.support.scenes import SWEEP, complex_noise, random_directions


@pytest.mark.parametrize(("dimension", "channels", "power"), [(2, 5, 0), (3, 7, 2), (2, 1100, 1)])
@pytest.mark.parametrize("near_ends", [0, 1, 2])
def test_it_matches_a_fisher_matrix_by_finite_differences(dimension, channels, power, near_ends):
    rng = np.random.default_rng(dimension)
    ends = [
        Antennas(random_directions(rng, channels, dimension) * (1 + near), float(near))
        for near in (near_ends > 1, near_ends > 0)
    ]
    gains = rng.uniform(0, 2, (3, channels)) if near_ends else None
    positions, amplitudes = rng.normal(size=(3, dimension)) / 4, complex_noise(rng, 3)

    def samples(parameters):
        real, imag, places = np.split(parameters, [3, 6])
        places = places.reshape(3, 1, dimension)
        paths = sum(
            np.linalg.norm(end.vectors - places, axis=2) - 2
            if end.nearness
            else -np.sum(end.vectors * places, axis=2)
            for end in ends
        )
        weights = (real + 1j * imag)[:, None] * (1 if gains is None else gains)
        field = SWEEP**power * np.sum(weights[..., None] * np.exp(1j * paths[..., None] * SWEEP), 0)
        return np.concatenate([field.real, field.imag], axis=None)

    truth = np.concatenate([amplitudes.real, amplitudes.imag, positions], axis=None)
    steps = 1e-6 * np.eye(len(truth))
    jacobian = np.array([samples(truth + step) - samples(truth - step) for step in steps]) / 2e-6
    covariance = np.linalg.inv(jacobian @ jacobian.T) * 0.3**2 / 2
    bound = position_bound(SWEEP, Geometry(*ends), positions, amplitudes, 0.3, power, gains)
    np.testing.assert_allclose(bound.ravel(), np.sqrt(np.diag(covariance)[6:]), rtol=1e-6)


def test_an_unseen_axis_and_a_silent_body_have_no_bound():
    directions = np.array([[1.0, 0, 0], [0, 1, 0], [0.6, -0.8, 0]])
    geometry = Geometry.of_directions(-directions, directions)
    positions = np.array([[0.0, 0, 0], [1, 2, 3]])
    bound = position_bound(SWEEP, geometry, positions, np.array([1j, 0]), 0.1)
    assert np.isfinite(bound).tolist() == [[True, True, False], [False, False, False]]
