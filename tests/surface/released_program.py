"""A program for the released clients, which it calls as their manuals do."""

import asyncio
import sys
from pathlib import Path

import numpy as np
import pytest

import mfmusic_client as released

POSITION = [0.4, -0.2]  # on a point of the default grid


def assert_located(result, within=5e-3):
    np.testing.assert_allclose(result.positions, [POSITION], atol=within)


def assert_peaks_at_the_body(grid):
    peak = np.linspace(-1, 1, 51)[list(np.unravel_index(grid.argmax(), grid.shape))]
    np.testing.assert_allclose(peak, POSITION, atol=1e-9)


def plan_and_simulate(client):
    plan = client.plan(radius=1, scatterer_count=1, resolution=0.2, dimension=2, backscatter=True)
    body = released.Body(position=POSITION, radius=0.01, q1=1)
    return client.simulate(plan.setup, [body], noise=0.001, seed=1).measurement


def reconstruct(client, measurement):
    result = client.reconstruct(measurement, radius=1, grid=released.GridOptions())
    assert_located(result)
    assert_peaks_at_the_body(result.indicators.I1.grid.to_array())
    assert result.fit.unexplained_share < 0.01
    assert result.music.scatterer_count == 1
    music = released.MusicOptions(rank=client.estimate_rank(measurement, radius=1).rank)
    result = client.reconstruct(measurement, radius=1, method="music", music=music)
    assert_located(result, within=0.2 / 4)  # A peak, without a fit: a quarter of the resolution.


def run_a_job(client, measurement):
    options = {"radius": 1, "grid": {}, "idempotency_key": "released client"}
    job = client.submit(measurement, label="first", **options)
    assert_located(client.wait(job, timeout=120))
    assert client.submit(measurement, label="first", **options).id == job.id
    with pytest.raises(released.ConflictError):
        client.submit(measurement, label="second", **options)
    assert job.id in [listed.id for listed in client.jobs(status="succeeded").jobs]
    assert client.job_request(job).measurement == measurement
    assert_peaks_at_the_body(client.job_grid(job, "I1"))
    assert client.download(job, "I2", "I2.png").read_bytes().startswith(b"\x89PNG")
    assert b"<VTKFile" in client.download(job, "I2", "I2.vti").read_bytes()
    assert client.cancel(job).status == "succeeded"
    client.delete(job)
    with pytest.raises(released.NotFoundError):
        client.job(job)


def upload(client, measurement):
    """Each reply must be a measurement that this client reads, and can send back."""
    request = released.ReconstructionRequest(measurement=measurement, region={"radius": 1})
    Path("request.json").write_text(request.model_dump_json())
    read = client.upload("request.json")
    assert_located(client.reconstruct(read.measurement, radius=read.region.radius))

    k, receivers = np.array(measurement.wavenumbers), np.array(measurement.receiver_directions)
    field = measurement.far_field.to_array()
    np.savez("scene.npz", far_field=field, wavenumbers=k, receiver_directions=receivers)
    index = ["file,receiver_azimuth_deg,path_m"]
    for channel, (x, y) in enumerate(receivers):
        sweep = field[channel].conj() * np.exp(-3j * k)  # an analyser's, behind 3 m of cable
        columns = np.column_stack([k * 299_792_458 / (2 * np.pi), sweep.real, sweep.imag])
        np.savetxt(f"{channel}.s1p", columns, header="Hz S RI R 50")
        index.append(f"{channel}.s1p,{np.degrees(np.arctan2(y, x))},3")
    Path("index.csv").write_text("\n".join(index))
    for name in ("scene.npz", "index.csv"):
        read = client.upload(name, backscatter=True)
        assert_located(client.reconstruct(read.measurement, radius=1))


def meet_errors(client, measurement):
    with pytest.raises(released.TooLargeError) as refusal:
        client.reconstruct(measurement, radius=1, grid={"points_per_axis": 100_000})
    assert refusal.value.problem.code == "grid_too_large"
    with pytest.raises(released.InvalidRequestError) as refusal:
        client.upload("scene.npz")
    assert refusal.value.problem.code == "ambiguous_file"
    assert "backscatter" in [error.field for error in refusal.value.problem.errors]


def use_the_second_release(client, measurement):
    """Traces from antennas at positions, a box, a verdict, and frames."""
    probe = {"receiver_positions": [[x / 1000, 0] for x in range(-7, 8)], "backscatter": True}
    pulse = released.Pulse(center_hz=2e6, bandwidth_hz=1.2e6, sample_rate_hz=2e7, length=800)
    wire = released.Body(position=[0.002, 0.02], radius=2e-5, q1=1)
    echoes = client.simulate(probe | {"wave_speed": 1480}, [wire], pulse=pulse, noise=0.05)
    box = {"lower": [-0.005, 0.015], "upper": [0.005, 0.025]}
    job = client.submit(echoes.measurement, time_budget_s=60, **box)
    result = client.wait(job, timeout=120)
    assert result.trusted
    np.testing.assert_allclose(result.positions, [wire.position], atol=1e-4)
    assert client.job_request(job).measurement == echoes.measurement
    client.delete(job)

    first, second = client.follow([measurement] * 2, radius=1)
    assert_located(second.result)
    assert first.tracks.keys() == second.tracks.keys()


async def reconstruct_async(url, measurement):
    async with released.AsyncClient(url) as client:
        assert_located(await client.reconstruct(measurement, radius=1))


def main(url):
    with released.Client(url) as client:
        assert client.health().status == "ok"
        assert client.ready()
        assert "mfmusic_" in client.metrics()
        measurement = plan_and_simulate(client)
        for step in (reconstruct, run_a_job, upload, meet_errors):
            step(client, measurement)
        if hasattr(client, "follow"):
            use_the_second_release(client, measurement)
    asyncio.run(reconstruct_async(url, measurement))
    print(released.__file__)


if __name__ == "__main__":
    main(sys.argv[1])
