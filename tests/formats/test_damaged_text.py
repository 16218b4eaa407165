"""Each parser of text, on seeded damage: it reads the file or refuses it, and never fails."""

import json

import numpy as np
import pytest

from tests.formats.test_fresnel import chamber_file
from tests.formats.test_touchstone import antennas, matrices, multiport
from tests.support.dialects import SCENE, text
from tests.support.instrument_files import damaged_copies, scan
from tests.support.instruments import outcomes, sweeps, zipped

MATRIX = "time_ns," + ",".join(f"{0.02 * n:g}" for n in range(6)) + "\n"
MATRIX += "".join(
    f"{n / 20:g},{','.join(map(str, row))}\n" for n, row in enumerate(scan().T[:20, :6])
)
RING = {"ring.s6p": multiport(matrices()), "ring.csv": antennas()}
BACKSCATTER = {"backscatter": True}
# The files, the one to damage, and the options that they need.
CASES = {
    "table": ({"t": text().encode()}, "t", {}),
    "matrix": ({"t": MATRIX.encode()}, "t", BACKSCATTER | {"wave_speed": 1e8}),
    "fresnel": ({"t": "\n".join(chamber_file([1], np.array([2, 4]))[0]).encode()}, "t", {}),
    "json": ({"t": json.dumps(SCENE.measurement().model_dump()).encode()}, "t", {}),
    "index": (sweeps(), "index.csv", BACKSCATTER),
    "touchstone 1": (sweeps(), "ch0.s1p", BACKSCATTER),
    "touchstone 2": (sweeps(name="ch{}.s2p", ports=2, order="12_21"), "ch0.s2p", BACKSCATTER),
    "multi-port": (RING, "ring.s6p", {}),
    "ports": (RING, "ring.csv", {}),
    "zip": ({"t": zipped(sweeps())}, "t", BACKSCATTER),
}
COPIES = 40


@pytest.mark.parametrize("case", CASES)
def test_a_damaged_file_is_read_or_refused(case):
    files, name, options = CASES[case]
    assert outcomes([files], **options) == {200}
    data = files[name]
    copies = [
        *damaged_copies(data, COPIES),
        *damaged_copies(data, COPIES, within=(min(len(data), 200),)),
    ]
    assert {422} <= outcomes((files | {name: c} for c in copies), **options) <= {200, 413, 422}
