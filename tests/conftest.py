"""One real service, shared by all tests that leave it as they found it."""

import json
from importlib.resources import files

import httpx
import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited.
from threadpoolctl import threadpool_limits

from mfmusic_client import Client
from tests.support.service import running_service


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
