"""The client and the store of each release that CONTRIBUTING.md names, against today's service."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest

from mfmusic_client import Client
from tests.packaging.installation import ROOT, Installation
from tests.support.jobs import Jobs, quick_body, serving_jobs, truth
from tests.support.service import running_service

GUIDE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
RELEASES = re.findall(r"`([0-9a-f]{7})`", GUIDE)


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder with that release's `client` and `service`."""
    git, folder = ["git", "-C", ROOT], tmp_path_factory.mktemp("release")
    if (
        not shutil.which("git")
        or subprocess.run([*git, "cat-file", "-e", request.param]).returncode
    ):
        pytest.skip(f"there is no git history with the release commit {request.param}")
    archive = folder / "release.zip"
    subprocess.run([*git, "archive", "-o", archive, request.param, "client", "service"], check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def test_the_guide_names_the_releases():
    assert {"136b28f", "3a9f042"} <= set(RELEASES)


def test_the_released_client_works(release, service_url, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(build, cwd=release / "client", check=True)
    [wheel] = release.glob("client/dist/*.whl")

    installation = Installation(tmp_path / "venv")
    installation.borrow_dependencies()
    installation.pip_install("--no-deps", "--no-index", "--ignore-installed", wheel)
    program = Path(__file__).with_name("released_program.py")
    imported = installation.run("python", program, service_url).strip()
    assert Path(imported).is_relative_to(installation.site_packages)


def test_what_the_released_service_stored_is_served(release, tmp_path):
    installation = Installation(tmp_path / "venv")
    installation.borrow_dependencies()
    (installation.site_packages / "release.pth").write_text(f"{release}/client\n{release}/service")
    command = installation.command("python", "-m", "mfmusic")
    environment = {"PYTHONPATH": "", "MFMUSIC_DATA_DIR": str(tmp_path / "data")}
    body = quick_body(grid={"points_per_axis": 21})
    with (
        running_service(command=command, env=environment) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=120) as http,
    ):
        old = Jobs(service, http)
        job = old.submit(body, key="kept")
        stored, grid = old.finished(job), http.get(f"/v1/jobs/{job}/grids/I1")
    assert stored["result"]["version"] == "0.1.0"

    with serving_jobs(tmp_path / "data") as new, Client(new.service.url) as client:
        assert new.get(job)["result"] == stored["result"]
        assert new.post(body, key="kept").json()["id"] == job
        assert new.http.get(grid.raise_for_status().url.path).content == grid.content
        np.testing.assert_allclose(client.wait(job).positions, truth(0), atol=0.05)
        assert client.download(job, "I1", tmp_path / "I1.png").read_bytes().startswith(b"\x89PNG")
