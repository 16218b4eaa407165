"""Method "auto" on full-wave data: each body is one scatterer, and two bodies are two."""

import numpy as np
import pytest

from mfmusic.core import Ball, Body, reconstruct, simulate
from tests.support import chamber
from tests.support.scenes import RADIUS, SWEEP, point_scene, positions_of, worst_error

WAVELENGTH = 2 * np.pi / SWEEP[-1]


def found(bodies, setup, noise=0.1):
    scene = point_scene([body.position for body in bodies], setup=setup, receivers=14)
    simulation = simulate(
        bodies, wavenumbers=SWEEP, receivers=scene.receivers, incident=scene.incident, noise=noise
    )
    result = reconstruct(simulation.far_field, Ball(RADIUS))
    return result, worst_error(positions_of(result), scene.positions)


@pytest.mark.parametrize("setup", ["fixed", "backscatter"])
@pytest.mark.parametrize("position", [[1.0, -2.0], [1.0, -2.0, 0.5]])
@pytest.mark.parametrize(("q1", "noise"), [(1.0, 0.1), (-0.4, 0.0)])
def test_a_body_a_wavelength_across(position, setup, q1, noise):
    result, error = found([Body(position, [WAVELENGTH / 2] * len(position), q1=q1)], setup, noise)
    assert error < WAVELENGTH / 8
    assert result.fit.amplitude_model == "extended"
    assert result.scatterers[0].q1 is None


@pytest.mark.parametrize("setup", ["fixed", "backscatter"])
def test_two_bodies_half_a_wavelength_apart(setup):
    pair = [Body([1, 1 + side * WAVELENGTH / 4, 0], [0.07] * 3, q1=1) for side in (1, -1)]
    assert found(pair, setup)[1] < WAVELENGTH / 10


@pytest.mark.parametrize("setup", ["fixed", "backscatter"])
@pytest.mark.parametrize("noise", [0.05, 0.0])
def test_echoes_between_bodies_are_not_bodies(setup, noise):
    places = ([0, 0], [1.6, 0.2], [0.5, -1.5])
    assert found([Body(place, [0.12, 0.09], q1=1.2) for place in places], setup, noise)[1] < 0.1


def test_integrals_of_a_small_sphere():
    volume = 4 / 3 * np.pi * 0.02**3
    body = found([Body([1, 2, 0], [0.02] * 3, q1=0.3, q2=2)], "backscatter", 0.02)[0].scatterers[0]
    assert (body.q1, body.q2) == pytest.approx((0.3 * volume, 2 * volume), rel=0.1)


@pytest.mark.parametrize(
    "target",
    [
        lambda: chamber.bar([0.002, 0.04], [4, 8, 12, 16]),
        lambda: chamber.bar([-0.004, -0.003], range(2, 17, 2)),
        lambda: chamber.cylinders([[0.005, 0.046], [-0.005, -0.043]], [4, 8, 12, 16]),
    ],
    ids=["aliased metal bar", "metal bar", "aliased cylinders"],
)
def test_simulated_microwave_chamber(target):
    scene = target()
    result = reconstruct(scene.far_field(), Ball(0.1))
    assert worst_error(positions_of(result), scene.positions) < 0.005
