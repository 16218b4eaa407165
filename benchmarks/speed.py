"""Speed as ratios to the direct formula, in one run. Usage: python -m benchmarks.speed"""

import timeit
from importlib.resources import files

import numpy as np
from threadpoolctl import threadpool_limits

from mfmusic.core.music.grids import indicator_grids
from mfmusic.core.music.hankel import decompose
from mfmusic.core.music.residuals import Residuals
from mfmusic.core.scaled import scale
from mfmusic.tasks.conversion import ball_of, far_field_of
from mfmusic_client import ReconstructionRequest
from tests.support import direct


def main() -> None:
    example = (files("mfmusic") / "examples" / "paper-example-1.json").read_bytes()
    request = ReconstructionRequest.model_validate_json(example)
    far_field = far_field_of(request.measurement)
    axes = [np.linspace(-1, 1, 101)] * 3

    def baseline() -> object:
        bases = direct.noise_bases(far_field.wavenumbers, far_field.values, 15, 6)
        transfers = far_field.incident - far_field.receivers
        return direct.indicator(bases, 5 * far_field.wavenumbers[0], transfers, axes)

    def grids(*names: str) -> object:
        spaces = decompose(scale(far_field, ball_of(request.region)), 15, lossless=False)
        return indicator_grids(Residuals.at_ranks(spaces, np.full(12, 6)), axes, names, 7)

    with threadpool_limits(1):
        slow = timeit.timeit(baseline, number=1)
        print(f"B, the direct formula  {slow:.2f} s")
        for names in (["I1"], ["I1", "I2"]):
            fast = np.median(timeit.repeat(lambda n=names: grids(*n), number=1, repeat=15))
            print(f"{' and '.join(names):22} {1e3 * fast:.1f} ms  {slow / fast:.0f} x")


if __name__ == "__main__":
    main()
