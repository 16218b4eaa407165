"""`pip install git+URL` uses no constraints, so the lowest declared versions must work too."""

import sys
import tomllib

import numpy as np
import pytest
from packaging.requirements import Requirement
from PIL import Image

from mfmusic_client import Client
from tests.packaging.installation import (
    EXAMPLE,
    ROOT,
    Installation,
    assert_example_located,
    assert_service_works,
)


def declared(folder=ROOT):
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    return {need.name: need for need in map(Requirement, project["dependencies"])}


def test_the_client_declares_the_bounds_that_are_tested():
    assert set(declared(ROOT / "client").values()) <= set(declared().values())


def test_h5py_is_left_out_only_where_it_has_no_wheel():
    marker = declared()["h5py"].marker
    assert marker.evaluate({"python_version": "3.14"})
    assert not marker.evaluate({"python_version": "3.15"})


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest NumPy has no wheel here")
def test_the_product_works_at_the_lowest_versions(tmp_path):
    installation = Installation(tmp_path / "venv")
    bounds = {name: next(iter(need.specifier)).version for name, need in declared().items()}
    installation.pip_install(ROOT, *(f"{name}=={version}" for name, version in bounds.items()))

    assert "locate" in installation.run("mfmusic", "--help")
    assert "--plot" in installation.run("mfmusic", "locate", "--help")
    installation.run("mfmusic", "locate", EXAMPLE, "--plot", tmp_path / "scene.png")
    with Image.open(tmp_path / "scene.png") as picture:
        assert np.ptp(np.asarray(picture.convert("L"))) > 200

    with installation.serving("mfmusic") as service, Client(service.url) as client:
        assert_service_works(service)
        measurement = client.upload(EXAMPLE).measurement
        job = client.submit(measurement, radius=5, grid={"points_per_axis": 11})
        assert_example_located(client.wait(job).positions)
        assert client.job_grid(job, "I1").shape == (11, 11, 11)
