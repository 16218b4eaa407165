"""The simulated chamber is a yardstick for the fit, so it is itself checked."""

import numpy as np
import pytest
from scipy.special import h1vp, hankel1, jv, jvp

from tests.support import chamber
from tests.support.chamber_solvers import conductor, dielectric_cylinders
from tests.support.shared_data import FRESNEL_CENTERS, fresnel_scene, needs_shared_data

ANGLES = np.linspace(0, 2 * np.pi, 96, endpoint=False)
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def misfit(values, reference):
    return np.linalg.norm(values - reference) / np.linalg.norm(reference)


@pytest.mark.parametrize(("polarization", "j", "h"), [("TM", jv, hankel1), ("TE", jvp, h1vp)])
def test_the_method_of_moments_gives_the_series_of_a_conducting_disc(polarization, j, h):
    k, n = 3.0, np.arange(-15, 16)
    series = -j(n, k) / h(n, k) * hankel1(n, 9 * k) ** 2 @ np.exp(1j * np.outer(n, ANGLES))
    field = conductor(k, 9 * RING[:1], 9 * RING, outline=RING, polarization=polarization)
    assert misfit(field[0], series) < 0.02


def test_coupled_cylinders_conserve_energy():
    k, far = 2.0, 1e6
    centers = [[0.3, 1.2], [-0.4, -1.1]]
    field = dielectric_cylinders(
        k, -far * RING[:1], far * RING, centers=centers, radius=1, permittivity=3
    )
    pattern = field[0] / hankel1(0, k * far) ** 2
    assert np.mean(np.abs(pattern) ** 2) == pytest.approx(-pattern[0].real, rel=1e-4)


@needs_shared_data
@pytest.mark.parametrize("name", FRESNEL_CENTERS)
def test_the_measured_files_differ_from_the_simulation_as_its_errors_do(name):
    measured = fresnel_scene(name)
    clean, rough = (
        chamber.cylinders(
            measured.positions, range(1, 9), radius=0.0153, permittivity=3.26, seed=seed
        )
        for seed in (None, 0)
    )
    np.testing.assert_allclose(clean.transfers, measured.transfers, atol=1e-12)
    assert misfit(measured.values, clean.values) == pytest.approx(
        misfit(rough.values, clean.values), rel=0.3
    )
