"""Speed as ratios to the direct formula, in one run and on one thread.

Usage: python -m benchmarks.speed
"""

import json
import statistics
import timeit
from collections.abc import Callable
from importlib.resources import files

import httpx
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import scaling
from mfmusic.core.music.grids import indicator_grids
from mfmusic.core.music.hankel import decompose
from mfmusic.core.music.residuals import Residuals
from mfmusic.core.scaled import scale
from mfmusic.tasks.conversion import ball_of, far_field_of
from mfmusic_client import ReconstructionRequest
from tests.support import chamber, direct, shared_data
from tests.support.service import running_service

EXAMPLE = json.loads((files("mfmusic") / "examples" / "paper-example-1.json").read_bytes())
POINTS, CHANNELS, BOUND, RANK, COUNT = 101, 12, 15, 6, 3
AXES = [np.linspace(-1, 1, POINTS)] * 3


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """After one run that is not counted."""
    return statistics.median(timeit.repeat(work, number=1, repeat=repeats + 1)[1:])


def grid_seconds() -> tuple[float, float, float]:
    """B, I1 alone, and I1 with I2, each from the samples, SVDs included."""
    request = ReconstructionRequest.model_validate(EXAMPLE)
    far_field = far_field_of(request.measurement)

    def baseline() -> object:
        bases = direct.noise_bases(far_field.wavenumbers, far_field.values, BOUND, RANK)
        step = request.region.radius * far_field.wavenumbers[0]
        return direct.indicator(bases, step, far_field.incident - far_field.receivers, AXES)

    def grids(*names: str) -> object:
        spaces = decompose(scale(far_field, ball_of(request.region)), BOUND, lossless=False)
        residuals = Residuals.at_ranks(spaces, np.full(CHANNELS, RANK))
        return indicator_grids(residuals, AXES, names, 2 * COUNT + 1)

    return (
        timeit.timeit(baseline, number=1),
        median_seconds(lambda: grids("I1"), 15),
        median_seconds(lambda: grids("I1", "I2"), 15),
    )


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


def request_seconds() -> list[tuple[str, int, float]]:
    """(work, target, seconds) from the first byte sent to the last received."""
    told = {
        "scatterer_count": COUNT,
        "music": {"hankel_bound": BOUND, "rank": RANK},
        "grid": {"points_per_axis": POINTS},
    }
    both = "HTTP, both grids, rank and count given"
    cases = [
        (f'{both}, "music"', 50, EXAMPLE | told | {"method": "music"}),
        (f'{both}, "auto"', 50, EXAMPLE | told),
        ("HTTP, Example 1, automatic, no grid", 50, EXAMPLE),
        *(
            (f"HTTP, Fresnel {name}, 1,764 channels, automatic", 10, body)
            for name, body in fresnel_requests().items()
        ),
    ]
    with running_service() as service, httpx.Client(trust_env=False, timeout=60) as http:

        def timed(body: object) -> float:
            url, content = f"{service.url}/v1/reconstructions", json.dumps(body).encode()
            return median_seconds(lambda: http.post(url, content=content).raise_for_status(), 7)

        return [(work, target, timed(body)) for work, target, body in cases]


def matrix_product_rate() -> float:
    """Float32 operations a second of a large square product."""
    matrix = np.ones((1500, 1500), dtype=np.float32)
    return 2 * len(matrix) ** 3 / median_seconds(lambda: matrix @ matrix, 5)


def main() -> None:
    baseline, one, both = grid_seconds()
    rows = [("I1 grid, 101^3", 300, one), ("I1 and I2 grids", 120, both), *request_seconds()]
    print(f"B = {baseline:.1f} s\n\n| work, one worker | time | faster than B | target |")
    print("|---|---|---|---|")
    for work, target, seconds in rows:
        print(f"| {work} | {1e3 * seconds:.0f} ms | {baseline / seconds:.0f} x | {target} x |")
    # Each point and channel is a real dot product with the test vector's 2 (K - L) numbers.
    operations = POINTS**3 * CHANNELS * 2 * 2 * (len(EXAMPLE["measurement"]["wavenumbers"]) - BOUND)
    kernel, limit = operations / one, matrix_product_rate()
    print(f"\nI1 kernel: {kernel / 1e9:.0f} GFLOP/s, {kernel / limit:.0%} of the machine's")
    print(f"float32 matrix product, {limit / 1e9:.0f} GFLOP/s\n")
    scaling.main()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
