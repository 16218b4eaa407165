"""Requests and replies at a lower level than the client's."""

import socket
from contextlib import contextmanager
from http.client import HTTPResponse

import httpx
import numpy as np

from mfmusic_client import Measurement, Problem

PLAN = {"radius": 5, "scatterer_count": 3, "resolution": 0.5}


def problem_of(response, status):
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"
    problem = Problem.model_validate_json(response.content)
    assert problem.status == status
    return problem


@contextmanager
def raw_post(http, path, length, start=b"", headers=None):
    """A socket that has declared a body of `length` bytes, and sent only its `start`."""
    url = http.base_url
    fields = {name.decode().lower(): value.decode() for name, value in http.headers.raw}
    fields |= {"host": url.netloc.decode(), "content-length": length}
    lines = [f"{name}: {value}" for name, value in (fields | (headers or {})).items()]
    with socket.create_connection((url.host, url.port), timeout=60) as connection:
        connection.sendall("\r\n".join([f"POST {path} HTTP/1.1", *lines, "", ""]).encode() + start)
        yield connection


def reply_on(connection):
    with HTTPResponse(connection) as reply:
        reply.begin()
        return httpx.Response(reply.status, headers=reply.getheaders(), content=reply.read())


def noise_request(channels, frequencies, radius=1, **options):
    """A reconstruction of seeded noise, in 3-D backscatter, at wavenumbers up to one."""
    random = np.random.default_rng(0)
    measurement = Measurement.from_arrays(
        random.integers(1, 10, (channels, frequencies)),
        receiver_directions=random.normal(size=(channels, 3)),
        backscatter=True,
        wavenumbers=np.arange(1, frequencies + 1) / frequencies,
    )
    return {"measurement": measurement.model_dump(), "region": {"radius": radius}, **options}
