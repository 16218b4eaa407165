"""Jobs against scripted replies, for what a real service does only rarely."""

import io
import pickle

import httpx
import numpy as np
import pytest
from matplotlib.image import imsave

import mfmusic_client as mf


def test_wait_reports_each_change_once_and_outlasts_a_restart(scripted, job_reply, pauses):
    half = job_reply("running", stage="fit", progress=0.5)
    down = [httpx.ConnectError("refused")] * 9
    client = scripted(job_reply(), job_reply(), half, *down, half, job_reply("cancelled"))
    seen = []
    with pytest.raises(mf.JobCancelledError):
        client.wait("j", progress=lambda job: seen.append((job.status, job.progress)))
    assert seen == [("queued", 0), ("running", 0.5), ("cancelled", 0)]
    assert sum(pauses) > 10


def test_a_failed_job_raises_its_problem(scripted, job_reply):
    problem = {"title": "No", "status": 500, "code": "worker_died", "detail": "it was killed"}
    with pytest.raises(mf.JobFailedError, match="job j failed: it was killed") as raised:
        scripted(job_reply("failed", error=problem)).wait("j")
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.job.id, copy.problem.code) == ("j", "worker_died")


@pytest.mark.parametrize("later", [[], [503], [httpx.ConnectError("refused")]])
def test_the_timeout_of_wait_also_bounds_retries(scripted, job_reply, pauses, later):
    with pytest.raises(mf.WaitTimeoutError, match="wait again"):
        scripted(job_reply(), *later).wait("j", timeout=8)
    assert 6 < sum(pauses) <= 8


@pytest.mark.parametrize(
    ("name", "quoted"), [("a/b?c#d %", "a%2Fb%3Fc%23d%20%25"), ("..", "%2E%2E")]
)
def test_an_id_stays_one_segment_of_the_path(scripted, sent, name, quoted):
    scripted(204).delete(name)
    assert sent[0].url.raw_path.decode() == f"/v1/jobs/{quoted}"


def test_an_empty_id_is_refused(scripted):
    with pytest.raises(ValueError, match="its id"):
        scripted(204).delete("")


def grid_file(file_format):
    if file_format == "vti":
        return b'<?xml version="1.0"?>\n<VTKFile>\n</VTKFile>\n'
    file = io.BytesIO()
    (np.save if file_format == "npy" else imsave)(file, np.eye(3, dtype="<f4"))
    return file.getvalue()


class CutShort(httpx.SyncByteStream, httpx.AsyncByteStream):
    def __iter__(self):
        yield b"the first half"
        raise httpx.ReadError("reset")

    async def __aiter__(self):
        for chunk in self:
            yield chunk


@pytest.mark.parametrize(
    ("name", "given", "asked"),
    [("a.PNG", None, "png"), ("a.vti", None, "vti"), ("a", None, "npy"), ("a.npy", "png", "png")],
)
def test_a_broken_download_starts_afresh(scripted, sent, tmp_path, name, given, asked):
    whole = grid_file(asked)
    client = scripted(httpx.Response(200, stream=CutShort()), httpx.Response(200, content=whole))
    assert client.download("j", "I2", str(tmp_path / name), format=given).read_bytes() == whole
    assert sent[-1].url.raw_path.decode() == f"/v1/jobs/j/grids/I2?format={asked}"


@pytest.mark.parametrize("file_format", ["npy", "png", "vti"])
def test_a_success_without_the_whole_file_is_not_saved(scripted, tmp_path, file_format):
    bodies = [b"", b'{"ok": true}', grid_file(file_format)[:-3]]
    for reply in (204, *(httpx.Response(200, content=body) for body in bodies)):
        with pytest.raises(mf.UnexpectedReplyError, match="not a whole"):
            scripted(reply).download("j", "I1", tmp_path / f"grid.{file_format}")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("failure", [{"stream": CutShort()}, {"html": "<p>Log in</p>"}])
def test_a_failed_download_leaves_the_old_file_and_no_other(scripted, tmp_path, failure):
    path = tmp_path / "grid.npy"
    path.write_bytes(b"old")
    with pytest.raises(mf.MfmusicError):
        scripted(httpx.Response(200, **failure), retry_seconds=0).download("j", "I1", path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
