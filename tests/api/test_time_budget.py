"""A real service answers with its best model when the budget or its own limit runs out."""

import numpy as np
import pytest

from mfmusic_client import Client
from tests.support.scenes import point_scene
from tests.support.service import running_service


@pytest.fixture(scope="module")
def crowd():
    """So many bodies that no machine finds them all within the times below."""
    positions = np.random.default_rng(0).uniform(-3.4, 3.4, (60, 2))
    # Uneven, so that no indicators are computed after the search.
    wavenumbers = np.geomspace(2, 12, 60)
    return point_scene(positions, receivers=192, wavenumbers=wavenumbers, noise=0.02).measurement()


def assert_cut_short(result):
    severities = {each.code: each.severity for each in result.warnings}
    assert (severities["search_cut_short"], result.trusted) == ("warning", False)


def test_a_budget_cuts_a_request_and_a_job_short(client, crowd):
    assert_cut_short(client.reconstruct(crowd, radius=5, time_budget_s=0.1))
    job = client.submit(crowd, radius=5, time_budget_s=0.1)
    assert_cut_short(client.wait(job))
    assert client.job_request(job).time_budget_s == 0.1


def test_the_time_limit_brings_an_answer_and_no_failure(crowd):
    limits = {f"MFMUSIC_{kind}_TIME_LIMIT_SECONDS": "3" for kind in ("REQUEST", "JOB")}
    with running_service(env=limits) as service, Client(service.url) as client:
        for result in (
            client.reconstruct(crowd, radius=5),
            client.wait(client.submit(crowd, radius=5)),
        ):
            assert_cut_short(result)
            assert result.scatterers
