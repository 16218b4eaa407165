"""The client of the release that CONTRIBUTING.md names, against today's service."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.packaging.installation import ROOT, Installation


def test_the_released_client_works(service_url, tmp_path):
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    [release] = re.findall(r"release is commit `(\w+)`", guide)
    git, archive = ["git", "-C", ROOT], tmp_path / "client.zip"
    if not shutil.which("git") or subprocess.run([*git, "cat-file", "-e", release]).returncode:
        pytest.skip(f"there is no git history with the release commit {release}")
    subprocess.run([*git, "archive", "--output", archive, f"{release}:client"], check=True)
    shutil.unpack_archive(archive, tmp_path / "client")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(build, cwd=tmp_path / "client", check=True)
    [wheel] = tmp_path.glob("client/dist/*.whl")

    installation = Installation(tmp_path / "venv")
    installation.borrow_dependencies()
    installation.pip_install("--no-deps", "--no-index", "--ignore-installed", wheel)
    program = Path(__file__).with_name("released_program.py")
    imported = installation.run("python", program, service_url).strip()
    assert Path(imported).is_relative_to(installation.site_packages)
