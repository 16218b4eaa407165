"""Speed as ratios to the direct formula and to a peer, in one run and on one thread."""

import argparse
import json
import shlex
import subprocess
import timeit
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from statistics import median

import httpx
import numpy as np
from threadpoolctl import threadpool_limits

from mfmusic.allocator import reuse_freed_memory
from mfmusic.core.fit.model.calibration import Calibration
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import condense
from mfmusic.core.fit.score.match import Match
from mfmusic.core.fit.score.search_grid import search_grid
from mfmusic.core.imaging import backproject
from mfmusic.core.imaging.grids import indicator_grids
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.scaled import scale
from mfmusic.tasks.conversion import recording_of, region_of
from mfmusic_client import Measurement, ReconstructionRequest
from tests.support import antennas, chamber, direct, shared_data
from tests.support.scenes import POSITIONS
from tests.support.service import running_service

EXAMPLE = json.loads((files("mfmusic") / "examples" / "paper-example-1.json").read_bytes())
POINTS, CHANNELS, BOUND, RANK, COUNT = 101, 12, 15, 6, 3
ROUNDS, IMAGE = 9, 401
BY_PRODUCTS = "I1 grid by matrix products alone"
FROM_TRACES = "backprojection, 401 x 401, from raw traces"
AXES = [np.linspace(-1, 1, POINTS)] * 3


def seconds(work: Callable[[], object]) -> float:
    return timeit.timeit(work, number=1)


def direct_and_tuned() -> tuple[Callable[[slice], object], Callable[..., object]]:
    """Example 1's grids from its samples, SVDs included: planes of B, and the named indicators."""
    request = ReconstructionRequest.model_validate(EXAMPLE)
    far_field = recording_of(request.measurement)

    def baseline(planes: slice) -> object:
        bases = direct.noise_bases(far_field.wavenumbers, far_field.values, BOUND, RANK)
        step = request.region.radius * far_field.wavenumbers[0]
        transfers = far_field.incident - far_field.receivers
        return direct.indicator(bases, step, transfers, [AXES[0][planes], *AXES[1:]])

    def grids(*names: str, terms: int = 2 * COUNT + 1) -> object:
        spaces = decompose(scale(far_field, region_of(request.region)), BOUND, lossless=False)
        residuals = Residuals.at_ranks(spaces, np.full(CHANNELS, RANK))
        return indicator_grids(residuals, AXES, names, terms)

    return baseline, grids


def fresnel_requests() -> dict[str, dict[str, object]]:
    """The measured files if they are there, else the chamber's simulation."""
    if shared_data.DATA.is_dir():
        scenes = {name: shared_data.fresnel_scene(name) for name in shared_data.FRESNEL_CENTERS}
    else:
        scenes = {"simulated": chamber.cylinders([[0.0, 0.03]], range(1, 9))}
    return {
        name: {"measurement": scene.measurement().model_dump(), "region": {"radius": 0.1}}
        for name, scene in scenes.items()
    }


def moved_by_a_fifth_of_a_wavelength(positions: list[list[float]]) -> list[list[float]]:
    steps = np.random.default_rng(0).normal(size=np.shape(positions))
    length = 2 * np.pi / max(EXAMPLE["measurement"]["wavenumbers"]) / 5
    return (positions + length * steps / np.linalg.norm(steps, axis=1, keepdims=True)).tolist()


def far_field_requests() -> dict[str, dict[str, object]]:
    told = {
        "scatterer_count": COUNT,
        "music": {"hankel_bound": BOUND, "rank": RANK},
        "grid": {"points_per_axis": POINTS},
    }
    both = "HTTP, both grids, rank and count given"
    expected = {"expected_positions": moved_by_a_fifth_of_a_wavelength(POSITIONS.tolist())}
    return {
        f'{both}, "music"': EXAMPLE | told | {"method": "music"},
        f'{both}, "auto"': EXAMPLE | told,
        "HTTP, Example 1, automatic": EXAMPLE,
        "the same with `expected_positions`": EXAMPLE | expected,
    } | {f"HTTP, Fresnel {name}": body for name, body in fresnel_requests().items()}


def array_request() -> dict[str, object]:
    """Every pair of 32 elements: the measured pins if they are there, else a simulation."""
    if shared_data.DATA.is_dir():
        return shared_data.measured_scenes()["pins-32-elements"][0]["request"]
    scene = antennas.line_array(2, elements=32, noise=0.1)
    measurement = Measurement.from_traces(
        scene.traces(400).values,
        sample_rate_hz=antennas.RATE,
        wave_speed=antennas.SPEED,
        emitter_positions=scene.emitters,
        receiver_positions=scene.receivers,
    )
    region = {"lower": [-0.1, -0.08], "upper": [0.12, 0.1]}
    return {"measurement": measurement.model_dump(mode="json"), "region": region}


