import numpy as np
import pytest

from mfmusic_client import Body, Measurement

DISC = {"position": [0.4, -0.3], "radius": 0.02, "q1": 1}
OVAL = {"position": [0, 0], "semi_axes": [0.1, 0.2], "q1": 1}
DIRECTIONS = {"receiver_directions": [[1, 0], [1, 1], [0, 1], [-1, 2]], "backscatter": True}
SETUP = DIRECTIONS | {"wavenumbers": list(range(1, 13))}


@pytest.mark.parametrize(("convention", "sign"), [("exp(-iwt)", 1), ("exp(+iwt)", -1)])
def test_the_measurement_follows_the_setup_and_can_be_posted_as_it_is(http, convention, sign):
    hertz = np.arange(1, 13) * 50.0
    sweep = {"frequencies_hz": hertz.tolist(), "wave_speed": 343, "time_convention": convention}
    request = {"setup": DIRECTIONS | sweep, "bodies": [DISC | {"q2": 3}], "model": "point"}
    measurement = http.post("/v1/simulations", json=request).json()["measurement"]
    assert measurement.items() >= request["setup"].items()

    k = 2 * np.pi * hertz / 343
    along_x = np.pi * 0.02**2 * k * (k + sign * 3j) * np.exp(-2j * sign * k * 0.4)
    np.testing.assert_allclose(Measurement(**measurement).far_field.to_array()[0], along_x)

    request = {"measurement": measurement, "region": {"radius": 1}, "method": "music"}
    [found] = http.post("/v1/reconstructions", json=request).json()["scatterers"]
    np.testing.assert_allclose(found["position"], DISC["position"], atol=1e-4)


def test_the_papers_bodies_give_its_example_up_to_the_noise(client, example_request):
    """The example comes from another solver, good to about 2%, and holds 10% of noise."""
    example = Measurement(**example_request["measurement"])
    bodies = [
        Body(position=[2, 2, 2], semi_axes=[0.2, 0.2, 0.1], q1=-0.5, q2=0.5),
        {"position": np.array([-1, -3, -1]), "semi_axes": (0.1, 0.1, 0.2), "q1": np.int64(1)},
        Body(position=[-3, 1, 2], radius=0.1, q1=2, q2=1),
    ]
    simulation = client.simulate(example, bodies)
    residual = example.far_field.to_array() - simulation.measurement.far_field.to_array()
    assert np.sqrt(np.mean(np.abs(residual) ** 2)) / simulation.signal_rms < np.hypot(0.1, 0.04)


def test_noise_alone_follows_the_seed(client):
    first, again, other = (client.simulate(SETUP, [], noise_std=2, seed=s) for s in (1, 1, 2))
    assert (first.signal_rms, first.noise_std) == (0, 2)
    assert first == again != other


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"bodies": [DISC, DISC]}, "bodies.1"),
        ({"bodies": [DISC | {"position": [0, 0, 0]}]}, "bodies.0.position"),
        ({"bodies": [DISC | OVAL]}, "bodies.0.radius"),
        ({"bodies": [DISC | {"radius": 1e308}]}, "bodies.0"),
        ({"bodies": [DISC | {"q2": -1}]}, "bodies.0.q2"),
        ({"bodies": [DISC | {"orientation": [[1, 0], [0, 1]]}]}, "bodies.0.orientation"),
        ({"bodies": [OVAL | {"orientation": [[1, 0], [0, 1, 0]]}]}, "bodies.0.orientation"),
        ({"bodies": [OVAL | {"orientation": [[1, 0], [0, 0]]}]}, "bodies.0.orientation"),
        ({"bodies": [OVAL | {"semi_axes": [1, 1, 1]}]}, "bodies.0.semi_axes"),
        ({"bodies": [], "noise": 0.1}, "noise"),
        ({"seed": -1}, "seed"),
        ({"setup": SETUP | {"wavenumbers": [5e-324, 1e308]}}, "setup"),
    ],
)
def test_bad_content_is_refused_by_field(http, change, field):
    response = http.post("/v1/simulations", json={"setup": SETUP, "bodies": [DISC]} | change)
    assert response.status_code == 422
    assert [error["field"] for error in response.json()["errors"]] == [field]
