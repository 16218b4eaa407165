import json

import pytest
from typer.testing import CliRunner

from mfmusic.cli import app
from tests.support.scenes import point_scene


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command, in this process and in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        outcome = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return run


@pytest.fixture
def bodies():
    return [[3.0, -1.0], [-2.0, 1.5]]


@pytest.fixture
def write_scene(tmp_path, bodies):
    def write_scene(name="scene.json", **fields):
        measurement = point_scene(bodies, q1=[2, 1], noise=0.05).measurement()
        request = {
            "measurement": measurement.model_dump(exclude_none=True),
            "region": {"radius": 5},
        }
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(request | fields))
        return name

    return write_scene
