"""Clients that other tools generate from the OpenAPI document, against a live service."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
TOOLS = HERE.parents[1] / ".venv" / "generators"
POSITION = np.array([0.4, -0.2])  # on a point of the default grid


def tool(name, folder=None):
    path = shutil.which(name, path=folder)
    if not path:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"{name} is missing: run `make generators`, with Node.js and npm for TypeScript")
    return path


@pytest.fixture
def run(tmp_path, http):
    """Run commands in a folder with the service's openapi.json, and request.json for one body."""
    wavenumbers = np.arange(1, 13) * 0.7
    angles = np.linspace(0.3, 5.8, 6)
    receivers = np.column_stack([np.cos(angles), np.sin(angles)])
    field = wavenumbers**2 * np.exp(-2j * np.outer(receivers @ POSITION, wavenumbers))
    measurement = {
        "wavenumbers": wavenumbers.tolist(),
        "receiver_directions": receivers.tolist(),
        "incident_directions": (-receivers).tolist(),
        "far_field": {"real": field.real.tolist(), "imag": field.imag.tolist()},
    }
    request = {"measurement": measurement, "region": {"radius": 1}}
    (tmp_path / "request.json").write_text(json.dumps(request))
    (tmp_path / "openapi.json").write_bytes(http.get("/openapi.json").content)

    def output(*command):
        # The Python generator runs the ruff beside it.
        path = os.pathsep.join([str(Path(command[0]).parent), os.environ["PATH"]])
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "timeout": 300}
        finished = subprocess.run(command, capture_output=True, text=True, **options)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout

    return output


def assert_located(printed, grid_file):
    np.testing.assert_allclose(json.loads(printed), [POSITION], atol=1e-3)
    grid = np.load(grid_file)
    assert grid.shape == (51, 51)
    peak = np.linspace(-1, 1, 51)[list(np.unravel_index(grid.argmax(), grid.shape))]
    np.testing.assert_allclose(peak, POSITION, atol=1e-9)


def test_python(run, tmp_path, service_url):
    scripts = TOOLS / "python" / "bin"
    options = ["--path=openapi.json", "--meta=none", "--output-path=generated", "--fail-on-warning"]
    run(tool("openapi-python-client", scripts), "generate", *options)
    paths = json.loads((tmp_path / "openapi.json").read_bytes())["paths"]
    routes = {route["operationId"] for methods in paths.values() for route in methods.values()}
    assert {file.stem for file in tmp_path.glob("generated/api/*/[!_]*.py")} == routes

    program = shutil.copy(HERE / "python" / "program.py", tmp_path)
    assert_located(run(tool("python", scripts), program, service_url), tmp_path / "I1.npy")


def test_typescript(run, tmp_path, service_url):
    node, scripts = tool("node"), TOOLS / "node_modules" / ".bin"
    run(tool("openapi-typescript", scripts), "openapi.json", "--output", "generated.d.ts")

    (tmp_path / "node_modules").symlink_to(scripts.parent)
    program = shutil.copy(HERE / "typescript" / "program.mts", tmp_path)
    run(tool("tsc", scripts), "--strict", "--skipLibCheck", "--module", "nodenext", program)
    assert_located(run(node, "program.mjs", service_url), tmp_path / "I1.npy")
