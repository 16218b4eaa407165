"""One real service, shared by all tests that leave it as they found it."""

import json
from importlib.resources import files

import httpx
import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited.
from threadpoolctl import threadpool_limits

from mfmusic_client import Client
from tests.support.service import running_service

# These take a quarter of a minute or more. Left to the end, one would keep a single core busy.
LONGEST_FIRST = (
    "tests/packaging/test_container.py",
    "tests/workers/test_killed_processes.py",
    "tests/core/test_auto.py",
    "tests/jobs/test_restarts.py",
    "tests/web/test_page.py",
    "tests/packaging/test_distributions.py",
    "tests/api/test_fuzzing.py",
    "tests/api/test_limits.py",
)


def pytest_collection_modifyitems(items):
    places = {file: place for place, file in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: places.get(item.nodeid.partition("::")[0], len(places)))


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in a worker. Test processes that each take every core slow one another tenfold."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def service_url():
    with running_service() as service:
        yield service.url


@pytest.fixture(scope="session")
def client(service_url):
    with Client(service_url) as client:
        yield client


@pytest.fixture(scope="session")
def http(service_url):
    """Plain HTTP, for what the client would never send."""
    with httpx.Client(base_url=service_url, trust_env=False, timeout=120) as http:
        yield http


@pytest.fixture
def example_request():
    """The paper's Example 1, as the body of a reconstruction."""
    return json.loads((files("mfmusic") / "examples" / "paper-example-1.json").read_bytes())


@pytest.fixture(scope="session")
def anyio_backend():
    """Lets `pytest.mark.anyio` run async tests, on asyncio alone."""
    return "asyncio"
