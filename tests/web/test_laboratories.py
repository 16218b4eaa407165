"""From a laboratory's dropped file to a picture whose bright spots are the listed scatterers."""

import numpy as np
import pytest
from playwright.sync_api import expect

from mfmusic.cli import sample_files
from tests.support.shared_data import DATA, FRESNEL_CENTERS, needs_shared_data
from tests.web.steps import bright_spots, drop, locate, positions_on, read_again

ARRAY_MAPPING = {
    "exp_data.raw_scans": "traces",
    "exp_data.array.el_xc": "element_position_x",
    "exp_data.array.el_zc": "element_position_y",
}


def check_picture(page, bodies, lower, upper, tolerance):
    """`tolerance` is about the radius of a body's spot."""
    locate(page)
    expect(page.get_by_role("radio", name="Backprojection")).to_be_checked()
    expect(page.locator("#caption")).to_contain_text("triangles")
    expect(page.locator("#scatterers")).to_contain_text("x (m)")
    expect(page.locator("#left")).to_be_visible()
    listed = positions_on(page, 2)
    assert len(listed) == len(bodies)
    spots = bright_spots(page, lower, upper, len(listed), 3 * tolerance)
    for found in (spots, np.array(bodies)):
        assert np.linalg.norm(listed[:, None] - found, axis=2).min(axis=1).max() < tolerance


def written(name, folder):
    sample = sample_files.SAMPLES[name]()
    sample_files.write(sample, folder)
    return sample


def test_the_turntable(visit, tmp_path):
    sample = written("turntable", tmp_path)
    with visit(tolerated=["422"]) as page:
        drop(page, tmp_path)
        page.locator("#asked-options").get_by_label("Backscatter").select_option("Yes")
        read_again(page)
        page.get_by_label("Radius").fill("0.15")
        check_picture(page, sample.bodies, [-0.15, -0.15], [0.15, 0.15], 0.005)


@pytest.mark.parametrize(
    ("name", "speed", "lower", "upper", "tolerance"),
    [
        ("array", "1480", [-0.01, 0.01], [0.01, 0.027], 0.0007),
        ("scan", "1.2e8", [0, 0.1], [1, 0.42], 0.025),
    ],
)
def test_traces_in_a_box(visit, tmp_path, name, speed, lower, upper, tolerance):
    sample = written(name, tmp_path)
    # Under BRAIN's own names, the array's file would need no mapping.
    content = sample.files[sample.main_file].replace(b"time_data", b"raw_scans")
    (tmp_path / sample.main_file).write_bytes(content)
    with visit(tolerated=["422"]) as page:
        drop(page, tmp_path / sample.main_file)
        if name == "array":
            for variable, meaning in ARRAY_MAPPING.items():
                page.get_by_label(variable, exact=True).select_option(meaning)
            read_again(page)
        page.locator("#asked-options").get_by_label("Wave speed").fill(speed)
        if name == "scan":
            page.locator("#asked-options").get_by_label("Backscatter").select_option("Yes")
        read_again(page)
        expect(page.get_by_label("Radius")).to_be_enabled()
        page.get_by_text("Box", exact=True).click()
        page.get_by_label("Lower corner").fill(str(lower))
        page.get_by_label("Upper corner").fill(str(upper))
        bottom_left, top_right = (lower[0], upper[1]), (upper[0], lower[1])  # Depth runs down.
        check_picture(page, sample.bodies, bottom_left, top_right, tolerance)


@needs_shared_data
def test_the_measured_cylinders(visit):
    name = "twodielTM_8f.txt"
    with visit() as page:
        drop(page, DATA / "fresnel" / name)
        page.get_by_label("Radius").fill("0.1")
        check_picture(page, FRESNEL_CENTERS[name], [-0.1, -0.1], [0.1, 0.1], 0.015)
        page.get_by_label("I1").check(force=True)
        expect(page.locator("#caption")).to_contain_text("Shown is I1")
