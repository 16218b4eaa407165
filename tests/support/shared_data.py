"""The benchmark data that may lie beside the checkout. Tests that need it skip without it."""

import json
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.support.scenes import Scene

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
FRESNEL_CENTERS = {
    "dielTM_dec8f.txt": [[0.0014, 0.0260]],
    "twodielTM_8f.txt": [[-0.0026, 0.0454], [-0.0123, -0.0428]],
}

needs_shared_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


def benchmark_scenes(family):
    lines = (DATA / "scenes" / f"{family}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


@cache
def measured_scenes():
    """By family, as the tool that comes with the data makes them."""
    return runpy.run_path(str(DATA.parent / "tools" / "measured.py"))["families"]()


def fresnel_scene(name):
    """A measured file as a far field, by the recipe that comes with the data. Metres."""
    table = np.loadtxt(DATA / "fresnel" / name).reshape(36, 49, -1, 7)
    wavenumbers = 2e9 * np.pi * table[0, 0, :, 2] / 299_792_458
    total, direct = (table[..., column] - 1j * table[..., column + 1] for column in (3, 5))
    spreading = np.sqrt(8 * np.pi * wavenumbers * 0.72 * 0.76 / 1.48 / 1j)
    values = ((total - direct) / direct[:, [24]] * spreading).reshape(-1, len(wavenumbers))
    angles = np.radians((table[:, :, 0, :2].reshape(-1, 2) - 1) * [10, 5]).T
    emitters, receivers = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    centers = FRESNEL_CENTERS[name.replace("_4f", "_8f")]  # one target, in two sweeps
    return Scene(wavenumbers, -emitters, receivers, values, np.array(centers))
