"""Speed as ratios to the direct formula, in one run and on one thread.

Usage: python -m benchmarks.speed
"""

import json
import timeit
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from statistics import median

import httpx
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import scaling
from mfmusic.allocator import reuse_freed_memory
from mfmusic.core import Box
from mfmusic.core.imaging import backproject
from mfmusic.core.imaging.grids import indicator_grids
from mfmusic.core.imaging.hankel import decompose
from mfmusic.core.imaging.residuals import Residuals
from mfmusic.core.scaled import scale
from mfmusic.tasks.conversion import recording_of, region_of
from mfmusic_client import ReconstructionRequest
from tests.support import antennas, chamber, direct, shared_data
from tests.support.service import running_service

EXAMPLE = json.loads((files("mfmusic") / "examples" / "paper-example-1.json").read_bytes())
POINTS, CHANNELS, BOUND, RANK, COUNT = 101, 12, 15, 6, 3
ROUNDS = 15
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


def requests() -> list[tuple[str, int, dict[str, object]]]:
    """(work, target, body)"""
    told = {
        "scatterer_count": COUNT,
        "music": {"hankel_bound": BOUND, "rank": RANK},
        "grid": {"points_per_axis": POINTS},
    }
    both = "HTTP, both grids, rank and count given"
    return [
        (f'{both}, "music"', 50, EXAMPLE | told | {"method": "music"}),
        (f'{both}, "auto"', 50, EXAMPLE | told),
        ("HTTP, Example 1, automatic, no grid", 50, EXAMPLE),
        *(
            (f"HTTP, Fresnel {name}, 1,764 channels, automatic", 10, body)
            for name, body in fresnel_requests().items()
        ),
    ]


def measure() -> tuple[float, list[tuple[str, int, float]]]:
    """B, and (work, target, median seconds).

    A shared machine changes speed from second to second. So B is computed in parts, and every
    other piece of work runs twice after each part. The second run counts: the first pays for
    the memory that the work before it gave back.
    """
    baseline, grids = direct_and_tuned()
    with running_service() as service, httpx.Client(trust_env=False, timeout=60) as http:

        def post(content: bytes) -> None:
            http.post(f"{service.url}/v1/reconstructions", content=content).raise_for_status()

        cases = [
            ("I1 grid, 101^3", 300, partial(grids, "I1")),
            # I2 of all channels is I1, and never takes the table of lines.
            ("I1 grid by matrix products alone", 300, partial(grids, "I2", terms=CHANNELS)),
            ("I1 and I2 grids", 120, partial(grids, "I1", "I2")),
            *((w, t, partial(post, json.dumps(body).encode())) for w, t, body in requests()),
        ]
        rounds = [
            [seconds(partial(baseline, slice(part, None, ROUNDS)))]
            + [timeit.timeit(work, setup=work, number=1) for *_, work in cases]
            for part in range(ROUNDS)
        ]
    parts, *times = zip(*rounds, strict=True)
    return sum(parts), [(w, t, median(own)) for (w, t, _), own in zip(cases, times, strict=True)]


def backprojection_seconds() -> tuple[float, float]:
    """A 401 x 401 image from the traces of 32 x 32 elements; and the direct sum, from one line."""
    scene, box = antennas.line_array(2, elements=32, noise=0.1), Box([-0.1, -0.08], [0.12, 0.1])
    traces, axes = scene.traces(400), list(np.linspace(box.lower, box.upper, 401).T)
    data, line = scale(traces, box), scene.paths(direct.points_of([axes[0][:1], axes[1]]))
    tuned = median(seconds(lambda: backproject(scale(traces, box), axes)) for _ in range(7))
    summed = partial(direct.coherent_sum, data.wavenumbers / data.radius, data.values, line)
    return tuned, len(axes[0]) * seconds(summed)


def matrix_product_rate() -> float:
    """Float32 operations a second of a large square product."""
    matrix = np.ones((1500, 1500), dtype=np.float32)
    return 2 * len(matrix) ** 3 / median(seconds(lambda: matrix @ matrix) for _ in range(7))


def main() -> None:
    baseline, rows = measure()
    print(f"B = {baseline:.1f} s\n\n| work, one worker | time | faster than B | target |")
    print("|---|---|---|---|")
    for work, target, time in rows:
        print(f"| {work} | {1e3 * time:.0f} ms | {baseline / time:.0f} x | {target} x |")
    # Each point and channel is a real dot product with the test vector's 2 (K - L) numbers.
    operations = POINTS**3 * CHANNELS * 2 * 2 * (len(EXAMPLE["measurement"]["wavenumbers"]) - BOUND)
    kernel, limit = operations / rows[1][2], matrix_product_rate()
    print(f"\nThe kernel's products: {kernel / 1e9:.0f} GFLOP/s, {kernel / limit:.0%} of the")
    print(f"machine's float32 matrix product, {limit / 1e9:.0f} GFLOP/s\n")
    tuned, summed = backprojection_seconds()
    print(f"Backprojection of 1,024 traces at 401 x 401: {1e3 * tuned:.0f} ms,")
    print(f"{summed / tuned:.0f} times faster than the direct sum\n")
    scaling.main()


if __name__ == "__main__":
    reuse_freed_memory()  # As in a worker. It helps B too.
    with threadpool_limits(1):
        main()
