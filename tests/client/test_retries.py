import httpx
import pytest

import mfmusic_client as mf

REFUSED = httpx.ConnectError("refused")
BROKEN = httpx.ReadError("reset")


@pytest.mark.parametrize(
    "failure",
    [429, 502, 503, 504, REFUSED, BROKEN, httpx.RemoteProtocolError("eof"), httpx.ReadTimeout("")],
)
def test_a_submission_is_repeated_under_one_key(scripted, sent, job_reply, measurement, failure):
    client = scripted(failure, failure, job_reply())
    assert client.submit(measurement, radius=1).id == "j"
    client.submit(measurement, radius=1)
    keys = [request.headers["Idempotency-Key"] for request in sent]
    assert keys[0] == keys[1] == keys[2] != keys[3]


@pytest.mark.parametrize("failure", [401, 408, 413, 422, 500, 507, httpx.ReadTimeout("")])
def test_what_would_fail_again_is_not_repeated(scripted, sent, measurement, failure):
    with pytest.raises(mf.MfmusicError):
        scripted(failure).reconstruct(measurement, radius=1)
    assert len(sent) == 1


def test_pauses_double_with_jitter_up_to_their_bounds(scripted, pauses):
    with pytest.raises(mf.ServiceBusyError):
        scripted(503).jobs()
    ceilings = [min(0.2 * 2**count, 5) for count in range(len(pauses) - 1)]
    shares = [pause / ceiling for pause, ceiling in zip(pauses[:-1], ceilings, strict=True)]
    assert all(0.5 <= share <= 1 for share in shares)
    assert len(set(shares)) == len(shares)
    assert 50 < sum(pauses) <= 60


@pytest.mark.parametrize("failure", [503, REFUSED])
def test_retries_can_be_turned_off(scripted, sent, failure):
    with pytest.raises(mf.MfmusicError):
        scripted(failure, retry_seconds=0).jobs()
    assert len(sent) == 1


@pytest.mark.parametrize(
    ("retry_after", "seconds"),
    [
        ("7", 7),
        ("Thu, 01 Jan 2026 00:00:09 GMT", 9),
        ("Wed, 31 Dec 2025 00:00:00 GMT", 0),
        ("soon", 0),
        ("nan", 0),
        ("-3", 0),
    ],
)
def test_retry_after_is_honoured(scripted, pauses, retry_after, seconds):
    headers = {"Retry-After": retry_after, "Date": "Thu, 01 Jan 2026 00:00:00 GMT"}
    scripted(httpx.Response(429, headers=headers), 200).metrics()
    assert seconds < sum(pauses) <= seconds + 0.2


def test_a_retry_after_beyond_the_budget_is_left_to_the_caller(scripted, pauses):
    with pytest.raises(mf.ServiceBusyError) as raised:
        scripted(httpx.Response(503, headers={"Retry-After": "3600"})).jobs()
    assert (raised.value.retry_after, pauses) == (3600, [])


def test_a_submission_that_gives_up_tells_its_key(scripted, sent, measurement):
    with pytest.raises(mf.ServiceConnectionError) as raised:
        scripted(BROKEN).submit(measurement, radius=1)
    assert sent[0].headers["Idempotency-Key"] in raised.value.__notes__[0]


def test_only_a_retried_delete_may_find_the_job_gone(scripted):
    client = scripted(BROKEN, 404)
    assert client.delete("j") is None
    with pytest.raises(mf.NotFoundError):
        client.delete("j")


def test_probes_await_no_restart(scripted, pauses):
    client = scripted(200, 503, REFUSED)
    assert (client.ready(), client.ready(), pauses) == (True, False, [])
    with pytest.raises(mf.ServiceConnectionError):
        client.health()
    assert sum(pauses) <= 2
