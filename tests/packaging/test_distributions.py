"""The ways to install. Dependencies are borrowed here; test_container.py installs them for real."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mfmusic_client import __version__
from tests.packaging.installation import ROOT, Installation, assert_service_works


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path / "venv")


def assert_installs_and_serves(installation, source):
    installation.borrow_dependencies()
    installation.pip_install("--no-deps", "--no-build-isolation", "--ignore-installed", source)
    for package in ("mfmusic", "mfmusic_client"):
        location = installation.run("python", "-c", f"import {package} as p; print(p.__file__)")
        folder = Path(location.strip()).parent
        assert folder.samefile(installation.site_packages / package)
        assert (folder / "py.typed").exists()
    with installation.serving("mfmusic") as service:
        assert_service_works(service)


def test_service_runs_from_a_wheel_built_from_the_sdist(installation, tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    assert_installs_and_serves(installation, wheel)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_service_runs_from_a_git_url(installation, tmp_path):
    # A repository of its own, so that uncommitted work is tested and .gitignore still applies.
    repository = tmp_path / "repository.git"
    subprocess.run(["git", "init", "--quiet", "--bare", repository], check=True)
    git = ["git", "--git-dir", repository, "--work-tree", ROOT]
    for setting in ("user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"):
        git += ["-c", setting]
    subprocess.run([*git, "add", "."], check=True, cwd=ROOT)
    subprocess.run([*git, "commit", "--quiet", "--message", "Snapshot"], check=True, cwd=ROOT)
    assert_installs_and_serves(installation, f"git+{repository.as_uri()}")


def test_client_brings_neither_fastapi_nor_scipy(installation, tmp_path):
    report = tmp_path / "report.json"
    pins = ROOT / "constraints.txt"
    installation.pip_install("--report", report, "--constraint", pins, ROOT / "client")
    installed = {item["metadata"]["name"] for item in json.loads(report.read_bytes())["install"]}
    assert "mfmusic-client" in installed
    assert not installed & {"fastapi", "scipy", "mfmusic"}
    assert not (installation.site_packages / "mfmusic").exists()
    program = "from mfmusic_client import Client, __version__; print(__version__)"
    assert installation.run("python", "-c", program).strip() == __version__
