import numpy as np
import pytest

from mfmusic.errors import Refusal
from tests.support.dialects import SPEED, assert_is_scene, joined, read_bytes
from tests.support.scenes import Scene
from tests.support.shared_data import DATA, FRESNEL_CENTERS, fresnel_scene, needs_shared_data

BODY = np.array([0.02, -0.045])
HEADER = ["# A rod, 2001", "Frequencies: 4", "36 49 4", "", "freq real imag", *["#"] * 5]


def unit(degrees):
    return np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], axis=-1)


def chamber_file(views, gigahertz):
    """The rows for a thin rod between distant line antennas, and its true far field."""
    k = 2e9 * np.pi * np.array(gigahertz) / SPEED
    emitters = np.repeat(views, 49)
    receivers = (2 * (emitters - 1) + np.tile(np.arange(12, 61), len(views))) % 72 + 1
    towards_emitter, towards_receiver = unit(10 * (emitters - 1)), unit(5 * (receivers - 1))
    far_field = np.exp(-1j * np.outer((towards_emitter + towards_receiver) @ BODY, k))

    def green(distance):
        return np.exp(1j * k * distance + 0.25j * np.pi) / np.sqrt(8 * np.pi * k * distance)

    gain = (emitters[:, None] + 2j) * np.exp(0.01j * k)
    across = np.linalg.norm(0.72 * towards_emitter - 0.76 * towards_receiver, axis=1)
    direct = gain * green(across[:, None])
    total = direct + gain * green(0.72) * far_field * green(0.76)
    rows = [
        f"{emitter:3} {receiver:4} {frequency:4}"
        + "".join(f" {z.real: .12E} {-z.imag: .12E}" for z in (total[j, n], direct[j, n]))
        for j, (emitter, receiver) in enumerate(zip(emitters, receivers, strict=True))
        for n, frequency in enumerate(gigahertz)
    ]
    return rows, Scene(k, -towards_emitter, towards_receiver, far_field, BODY[None])


@pytest.mark.parametrize("header", [[], HEADER])
@pytest.mark.parametrize(
    ("views", "gigahertz"),
    [([1, 2], range(1, 9)), ([36], range(2, 17, 2)), ([30, 7, 19], [4, 8, 12, 16])],
)
def test_any_views_and_frequencies_give_the_far_field(header, views, gigahertz):
    rows, scene = chamber_file(views, gigahertz)
    upload = read_bytes(joined(header + rows, "\r\n"))
    assert (upload.format, upload.warnings) == ("fresnel", [])
    assert_is_scene(upload.measurement, scene)


def test_a_file_that_went_through_a_spreadsheet_is_read():
    rows, scene = chamber_file([5], [4, 8])
    saved = joined(";".join(row.split()).replace(".", ",") for row in reversed(rows))
    assert_is_scene(read_bytes(saved.encode("utf-16")).measurement, scene)


@pytest.mark.parametrize(
    ("edit", "options", "words"),
    [
        (lambda rows: rows[:-1], {}, "8 GHz for emitter 1, receiver 61"),
        (lambda rows: rows[:48] + rows[50:], {}, "receiver 37, opposite"),
        (lambda rows: [*rows, "1 301 4 1 1 1 1"], {}, "only that of 2001"),
        (lambda rows: [*rows, "1 2 4 1 1 1 1"], {}, "within 60 degrees"),
        (lambda rows: [*rows, "1 20 4 1 x 1 1"], {}, "row 99, column 5"),
        (list, {"sample_rate_hz": 1e9}, "no traces, so .*--sample-rate-hz"),
    ],
)
def test_a_fault_is_named(edit, options, words):
    with pytest.raises(Refusal, match=words):
        read_bytes(joined(edit(chamber_file([1], [4, 8])[0])), **options)


@needs_shared_data
@pytest.mark.parametrize("name", FRESNEL_CENTERS)
def test_the_measured_files_follow_the_published_recipe(name):
    upload = read_bytes((DATA / "fresnel" / name).read_bytes())
    assert_is_scene(upload.measurement, fresnel_scene(name))
