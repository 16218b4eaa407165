"""What a request for a long scan may ask, and what is refused."""

import json

import numpy as np
import pytest

from mfmusic.core.survey.cutting import Survey
from mfmusic.errors import Refusal
from mfmusic.formats.sizes import admit_text
from mfmusic.limits import Limits
from mfmusic.tasks.admission import admitted
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client import ReconstructionRequest
from tests.support.decks import deck

LONG, SHORT = deck(105, [20, 80]), deck(30, [20])


def admit(scene, limits=None, **fields):
    request = ReconstructionRequest.model_validate(scene.request(**fields))
    return admitted(request, limits or Limits(), None)


def test_a_count_over_that_of_one_fit_is_for_long_scans_alone():
    reply = json.loads(
        reconstruct(json.dumps(LONG.request(scatterer_count=150)).encode(), TaskContext())
    )
    LONG.assert_found([body["position"] for body in reply["scatterers"]])
    assert "count_differs" in {warning["code"] for warning in reply["warnings"]}
    for scene, method in ((SHORT, "auto"), (LONG, "music")):
        with pytest.raises(Refusal, match="scatterer_count: give at most 64"):
            admit(scene, scatterer_count=65, method=method)


def test_the_limits_of_a_search_and_of_memory_apply_to_one_window():
    scene, limits = deck(2000, [20]), Limits(max_search_points=20_000, max_memory_bytes=2**24)
    assert isinstance(admit(scene, limits), Survey)
    with pytest.raises(Refusal, match=r"in one piece.*MFMUSIC_MAX_MEMORY_BYTES"):
        admit(scene, limits, method="music")
    with pytest.raises(Refusal, match="MFMUSIC_MAX_SEARCH_POINTS"):
        admit(scene, Limits(max_search_points=100))


@pytest.mark.parametrize(
    ("shape", "setting"), [([200_001, 100], "CHANNELS"), ([100_000, 1024], "TRACE_SAMPLES")]
)
def test_too_long_a_scan_is_refused_by_its_declared_shape(shape, setting):
    request = SHORT.request()
    request["measurement"]["traces"]["values"]["shape"] = [150_000, 512]
    admit_text(json.dumps(request).encode(), Limits())
    request["measurement"]["traces"]["values"]["shape"] = shape
    with pytest.raises(Refusal, match=f"MFMUSIC_MAX_{setting}"):
        admit_text(json.dumps(request).encode(), Limits())


@pytest.mark.parametrize(
    ("follows", "most", "shape"),
    [(None, 10**6, [40, 40]), (True, 10**6, [len(LONG.places), 32]), (True, 3200, [100, 32])],
)
def test_a_grid_may_follow_the_scan_within_its_limit(follows, most, shape):
    grid = {"points_per_axis": 40, "follow_scan": follows}
    axes = admit(LONG, Limits(max_inline_grid_points=most), grid=grid).outline.axes
    assert [len(axis) for axis in axes] == shape
    np.testing.assert_allclose([axis[-1] for axis in axes], LONG.region.upper, atol=1e-9)


def test_a_long_frame_is_solved_afresh_and_its_bodies_keep_their_numbers():
    def frame(continuation):
        body = json.dumps(LONG.request(continuation=continuation)).encode()
        return json.loads(reconstruct(body, TaskContext()))

    first = frame("")
    second = frame(first["continuation"])
    assert [body["track"] for body in second["scatterers"]] == [0, 1]
