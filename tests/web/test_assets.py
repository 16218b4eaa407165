import pytest


@pytest.mark.parametrize(
    ("path", "media_type"),
    [
        ("/", "text/html"),
        ("/favicon.ico", "image/svg+xml"),
        ("/static/plot/scene.js", "text/javascript"),
        ("/static/styles/theme.css", "text/css"),
        ("/static/examples/paper-example-2.json", "application/json"),
    ],
)
def test_an_asset_has_its_type_and_a_strict_policy(http, path, media_type):
    headers = http.get(path).raise_for_status().headers
    assert headers["content-type"].partition(";")[0] == media_type
    rules = dict(rule.split(maxsplit=1) for rule in headers["content-security-policy"].split(";"))
    assert rules["default-src"] == "'none'"
    assert set(rules.values()) == {"'none'", "'self'"}


@pytest.mark.parametrize("name", ["nothing.js", "plot", "%2e%2e/settings.py", "%00"])
def test_nothing_else_is_served(http, name):
    response = http.get(f"/static/{name}")
    assert (response.status_code, response.json()["code"]) == (404, "not_found")
