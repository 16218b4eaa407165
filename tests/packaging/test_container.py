"""The container's files, as far as they can be tested without a Docker engine."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import distributions

import httpx
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.packaging.installation import ROOT, Installation, assert_service_works
from tests.support.service import running_service, wait_until

LOOPBACK = "127.0.0.1"
COMPOSE_FILE = ROOT / "docker-compose.yml"


def instructions(keyword):
    """The arguments of each Dockerfile instruction of one kind."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{keyword} +(.*)$", text, flags=re.MULTILINE)


def image_environment():
    return dict(setting.split("=", 1) for setting in instructions("ENV"))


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


def test_image_commands_serve_and_report_health(image):
    (port,) = instructions("EXPOSE")
    (start,) = map(json.loads, instructions("CMD"))
    (health_check,) = instructions("HEALTHCHECK")
    # Only the address differs from the image's: a free port, on loopback.
    assert start[1:6] == ["serve", "--host", "0.0.0.0", "--port", port]
    with image.serving(start[0], "--host", LOOPBACK, *start[6:]) as service:
        assert_service_works(service)
        assert port in health_check
        free_port = service.url.rpartition(":")[2]
        probe = json.loads(health_check.partition("CMD")[2].replace(port, free_port))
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


def test_the_grace_ends_before_docker_kills():
    grace, seconds_to_exit = "MFMUSIC_SHUTDOWN_GRACE_SECONDS", 3
    assert int(image_environment()[grace]) + seconds_to_exit <= 10  # Docker's default
    service = yaml.safe_load(COMPOSE_FILE.read_text())["services"]["mfmusic"]
    patience = int(service["stop_grace_period"].removesuffix("s"))
    assert int(service["environment"][grace]) + seconds_to_exit <= patience


def test_drawing_with_a_read_only_root_leaves_nothing_among_the_data(tmp_path, example_request):
    env = {
        name: f"{tmp_path}{value}" if value.startswith("/") else value
        for name, value in image_environment().items()
    }
    data, unwritable = tmp_path / "data", tmp_path / "file"
    data.mkdir()
    unwritable.touch()  # Not even root can make a folder in it.
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"], str(unwritable))
    env["TMPDIR"] = str(data)  # Without a writable /tmp, Python takes the working directory.
    body = example_request | {"method": "music", "grid": {"points_per_axis": 5}}
    with (
        running_service(env=env) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=120) as http,
    ):
        job = http.post("/v1/jobs", json=body).headers["Location"]
        wait_until(lambda: http.get(job).json()["status"] == "succeeded", "the job is done")
        assert http.get(f"{job}/grids/I1?format=png").content.startswith(b"\x89PNG")
        assert list(data.rglob("*matplotlib*")) == []
    assert list((tmp_path / "dev/shm").rglob("fontlist*"))


def test_only_compose_waives_the_key():
    service = yaml.safe_load(COMPOSE_FILE.read_text())["services"]["mfmusic"]
    assert service["environment"]["MFMUSIC_ALLOW_UNAUTHENTICATED"] == "1"
    assert "UNAUTHENTICATED" not in " ".join(instructions("ENV"))


@pytest.mark.parametrize("name", ["scheduler", "worker"])
def test_the_cluster_is_optional_private_and_shares_no_disk(image, name):
    compose = yaml.safe_load(COMPOSE_FILE.read_text())
    member = compose["services"][name]
    assert member["profiles"] == ["cluster"]
    assert not member.keys() & {"ports", "volumes"}
    (network,) = member["networks"]
    assert compose["networks"][network]["internal"]
    assert network in compose["services"]["mfmusic"]["networks"]
    assert "Usage" in image.run(*member["command"], "--help")  # Unknown options would fail.