def measure() -> tuple[float, dict[str, float], dict[str, float]]:
    """B, and the median seconds of each piece of work on far fields and on the array's traces.

    A shared machine changes speed from second to second. So B is computed in parts, and every
    other piece of work runs twice after each part. The second run counts: the first pays for
    the memory that the work before it gave back.
    """
    baseline, grids = direct_and_tuned()
    array = array_request()
    parsed = ReconstructionRequest.model_validate(array)
    traces, box = recording_of(parsed.measurement), region_of(parsed.region)
    axes = list(np.linspace(box.lower, box.upper, IMAGE).T)
    image = {"grid": {"points_per_axis": IMAGE, "indicators": ["backprojection"]}}
    with running_service() as service, httpx.Client(trust_env=False, timeout=60) as http:

        def posting(body: object) -> Callable[[], object]:
            url, content = f"{service.url}/v1/reconstructions", json.dumps(body).encode()
            return lambda: http.post(url, content=content).raise_for_status()

        far = {
            "I1 grid, 101^3": partial(grids, "I1"),
            # I2 of all channels is I1, and never takes the table of lines.
            BY_PRODUCTS: partial(grids, "I2", terms=CHANNELS),
            "I1 and I2 grids": partial(grids, "I1", "I2"),
        } | {name: posting(body) for name, body in far_field_requests().items()}
        near = {
            FROM_TRACES: lambda: backproject(scale(traces, box), axes),
            "HTTP, count and positions": posting(array),
            "the same with that grid": posting(array | image),
        }
        rounds = [
            [seconds(partial(baseline, slice(part, None, ROUNDS)))]
            + [timeit.timeit(work, setup=work, number=1) for work in (far | near).values()]
            for part in range(ROUNDS)
        ]
    parts, *times = zip(*rounds, strict=True)
    medians = dict(zip(far | near, map(median, times), strict=True))
    return sum(parts), {n: medians[n] for n in far}, {n: medians[n] for n in near}


def rate(count: int, work: Callable[[], object]) -> float:
    return count / median(seconds(work) for _ in range(7))


def print_kernels(by_products: float) -> None:
    """Each kernel's rate, beside that of NumPy's plainest operation of its kind."""
    rng, matrix = np.random.default_rng(0), np.ones((1500, 1500), dtype=np.float32)
    limit = rate(2 * len(matrix) ** 3, lambda: matrix @ matrix)
    # Each point and channel is a real dot product with the test vector's 2 (K - L) numbers.
    terms = 2 * (len(EXAMPLE["measurement"]["wavenumbers"]) - BOUND)
    kernel = POINTS**3 * CHANNELS * 2 * terms / by_products
    print(f"I1 by products: {kernel / 1e9:.0f} GFLOP/s; one large product: {limit / 1e9:.0f}")

    table, indices = np.ones(4096, dtype=np.complex64), rng.integers(0, 4096, 1 << 14)
    limit = rate(100 * indices.size, lambda: [table.take(indices) for _ in range(100)])
    request = ReconstructionRequest.model_validate(array_request())
    data = scale(recording_of(request.measurement), region_of(request.region))
    samples = condense(data, Effort())
    calibration, grid = Calibration(samples), search_grid(samples)
    profiles = Match(grid, calibration, calibration.values).profiles[:, None]
    search = rate(grid.lookups, lambda: grid.image(profiles, calibration))
    axes = list(np.linspace(request.region.lower, request.region.upper, IMAGE).T)
    image = rate(IMAGE**2 * len(samples.values), lambda: backproject(data, axes))
    print(f"Millions of look-ups a second: the search {search / 1e6:.0f},", end=" ")
    print(f"backprojection {image / 1e6:.0f}; a bare `take`: {limit / 1e6:.0f}")


def print_table(name: str, reference: float | None, rows: dict[str, float]) -> None:
    print(f"{name} = {reference:.1f} s\n" if reference else f"{name} was not timed.\n")
    print(f"| work, one worker | time | faster than {name} |\n|---|---|---|")
    for work, time in rows.items():
        ratio = f"{reference / time:.0f} x" if reference else ""
        print(f"| {work} | {1e3 * time:.0f} ms | {ratio} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="a command whose output starts with P, in seconds")
    peer = parser.parse_args().peer
    baseline, far, near = measure()
    print_table("B", baseline, far)
    print_table("P", peer and float(subprocess.check_output(shlex.split(peer)).split()[0]), near)
    print_kernels(far[BY_PRODUCTS])


if __name__ == "__main__":
    reuse_freed_memory()  # As in a worker. It helps B too.
    with threadpool_limits(1):
        main()
