"""The container's files, as far as they can be tested without a Docker engine."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.packaging.installation import (
    LOOPBACK,
    ROOT,
    Installation,
    assert_service_works,
    unused_port,
)

COMPOSE_FILE = ROOT / "docker-compose.yml"


def instructions(keyword):
    """The arguments of each Dockerfile instruction of one kind."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{keyword} +(.*)$", text, flags=re.MULTILINE)


def on_loopback(exec_form, port):
    (exposed,) = instructions("EXPOSE")
    assert exposed in exec_form
    return json.loads(exec_form.replace("0.0.0.0", LOOPBACK).replace(exposed, str(port)))


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The Dockerfile's COPY and pip steps, carried out in a new virtual environment."""
    workdir = tmp_path_factory.mktemp("src")
    admitted = (ROOT / ".dockerignore").read_text().split()
    for arguments in instructions("COPY"):
        *sources, target = arguments.split()
        for source in sources:
            assert f"!{source}" in admitted
            copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
            copy(ROOT / source, workdir / target)
    installation = Installation(tmp_path_factory.mktemp("image"))
    (install,) = [command for command in instructions("RUN") if "pip install" in command]
    installation.pip_install(
        *shlex.split(install.removeprefix("python -m pip install")), cwd=workdir
    )
    shutil.rmtree(workdir)
    return installation


def test_image_commands_serve_and_report_health(image, tmp_path):
    port = unused_port()
    (start,) = instructions("CMD")
    (health_check,) = instructions("HEALTHCHECK")
    probe = on_loopback(health_check.partition("CMD")[2], port)
    image.environment["MFMUSIC_DATA_DIR"] = str(tmp_path)
    with image.serving(on_loopback(start, port), port) as http:
        assert_service_works(http)
        image.run(*probe)
    assert subprocess.run(image.command(*probe), capture_output=True).returncode == 1


def test_everything_in_the_image_is_pinned(image):
    pins = map(Requirement, (ROOT / "constraints.txt").read_text().splitlines())
    pinned = {canonicalize_name(pin.name) for pin in pins}
    installed = {canonicalize_name(d.name) for d in distributions(path=[str(image.site_packages)])}
    assert installed - pinned - {"pip", "setuptools"} == {"mfmusic"}, "run `make constraints`"
    assert re.match(r"python:\d+\.\d+\.\d+-", instructions("FROM")[0])


def test_image_does_not_run_as_root():
    assert int(instructions("USER")[-1]) > 0


def test_compose_file_follows_the_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*check, COMPOSE_FILE]).returncode == 0


def test_compose_publishes_on_loopback_and_keeps_the_data():
    service = yaml.safe_load(COMPOSE_FILE.read_text())["services"]["mfmusic"]
    (port,) = instructions("EXPOSE")
    assert service["ports"] == [f"{LOOPBACK}:{port}:{port}"]
    (volume,) = service["volumes"]
    assert f"MFMUSIC_DATA_DIR={volume.partition(':')[2]}" in instructions("ENV")
