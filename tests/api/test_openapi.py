import json
import re
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

COMMITTED = Path(__file__).parents[2] / "openapi" / "openapi.json"


@pytest.fixture(scope="module")
def document(http):
    return http.get("/openapi.json").json()


def resolve(document, reference):
    return reduce(getitem, reference.split("/")[1:], document)


def test_the_committed_document_is_current(document):
    is_current = json.loads(COMMITTED.read_bytes()) == document
    assert is_current, "openapi/openapi.json is stale: run `python -m mfmusic.api.openapi`"


def test_every_reference_resolves(document):
    references = set(re.findall(r'"\$ref": "([^"]+)"', json.dumps(document)))
    assert "#/components/schemas/Measurement" in references
    assert all(resolve(document, reference) for reference in references)


@pytest.mark.parametrize("route", ["/v1/reconstructions", "/v1/rank-estimates"])
def test_the_example_runs_and_gets_the_documented_reply(http, document, route):
    operation = document["paths"][route]["post"]
    [example] = operation["requestBody"]["content"]["application/json"]["examples"].values()
    response = http.post(
        route,
        content=json.dumps(resolve(document, example["$ref"])["value"]),
        headers={"Content-Type": "application/x-www-form-urlencoded"},  # As `curl -d` sends.
    )
    assert response.status_code == 200
    assert response.headers["content-type"] == "application/json"
    schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
    documented = set(resolve(document, schema["$ref"])["properties"])
    # The example is a single sweep of wavenumbers.
    assert set(response.json()) == documented - {"medium", "continuation"}


def test_the_docs_page_loads_only_from_the_service(http):
    page = http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "//" not in page
    assert any(asset.endswith(".js") for asset in assets)
    assert all(http.head(asset).status_code == 200 for asset in assets)


def test_null_asks_for_the_default_indicators(http, example_request):
    """As a generated Java client leaves them out."""
    request = example_request | {"grid": {"points_per_axis": 2, "indicators": None}}
    indicators = http.post("/v1/reconstructions", json=request).json()["indicators"]
    assert [name for name in indicators if indicators[name]["grid"]] == ["I1", "I2"]
