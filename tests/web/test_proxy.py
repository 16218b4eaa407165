"""The service under a path, behind a real nginx that runs examples/nginx.conf."""

import json
import os
import shutil
import socket
import subprocess
from pathlib import Path

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from mfmusic_client import Client
from tests.support.service import PATIENCE_SECONDS, free_port, metric, running_service, wait_until
from tests.web.steps import locate, positions_on, upload
from tests.web.test_page import POSITIONS, job_body

EXAMPLE = Path(__file__).parents[2] / "examples/nginx.conf"
BODY = job_body(POSITIONS)
# One process, which writes only in its own folder.
MAIN = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server { listen 127.0.0.1:PORT; include example.conf; }
}
"""


@pytest.fixture(scope="module")
def nginx():
    if not (path := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no nginx: put it on PATH")
    return path


@pytest.fixture(scope="module")
def service(nginx):
    env = {"MFMUSIC_ROOT_PATH": "/mfmusic", "MFMUSIC_ALLOW_UNAUTHENTICATED": "1"}
    with running_service(env=env) as service:
        yield service


@pytest.fixture(scope="module")
def url(nginx, service, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    example = EXAMPLE.read_text()
    assert "http://127.0.0.1:8000" in example
    (folder / "example.conf").write_text(example.replace("http://127.0.0.1:8000", service.url))
    (folder / "nginx.conf").write_text(MAIN.replace("PORT", str(port)))

    def listens():
        assert process.poll() is None, "nginx ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([nginx, "-p", folder, "-c", folder / "nginx.conf"]) as process:
        try:
            wait_until(listens, "nginx listens")
            yield f"http://127.0.0.1:{port}/mfmusic"
        finally:
            process.terminate()


@pytest.fixture
def proxied(url):
    with httpx.Client(base_url=url, trust_env=False, timeout=120) as http:
        yield http


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        yield context.new_page()


def test_location_and_redirects_keep_the_path(proxied, url):
    accepted = proxied.post("/v1/jobs", json=BODY)
    job = proxied.get(accepted.url.join(accepted.headers["Location"]))
    assert job.json()["id"] == accepted.json()["id"]
    assert proxied.get("/v1/jobs/").headers["Location"] == f"{url}/v1/jobs"
    assert proxied.get(url, follow_redirects=True).url == f"{url}/"
    assert "/mfmusic/docs" in proxied.get("/nothing").json()["detail"]
    assert metric(proxied, 'mfmusic_requests_total{method="POST",route="/v1/jobs",status="202"}')


@pytest.mark.parametrize(("origin", "status"), [("lab.test:8080", 202), ("other.test:8080", 403)])
def test_a_page_over_plain_http_is_known_by_its_origin(proxied, origin, status):
    """Away from loopback and HTTPS, browsers send no Sec-Fetch-Site."""
    headers = {"Host": "lab.test:8080", "Origin": f"http://{origin}"}
    assert proxied.post("/v1/jobs", json=BODY, headers=headers).status_code == status


def test_a_body_over_the_default_limit_of_nginx_passes(proxied):
    assert proxied.post("/v1/jobs", content=json.dumps(BODY) + 2**21 * " ").status_code == 202


@pytest.mark.parametrize("ending", ["", "/"])
def test_the_client_runs_a_job_and_downloads_its_grid(url, ending):
    with Client(url + ending) as client:
        job = client.submit(BODY["measurement"], radius=5, grid={"points_per_axis": 5})
        result = client.wait(job.id)
        np.testing.assert_allclose(result.positions, POSITIONS, atol=0.01)
        assert client.job_grid(job.id, "I1").shape == (5, 5)


def test_the_page_locates(page, url):
    page.goto(url)
    upload(page, "request.json", json.dumps(BODY))
    locate(page)
    np.testing.assert_allclose(positions_on(page, 2), POSITIONS, atol=0.01)


def test_the_documentation_runs_a_request(page, url):
    page.goto(f"{url}/docs#/status/health")
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".request-url pre")).to_have_text(f"{url}/healthz")
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
