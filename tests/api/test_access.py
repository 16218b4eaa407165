"""A service without a key. Those with one are in test_operations.py."""

import pytest
from typer.testing import CliRunner

from mfmusic.api.access import is_loopback
from mfmusic.api.app import create_app
from mfmusic.cli import app
from mfmusic.settings import Settings
from tests.support.exchanges import PLAN, problem_of


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "http://other.example"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
        ({"Sec-Fetch-Site": "cross-site"}, "foreign_origin"),
        ({"Sec-Fetch-Site": "same-site"}, "foreign_origin"),
        ({"Host": "other.example", "Origin": "http://other.example"}, "foreign_host"),
        ({"Host": "127.0.0.1.other.example:80"}, "foreign_host"),
    ],
)
def test_a_foreign_page_cannot_submit_work(http, headers, code):
    assert problem_of(http.post("/v1/plans", json=PLAN, headers=headers), 403).code == code


def test_a_rebound_name_cannot_read_jobs(http):
    assert problem_of(http.get("/v1/jobs", headers={"Host": "other.example"}), 403)


@pytest.mark.parametrize(
    "headers",
    [
        {"Content-Type": "text/plain"},
        {"Host": "localhost:9000", "Origin": "http://localhost:9000"},
        {"Host": "[::1]:9000", "Origin": "http://[::1]:9000", "Sec-Fetch-Site": "same-origin"},
    ],
)
def test_programs_and_the_services_own_pages_can(http, headers):
    assert http.post("/v1/plans", json=PLAN, headers=headers).status_code == 200


def test_which_addresses_are_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.1.2.3", "::1", "LocalHost"]))
    assert not any(map(is_loopback, ["0.0.0.0", "::", "0", "192.0.2.1", "localhost.example"]))


@pytest.mark.parametrize(
    ("env", "starts"),
    [
        ({}, False),
        ({"MFMUSIC_API_KEY": ""}, False),
        ({"MFMUSIC_API_KEY": " \n"}, False),
        ({"MFMUSIC_ALLOW_UNAUTHENTICATED": "0"}, False),
        ({"MFMUSIC_ALLOW_UNAUTHENTICATED": "1"}, True),
        ({"MFMUSIC_API_KEY": "k"}, True),
    ],
)
def test_another_address_needs_a_key_or_an_opt_out(monkeypatch, tmp_path, env, starts):
    started = []

    def run(server):
        started.append(server.config.host)
        server.started = True

    # Nothing may bind the address: a real start would be open to the network, and never end.
    monkeypatch.setattr("uvicorn.Server.run", run)
    monkeypatch.setattr("mfmusic.cli.listening.check_address", lambda *_: None)
    monkeypatch.setattr("mfmusic.api.logs.configure_logging", lambda _: None)
    env = {"MFMUSIC_API_KEY": None, "MFMUSIC_DATA_DIR": str(tmp_path)} | env
    result = CliRunner().invoke(app, ["serve", "--host", "0.0.0.0"], env=env)
    assert (result.exit_code, started) == ((0, ["0.0.0.0"]) if starts else (2, []))
    assert starts or "MFMUSIC_API_KEY" in result.output


def test_the_key_is_in_neither_printed_settings_nor_the_limits():
    settings = Settings(api_key="secret-word")
    assert "secret-word" not in repr(settings) + settings.model_dump_json()
    assert "api_key" not in vars(settings.limits)


@pytest.mark.parametrize(
    ("host", "key", "warns"),
    [("0.0.0.0", None, True), ("0.0.0.0", "secret", False), ("127.0.0.1", None, False)],
)
def test_a_service_that_is_open_to_others_says_so(caplog, host, key, warns):
    create_app(Settings(host=host, api_key=key, allow_unauthenticated=True))  # It never listens.
    assert ("Docker Engine 28" in caplog.text) == warns
