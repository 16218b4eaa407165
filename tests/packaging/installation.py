"""A virtual environment away from the checkout, and the commands that a user runs in it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import httpx
import numpy as np

from tests.support.service import running_service

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "service/mfmusic/examples/paper-example-1.json"
TIMEOUT_SECONDS = 300


def assert_example_located(positions):
    """Each body of the paper's Example 1 is found within a quarter of the shortest wavelength."""
    truth = np.array([[2, 2, 2], [-1, -3, -1], [-3, 1, 2]])
    assert np.shape(positions) == truth.shape
    distances = np.linalg.norm(truth[:, None] - np.array(positions), axis=2)
    assert distances.min(axis=1).max() < 0.625 / 4


class Installation:
    def __init__(self, folder):
        self.folder = folder
        venv.create(folder, symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
        self.scripts, self.site_packages = paths["scripts"], Path(paths["purelib"])
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "MFMUSIC_"))
        }
        self.environment["PIP_COMPILE"] = "0"  # compiling all of SciPy would double the time

    def command(self, program, *arguments):
        executable = shutil.which(program, path=self.scripts)
        assert executable, f"{program} was not installed"
        return [executable, *map(str, arguments)]

    def run(self, *words):
        return self._output(self.command(*words), self.folder)

    def pip_install(self, *arguments, cwd=None):
        """Use the tests' own pip, which saves installing another."""
        pip = [sys.executable, "-m", "pip", "--python", *self.command("python")]
        return self._output([*pip, "install", "--quiet", *map(str, arguments)], cwd or self.folder)

    def borrow_dependencies(self):
        """See the tests' libraries. Their .pth files are not read, so the checkout stays unseen."""
        (self.site_packages / "borrowed.pth").write_text(str(Path(np.__file__).parents[1]))

    def _output(self, command, cwd):
        finished = subprocess.run(
            command,
            cwd=cwd,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
        )
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout

    def serving(self, program, *options):
        own_files_only = {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}
        return running_service(*options, command=self.command(program), env=own_files_only)


def assert_service_works(service):
    with httpx.Client(base_url=service.url, timeout=TIMEOUT_SECONDS, trust_env=False) as http:
        assert http.get("/docs").status_code == 200
        reply = http.post("/v1/reconstructions", json=json.loads(EXAMPLE.read_bytes()))
    assert reply.status_code == 200, reply.text
    assert_example_located([body["position"] for body in reply.json()["scatterers"]])
