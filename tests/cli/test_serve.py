import os
import re
import socket
import subprocess
import sys

import httpx
import psutil
import pytest
from typer.testing import CliRunner

from mfmusic.cli import app
from mfmusic.settings import Settings
from mfmusic_client import __version__
from tests.support.service import has_ended, running_service, wait_until, workers_of


def test_version():
    assert CliRunner().invoke(app, ["--version"]).output == f"mfmusic {__version__}\n"


def test_the_command_loads_nothing_heavy_until_it_runs():
    check = "import sys, mfmusic.cli; assert not {'numpy', 'fastapi'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_default_address_is_loopback(monkeypatch):
    monkeypatch.delenv("MFMUSIC_HOST", raising=False)
    monkeypatch.setenv("MFMUSIC_PORT", "")
    assert (Settings().host, Settings().port) == ("127.0.0.1", 8000)


@pytest.mark.parametrize(
    ("flags", "env", "blamed"),
    [(["--workers", "0"], {}, "workers"), ([], {"MFMUSIC_PORT": "http"}, "MFMUSIC_PORT")],
)
def test_a_bad_setting_is_named(flags, env, blamed):
    result = CliRunner().invoke(app, ["serve", *flags], env=env)
    assert result.exit_code == 2
    assert blamed in result.output


def test_the_flag_sets_the_workers_and_none_outlives_a_killed_service():
    with running_service("--workers", "2", env={"MFMUSIC_WORKERS": "1"}) as service:
        parent = psutil.Process(service.process.pid)
        children = parent.children(recursive=True)
        # One more than asked for, so that jobs and requests never take each other's last.
        assert len(workers_of(parent)) == 2 + 1
        service.process.kill()
        wait_until(lambda: all(map(has_ended, children)), "the workers have ended")


def test_a_busy_port_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = CliRunner().invoke(app, ["serve", "--port", str(port)])
    assert result.exit_code == 1
    (line,) = result.output.splitlines()
    assert f"port {port} of 127.0.0.1 is in use" in line


def test_a_terminal_is_told_the_url(tmp_path):
    controller, terminal = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "mfmusic", "serve", "--port", "0", "--workers", "1"]
    env = os.environ | {"MFMUSIC_DATA_DIR": str(tmp_path)}
    with (
        os.fdopen(controller, "rb") as screen,
        subprocess.Popen(command, stdout=terminal, env=env) as service,
    ):
        os.close(terminal)
        try:
            url = next(found[0] for line in screen if (found := re.search(rb"http://\S+", line)))
            assert httpx.get(f"{url.decode()}/healthz", trust_env=False).is_success
        finally:
            service.terminate()
