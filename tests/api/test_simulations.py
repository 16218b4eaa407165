import numpy as np
import pytest

from mfmusic_client import Body, Measurement, Pulse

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


PROBE = {
    "receiver_positions": [[3, 0], [0, 3], [-2, -2], [-3, 1], [1, -3]],
    "backscatter": True,
    "extra_path": 1.5,
    "wave_speed": 343,
}
PULSE = {"center_hz": 1000, "bandwidth_hz": 800, "sample_rate_hz": 8000, "length": 256}


def test_near_antennas_give_a_sweep_with_their_paths_and_spreading(client):
    setup = {
        "receiver_positions": [[0, 0, 2], [0, 3, 0]],
        "incident_directions": [[1, 0, 0]],
        "extra_path": [0.5, -1],
        "wavenumbers": [1, 2],
        "time_convention": "exp(+iwt)",
    }
    body = Body(position=[1, 0, 0], radius=0.1, q1=1)
    values = client.simulate(setup, [body], model="point").measurement.far_field.to_array()
    k, r = np.array([1, 2]), np.sqrt([[5], [10]])
    truth = 4e-3 / 3 * np.pi * k**2 * np.exp(-1j * k * (1 + r + [[0.5], [-1]])) / r
    np.testing.assert_allclose(values, truth)


def test_traces_peak_at_the_path_and_can_be_posted_as_they_are(client):
    pulse = Pulse(**PULSE, start_time_s=0.005)
    measurement = client.simulate(PROBE, [DISC], pulse=pulse, noise=0.01).measurement
    values = measurement.traces.values.to_array()
    paths = 2 * np.linalg.norm(np.subtract(PROBE["receiver_positions"], DISC["position"]), axis=1)
    arrivals = ((paths + 1.5) / 343 - 0.005) * 8000
    assert (values.shape, values.dtype) == ((5, 256), np.float32)
    np.testing.assert_allclose(values.argmax(axis=1), arrivals, atol=0.6)

    again = client.simulate(measurement, [DISC], pulse=pulse, noise=0.01).measurement
    assert again == measurement
    result = client.reconstruct(measurement, radius=1)
    [found] = result.positions
    assert np.linalg.norm(found - DISC["position"]) < 0.01


@pytest.mark.parametrize(
    ("change", "status", "field"),
    [
        ({"pulse": PULSE | {"length": 10**12}}, 413, "pulse.length"),
        ({"pulse": PULSE | {"center_hz": -1}}, 422, "pulse.center_hz"),
        ({"pulse": PULSE | {"sample_rate_hz": 2000}}, 422, "pulse.sample_rate_hz"),
        ({"pulse": PULSE | {"length": 16}}, 422, "pulse.start_time_s"),
        ({"pulse": None}, 422, "setup.wavenumbers"),
        ({"setup": SETUP}, 422, "setup.wavenumbers"),
        ({"setup": DIRECTIONS}, 422, "setup.wave_speed"),
        ({"setup": PROBE | {"extra_path": [1, 2]}}, 422, "setup.extra_path"),
        ({"setup": PROBE | {"wave_speed": 1e300}}, 422, "setup.wave_speed"),
        ({"bodies": [DISC | {"position": [3, 0.01]}]}, 422, "bodies.0"),
    ],
)
def test_bad_traces_are_refused_by_field(http, change, status, field):
    request = {"setup": PROBE, "pulse": PULSE, "bodies": [DISC]} | change
    response = http.post("/v1/simulations", json=request)
    assert response.status_code == status
    assert [error["field"] for error in response.json()["errors"]] == [field]


TANK = {
    "receiver_positions": [[x / 1000, 0] for x in range(-7, 8)],
    "emitter_positions": [[0, 0]],
    "wave_speed": "water",
}
HOLE = {"position": [0.002, 0.025], "radius": 2e-4, "q1": 1}


@pytest.mark.parametrize("sampling", ["sweep", "traces"])
def test_a_body_under_a_surface_is_found_where_it_was_simulated(http, sampling):
    request = {"setup": TANK | {"layers": [{"wave_speed": 2700, "depth": 0.015}]}, "bodies": [HOLE]}
    if sampling == "sweep":
        hertz = np.linspace(1e6, 3e6, 81).tolist()
        request["setup"] |= {"frequencies_hz": hertz, "time_convention": "exp(+iwt)"}
    else:
        request["pulse"] = {
            "center_hz": 2e6,
            "bandwidth_hz": 1.4e6,
            "sample_rate_hz": 2e7,
            "length": 700,
        }
    measurement, surface = (
        http.post("/v1/simulations", json=request | change).json()["measurement"]
        for change in ({"noise": 0.001, "model": "point"}, {"bodies": []})
    )
    measurement["background"] = surface.get("far_field") or surface["traces"]["values"]
    assert measurement["layers"] == request["setup"]["layers"]
    region = {"lower": [-0.005, 0.02], "upper": [0.005, 0.03]}
    reply = http.post("/v1/reconstructions", json={"measurement": measurement, "region": region})
    [found] = reply.json()["scatterers"]
    np.testing.assert_allclose(found["position"], HOLE["position"], atol=1e-4)


@pytest.mark.parametrize(
    ("layer", "field"),
    [
        ({"wave_speed": "steel", "depth": 0.015}, "setup.layers.0.wave_speed"),
        ({"wave_speed": 5900}, "setup.layers.0.depth"),
        ({"wave_speed": 5900, "depth": 0.025}, "bodies.0"),
    ],
)
def test_a_layer_that_cannot_be_simulated_is_named(http, layer, field):
    sweep = {"frequencies_hz": [1e6, 2e6], "time_convention": "exp(+iwt)", "layers": [layer]}
    reply = http.post("/v1/simulations", json={"setup": TANK | sweep, "bodies": [HOLE]})
    assert reply.status_code == 422
    assert [error["field"] for error in reply.json()["errors"]] == [field]
