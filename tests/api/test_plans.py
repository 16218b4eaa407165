from itertools import product

import numpy as np
import pytest

REQUEST = {"radius": 5, "scatterer_count": 1, "resolution": 1, "time_convention": "exp(+iwt)"}


def test_the_setup_merges_with_a_far_field_as_plain_json(http):
    setup = http.post("/v1/plans", json=REQUEST).json()["setup"]
    k, body = np.array(setup["wavenumbers"]), [1, -2, 3]
    paths = np.subtract(setup["incident_directions"], setup["receiver_directions"]) @ body
    field = k**2 * np.exp(-1j * np.outer(paths, k))
    measurement = setup | {"far_field": {"real": field.real.tolist(), "imag": field.imag.tolist()}}
    request = {"measurement": measurement, "region": {"radius": 5}, "method": "music"}
    [found] = http.post("/v1/reconstructions", json=request).json()["scatterers"]
    np.testing.assert_allclose(found["position"], body, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"resolution": 1e-9}, "resolution"),
        ({"resolution": 11}, "resolution"),
        ({"scatterer_count": 65}, "scatterer_count"),
        ({"dimension": 4}, "dimension"),
        ({"noise_level": 1e308}, "noise_level"),
        ({"incident_direction": [0, 0, 0]}, "incident_direction"),
        ({"incident_direction": [1, 0]}, "incident_direction"),
        ({"incident_direction": [1, 0, 0], "backscatter": True}, "incident_direction"),
        ({"wave_speed": 343, "time_convention": None}, "time_convention"),
    ],
)
def test_a_refusal_names_the_field(http, change, field):
    response = http.post("/v1/plans", json=REQUEST | change)
    assert response.status_code == 422
    assert [error["field"] for error in response.json()["errors"]] == [field]


def test_numeric_extremes_give_a_usable_plan_or_a_refusal(http):
    extremes = [5e-324, 1e-99, 1, 1e99, 1.7e308]
    statuses = set()
    for radius, resolution, wave_speed in product(extremes, repeat=3):
        change = {"radius": radius, "resolution": resolution, "wave_speed": wave_speed}
        response = http.post("/v1/plans", json=REQUEST | change)
        statuses.add(response.status_code)
        if response.is_success:
            assert all(0 < bound < radius for bound in response.json()["position_bound"])
    assert statuses == {200, 422}
