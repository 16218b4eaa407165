"""The default limits, against a service that has too little memory to ignore them."""

import json
import re
import urllib.error
import urllib.request

import httpx
import psutil
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.sizes import admit_text
from mfmusic.limits import Limits
from mfmusic.tasks.admission import admit
from mfmusic_client import ReconstructionRequest
from tests.support.exchanges import noise_request, problem_of, raw_post, reply_on
from tests.support.service import metric, running_service

ROUTE = "/v1/reconstructions"
MEBIBYTE = 2**20
MOST_BYTES = 256 * MEBIBYTE


@pytest.fixture(scope="module")
def capped():
    """Each process may map three bodies more than it has. Parsing `0,0,...` would take thirty."""
    if not hasattr(psutil, "RLIMIT_AS"):
        pytest.skip("this system cannot cap another process's memory")
    with (
        running_service(env={"MALLOC_ARENA_MAX": "1"}) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=120) as http,
    ):
        parent = psutil.Process(service.process.pid)
        for process in (parent, *parent.children(recursive=True)):
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 3 * MOST_BYTES,) * 2)
        yield http


@pytest.fixture
def http(capped, example_request):
    """After every refusal, the same worker serves the next request."""
    yield capped
    assert len(capped.post(ROUTE, json=example_request).json()["scatterers"]) == 3
    assert metric(capped, "mfmusic_worker_deaths_total") == 0
    assert metric(capped, "mfmusic_buffered_bytes") == 0


def test_a_declared_length_is_refused_before_the_body_is_sent(http):
    with raw_post(http, ROUTE, MOST_BYTES + 1) as connection:
        assert problem_of(reply_on(connection), 413).code == "body_too_large"


def test_a_chunked_body_larger_than_the_memory(http):
    response = http.post(ROUTE, content=(b" " * MEBIBYTE for _ in range(400)))
    assert "MFMUSIC_MAX_BODY_BYTES" in problem_of(response, 413).detail


def test_the_refusal_reaches_a_client_that_reads_only_after_sending(http):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as caught:
        opener.open(str(http.base_url.join(ROUTE)), bytes(MOST_BYTES + 1))
    assert json.load(caught.value)["code"] == "body_too_large"


@pytest.mark.parametrize(
    ("unit", "count", "blamed"),
    [(b"0,", MOST_BYTES // 4, "values"), (b"[[[0]]],", 10**6, "lists"), (b"{},", 10**6, "objects")],
)
def test_a_body_of_more_values_than_any_request_holds(http, unit, count, blamed):
    assert f"JSON {blamed}" in problem_of(http.post(ROUTE, content=unit * count), 413).detail


@pytest.mark.parametrize(
    ("shape", "blamed"),
    [((200_001, 2), "CHANNELS"), ((2, 20_002), "FREQUENCIES"), ((2001, 1000), "SAMPLES")],
)
def test_too_large_a_measurement_or_simulation(http, shape, blamed):
    request = noise_request(*shape)
    measured = http.post(ROUTE, json=request)
    kept = ("wavenumbers", "receiver_directions", "backscatter")
    setup = {name: request["measurement"][name] for name in kept}
    simulated = http.post("/v1/simulations", json={"setup": setup, "bodies": []})
    for response in (measured, simulated):
        assert problem_of(response, 413).detail.endswith(f"MFMUSIC_MAX_{blamed}")


@pytest.mark.parametrize(
    ("route", "points", "remedy"),
    [
        (ROUTE, 202, "at most 201 an axis, or submit the request to /v1/jobs"),
        ("/v1/jobs", 402, "at most 401 an axis, or raise MFMUSIC_MAX_JOB_GRID_POINTS"),
    ],
)
def test_too_fine_a_grid(http, example_request, route, points, remedy):
    response = http.post(route, json=example_request | {"grid": {"points_per_axis": points}})
    assert problem_of(response, 413).detail.endswith(remedy)


@pytest.mark.parametrize("route", [ROUTE, "/v1/rank-estimates", "/v1/jobs"])
def test_a_radius_in_millimetres(http, example_request, route):
    problem = problem_of(http.post(route, json=example_request | {"region": {"radius": 5000}}), 413)
    assert (problem.code, problem.errors[0].field) == ("region_too_large", "region.radius")


def admit_region(directions, radius):
    request = noise_request(len(directions), 2, radius)
    request["measurement"]["receiver_directions"] = directions
    admit(ReconstructionRequest.model_validate(request), Limits())


@pytest.mark.parametrize(
    ("directions", "seen"),
    [([[1, 0, 0], [0, 1e300, 0], [0, 0, 1e-300]], 3), ([[1, 0, 0], [0, 1, 0]], 2)],
)
def test_the_radius_that_is_named_fits_and_little_more_does(directions, seen):
    with pytest.raises(Refusal) as caught:
        admit_region(directions, 1e308)
    largest = float(re.search(r"fits is (\S+)\. ", str(caught.value))[1])
    # In backscatter |a| = 2, shared among the dimensions that are seen.
    assert (2 * largest * 2 * 0.8 / seen**0.5) ** seen == pytest.approx(401**3, rel=0.03)
    admit_region(directions, largest)
    with pytest.raises(Refusal):
        admit_region(directions, 1.02 * largest)


@pytest.mark.parametrize(("channels", "frequencies"), [(20_000, 100), (100, 20_000)])
def test_the_largest_request_passes_with_a_background_and_indented(channels, frequencies):
    row = json.dumps([0] * frequencies, indent=1)
    matrix = "[" + ",\n".join([row] * channels) + "\n]"
    request = noise_request(channels, 2, music={"rank": [1] * channels})
    measurement = request["measurement"]
    measurement["far_field"] = measurement["background"] = {"real": "M", "imag": "M"}
    measurement["incident_directions"] = measurement["receiver_directions"]
    measurement["wavenumbers"] = list(range(1, frequencies + 1))
    body = json.dumps(request, indent=1).replace('"M"', matrix).encode()
    admit_text(body, Limits())
    with pytest.raises(Refusal, match="2,000,000 samples"):
        admit_text(body, Limits(max_samples=1_999_999))
