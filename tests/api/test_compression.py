"""Bodies in gzip."""

import gzip
import json

import pytest

from tests.support.exchanges import PLAN, problem_of
from tests.support.jobs import quick_body
from tests.support.service import metric

GZIP = {"Content-Encoding": "gzip"}
TEXT = json.dumps(PLAN).encode()
PACKED = gzip.compress(TEXT)


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (PACKED, GZIP),
        (PACKED, {}),
        (gzip.compress(TEXT[:9]) + gzip.compress(TEXT[9:]), {"Content-Encoding": "X-GZIP"}),
        (gzip.compress(TEXT.rjust(3 * 2**20)), GZIP),
        ([PACKED[:1], PACKED[1:20], PACKED[20:]], GZIP),
        (TEXT, {"Content-Encoding": "utf-8"}),
    ],
    ids=["declared", "undeclared", "two members", "many pieces", "chunked", "no compression"],
)
def test_a_compressed_body_gets_the_reply_of_the_plain_one(http, body, headers):
    reply = http.post("/v1/plans", content=body, headers=headers)
    assert reply.json() == http.post("/v1/plans", content=TEXT).raise_for_status().json()


def test_a_job_and_an_upload_may_be_compressed(http):
    body = quick_body()
    job = http.post("/v1/jobs", content=gzip.compress(body), headers=GZIP).headers["Location"]
    assert http.get(f"{job}/request").content == body
    assert http.delete(job).is_success
    assert http.post("/v1/measurements", content=gzip.compress(body)).json()["format"] == "json"


@pytest.mark.parametrize(
    ("body", "coding", "status", "cause"),
    [
        (PACKED[:-4], "gzip", 422, "cut short"),
        (PACKED[:-8] + bytes(8), "gzip", 422, "damaged"),
        (TEXT, "gzip", 422, "no gzip"),
        (TEXT, "br", 415, "in br"),
        (gzip.compress(PACKED), "gzip, gzip", 415, "gzip and gzip"),
    ],
    ids=["cut short", "wrong sum", "plain", "brotli", "twice"],
)
def test_a_body_that_cannot_be_expanded(http, body, coding, status, cause):
    reply = http.post("/v1/plans", content=body, headers={"Content-Encoding": coding})
    assert cause in problem_of(reply, status).detail


def test_the_limit_on_size_holds_for_the_expanded_body(http):
    gigabyte = gzip.compress(b" " * 2**22) * 256
    detail = problem_of(http.post("/v1/plans", content=gigabyte, headers=GZIP), 413).detail
    assert "expanded" in detail
    assert metric(http, "mfmusic_buffered_bytes") == 0
