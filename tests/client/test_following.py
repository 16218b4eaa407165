"""A sequence of frames through a real service."""

import asyncio

import numpy as np
import pytest

from mfmusic_client import AsyncClient
from tests.support.scenes import point_scene

A, B, C = np.array([[1.0, -1.5], [-2.0, 0.5], [0.5, 2.5]])
SCENES = [[A, B], [B + 0.1, A + 0.1], [B + 0.2, C], [C + 0.1, A, B + 0.3]]


def frames():
    sweep = np.linspace(2, 8, 25)
    return (point_scene(np.array(s), receivers=24, wavenumbers=sweep).measurement() for s in SCENES)


def assert_followed(followed):
    a, b = sorted(followed[0].tracks, key=lambda n: -followed[0].tracks[n].position[0])
    truths = [{a: A, b: B}, {a: A + 0.1, b: B + 0.1}, {b: B + 0.2, 2: C}]
    truths.append({b: B + 0.3, 2: C + 0.1, 3: A})
    for frame, truth in zip(followed, truths, strict=True):
        assert list(frame.tracks) == sorted(truth)
        for number, position in truth.items():
            assert frame.tracks[number].position == pytest.approx(position, abs=0.02)


def test_each_body_keeps_its_number(client):
    assert_followed(list(client.follow(frames(), radius=4)))


def test_frames_may_arrive_asynchronously(service_url):
    async def arriving():
        for frame in frames():
            yield frame

    async def follow():
        async with AsyncClient(service_url) as client:
            return [frame async for frame in client.follow(arriving(), radius=4)]

    assert_followed(asyncio.run(follow()))


def test_a_job_takes_expected_positions(client):
    result = client.wait(client.submit(next(frames()), radius=4, expected_positions=[C, B]))
    assert {body.expected_index for body in result.scatterers} == {None, 1}


def test_a_position_of_another_dimension_is_named(http):
    request = {"measurement": next(frames()).model_dump(mode="json"), "region": {"radius": 4}}
    reply = http.post("/v1/reconstructions", json=request | {"expected_positions": [[1, 2, 3]]})
    assert reply.status_code == 422
    assert "expected_positions" in reply.text
