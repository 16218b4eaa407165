"""The paper's method through the client and a running service."""

import httpx
import numpy as np
import pytest

from mfmusic_client import GridOptions, Measurement, MusicOptions
from tests.support import direct
from tests.support.scenes import POSITIONS, RADIUS, SWEEP, point_scene, worst_error
from tests.support.shared_data import benchmark_scenes, fresnel_scene, needs_shared_data


@pytest.mark.parametrize(
    ("dimension", "setup", "channels", "noise", "lossless"),
    [
        (3, "fixed", 12, 0.1, False),
        (3, "backscatter", 12, 1e-4, False),
        (3, "pairs", 5, 0.02, True),
        (2, "fixed", 60, 0.1, False),
        (2, "backscatter", 9, 0.01, True),
    ],
)
def test_grids_match_the_direct_formulas(client, dimension, setup, channels, noise, lossless):
    scene = point_scene(POSITIONS[:, :dimension], setup=setup, receivers=channels, noise=noise)
    ranks = 5 + np.arange(channels) % 3
    result = client.reconstruct(
        scene.measurement(),
        radius=RADIUS,
        method="music",
        scatterer_count=3,
        music=MusicOptions(hankel_bound=13, rank=ranks.tolist(), lossless=lossless),
        grid=GridOptions(points_per_axis=31 if dimension == 3 else 151, lower=[-4] * dimension),
    )
    bases = direct.noise_bases(SWEEP, scene.values, 13, ranks, power=2 if lossless else 1)
    for found, terms in ((result.indicators.I1, None), (result.indicators.I2, 3 * dimension - 2)):
        expected = direct.indicator(bases, SWEEP[0], scene.transfers, found.grid.axes, terms)
        np.testing.assert_allclose(found.grid.to_array(), expected, rtol=1e-3)
        peak = found.peaks[0]
        exact = direct.indicator(bases, SWEEP[0], scene.transfers, np.c_[peak.position], terms)
        assert peak.value == pytest.approx(exact.item())


def test_noise_free_data_give_finite_grids_and_exact_positions(client):
    # The bodies lie on grid points, where the indicators are infinite in exact arithmetic.
    result = client.reconstruct(
        point_scene(q2=[1, 0, 2]).measurement(),
        radius=RADIUS,
        method="music",
        grid=GridOptions(points_per_axis=21),
    )
    assert worst_error(result.positions, POSITIONS) < 1e-6 * RADIUS
    for indicator in (result.indicators.I1, result.indicators.I2):
        assert np.isfinite(indicator.grid.to_array()).all()
        assert worst_error([peak.position for peak in indicator.peaks], POSITIONS) < 1e-6 * RADIUS


@pytest.mark.parametrize(("convention", "sign"), [("exp(+iwt)", 1), ("exp(-iwt)", -1)])
def test_the_wrong_time_convention_mirrors_the_scene(client, convention, sign):
    scene = point_scene()
    measurement = Measurement.from_arrays(
        scene.values.conj(),
        frequencies_hz=SWEEP * 343 / (2 * np.pi),
        wave_speed=343,
        time_convention=convention,
        receiver_directions=3 * scene.receivers,
        incident_directions=[2, 0, 0],
    )
    result = client.reconstruct(measurement, radius=RADIUS, method="music")
    assert worst_error(result.positions, sign * POSITIONS) < 1e-5


@needs_shared_data
def test_rank_sweep_finds_the_papers_three_bodies(service_url):
    scenes = benchmark_scenes("paper-fixed") + benchmark_scenes("paper-backscatter")
    passed = 0
    with httpx.Client(base_url=service_url, trust_env=False, timeout=60) as http:
        for scene in scenes:
            reply = http.post("/v1/reconstructions", json=scene["request"] | {"method": "music"})
            found = [scatterer["position"] for scatterer in reply.json()["scatterers"]]
            passed += worst_error(found, scene["truth"]) < 0.3
    assert passed >= 36


@needs_shared_data
def test_i1_is_centred_on_the_measured_cylinder(client):
    scene = fresnel_scene("dielTM_dec8f.txt")
    grid = client.reconstruct(
        scene.measurement(),
        radius=0.1,
        method="music",
        music=MusicOptions(hankel_bound=3, rank=2),
        grid=GridOptions(points_per_axis=101, indicators=["I1"]),
    ).indicators.I1.grid
    values = grid.to_array()
    points = np.stack(np.meshgrid(*grid.axes, indexing="ij"), axis=-1)
    centroid = points[values > values.max() / 2].mean(axis=0)
    assert np.linalg.norm(centroid - scene.positions[0]) < 0.005
