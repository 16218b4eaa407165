import numpy as np
import pytest

from mfmusic_client import InvalidRequestError
from tests.support.instruments import (
    BODIES,
    assert_is_the_scene,
    echoes,
    mat_v73,
    npz,
    sweeps,
    variables,
    zipped,
)

ROUTE = "/v1/measurements"


def test_an_index_on_disk_locates_the_bodies_from_thirty_metres(client, tmp_path):
    files = sweeps(echoes(30), name="run 3/ch{}.s2p", ports=2, at=(2, 1), columns={"path_m": "60"})
    files["index.csv"] = files["index.csv"].replace(b"3/ch", b"3\\CH")
    (tmp_path / "run 3").mkdir()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    upload = client.upload(tmp_path / "index.csv", backscatter=True)
    found = client.reconstruct(upload.measurement, radius=0.2, scatterer_count=2).positions
    # The wavefront's curvature adds up to r^2 / 2R = 0.23 mm to a range.
    np.testing.assert_allclose(sorted(found.tolist()), sorted(BODIES.tolist()), atol=5e-4)


def test_the_client_sends_a_file_outside_the_folder_only_when_told(client, tmp_path):
    files = sweeps(name="../ch{}.s1p")
    (tmp_path / "run").mkdir()
    paths = [tmp_path / "run" / name for name in files]
    for path, data in zip(paths, files.values(), strict=True):
        path.write_bytes(data)
    with pytest.raises(InvalidRequestError, match=r"ch0\.s1p.* missing"):
        client.upload(paths[0], backscatter=True)
    assert_is_the_scene(client.upload(paths, backscatter=True).measurement)


def test_the_client_passes_options(client, tmp_path):
    path = tmp_path / "run.mat"
    path.write_bytes(mat_v73(variables(backscatter=None, time_convention=None)))
    upload = client.upload(path, incident_direction=np.array([0, -1]), time_convention="exp(+iwt)")
    assert upload.measurement.incident_directions == [[0, -1]]
    np.testing.assert_array_equal(upload.measurement.far_field.to_array(), echoes())


def test_a_form_a_zip_and_a_raw_body_give_one_reply(http):
    parts = [(f"any-{name}", (name, data)) for name, data in reversed(sweeps().items())]
    form = http.post(ROUTE, files=parts, data={"backscatter": "true", "wave_speed": ""})
    raw = http.post(f"{ROUTE}?backscatter=1&time_convention=exp(+iwt)", content=zipped(sweeps()))
    assert (form.status_code, form.json()["format"]) == (200, "sweep-index")
    assert raw.json() == form.json()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"content": b""}, "no file"),
        ({"content": npz(variables())[:-40]}, "damaged or cut short"),
        ({"content": b"x", "params": {"wave_sped": 3}}, "wave_sped: unknown field"),
        ({"content": b"x", "params": {"wave_speed": "nan"}}, "wave_speed"),
        ({"content": b"x", "params": {"wave_speed": [1, 2]}}, "two values"),
        ({"content": b"x", "headers": {"Content-Type": "multipart/form-data"}}, "malformed"),
        (
            {"content": b"--b\r\n", "headers": {"Content-Type": "multipart/form-data; boundary=b"}},
            "cut short",
        ),
        ({"files": [("a", ("x.csv", b"1")), ("b", ("x.csv", b"2"))]}, "two files are named"),
    ],
)
def test_a_bad_upload_gets_a_problem(http, arguments, cause):
    response = http.post(ROUTE, **arguments)
    assert response.status_code == 422
    assert cause in response.json()["detail"]
