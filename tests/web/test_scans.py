"""A scan on the page: its first picture, its medium, a dragged region, and what was found."""

import csv
import io
import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.instrument_files import BARS, dzt, scan
from tests.support.site_results import BODIES, site_request, site_result
from tests.web.steps import (
    download,
    drag,
    drop,
    locate,
    plot_of,
    positions_on,
    read_again,
    submit,
    typed_box,
    upload,
)
from tests.web.test_page import POSITIONS, job_body

ORANGE, GREY, BLUE, PINK = (255, 149, 82), (213, 220, 225), (143, 216, 255), (249, 168, 224)


def pixels_in(plot, colour, tolerance=8):
    """[n][2], as (column, row)."""
    return np.argwhere(np.abs(plot - colour).max(axis=2) <= tolerance)[:, ::-1]


def show(page, http, result, request):
    """Open a real job whose documents are replaced on their way to the page."""
    job = submit(http, job_body(POSITIONS, method="music"))
    fields = {"status": "succeeded", "result": json.loads(result.model_dump_json())}
    document = http.get(f"/v1/jobs/{job}").json() | fields
    page.route(f"**/v1/jobs/{job}", lambda route: route.fulfill(json=document))
    body = request.model_dump_json(exclude_none=True)
    page.route(f"**/v1/jobs/{job}/request", lambda route: route.fulfill(body=body))
    page.route("**/profiles", lambda route: route.fulfill(status=404))
    page.evaluate("(job) => (location.hash = `job=${job}`)", job)
    expect(page.locator("#caption")).to_contain_text("Shown is backprojection")


def test_a_dropped_radar_file_gives_its_numbered_bars_in_one_click(visit, tmp_path):
    (tmp_path / "line.DZT").write_bytes(dzt(scan()))
    with visit() as page:
        drop(page, tmp_path / "line.DZT")
        expect(page.locator("#raw")).to_be_visible()
        locate(page)
        expect(page.locator("#verdict strong")).to_have_text("Trusted.")
        np.testing.assert_allclose(positions_on(page, 2), BARS, atol=0.008)
        expect(page.locator("#scatterers tbody tr > :first-child")).to_have_text(["1", "2"])
        expect(page.locator("#caption")).to_contain_text("Shown is backprojection")
        marks = pixels_in(plot_of(page), ORANGE, 2)
        is_left = marks[:, 0] < (marks[:, 0].min() + marks[:, 0].max()) / 2
        assert np.median(marks[is_left, 1]) < np.median(marks[~is_left, 1]) - 20  # Depth runs down.


def test_a_box_dragged_round_a_hyperbola_gives_its_body(visit):
    with visit() as page:
        page.get_by_role("button", name="Radar scan").first.click()
        expect(page.locator("#raw")).to_be_visible()
        # The first white of the picture is the top of the shallowest bar's hyperbola.
        plot = plot_of(page, "#raw")[15:-60, 80:-80]
        white = pixels_in(plot, (255, 250, 248), 15)
        apex = white[white[:, 1] == white[:, 1].min()].mean(axis=0) + np.array([80, 15])
        drag(page, "#raw", apex - 40, apex + 40)
        lower, upper = typed_box(page)
        assert (lower + upper) / 2 == pytest.approx([0.24, 0.115], abs=0.015)

        page.get_by_label("Label", exact=True).fill("=1+1")
        locate(page)
        np.testing.assert_allclose(positions_on(page, 2), [[0.24, 0.12]], atol=0.003)
        text = download(page, "Positions as CSV").decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["file"], float(row["x"])) == ("'=1+1", pytest.approx(0.24, abs=0.003))


def test_traces_are_drawn_before_the_speed_is_known_and_take_it_in_any_form(visit):
    document = site_request().model_dump(exclude_none=True)["measurement"]
    del document["wave_speed"], document["layers"]
    with visit(tolerated=["422"]) as page:
        upload(page, "scan.json", json.dumps(document))
        expect(page.locator("#raw-caption")).to_contain_text("Answer the questions")
        expect(page.locator("#locate")).to_be_disabled()
        for control, text, said in [
            (page.get_by_label("Permittivity").fill, "4..6,25", "wave speed 1.2e8 to 1.5e8"),
            (page.get_by_label("Wave speed").fill, "1400..1500", "wave speed 1400 to 1500"),
            (page.get_by_label("Material", exact=True).select_option, "water", "wave speed 1480"),
        ]:
            control(text)
            read_again(page)
            expect(page.locator("#reading")).to_contain_text(said)
        page.get_by_text("Speed, material and layers").click()
        page.get_by_label("Layers").fill("2700@0.01\nsteel")
        read_again(page)
        expect(page.locator("#reading")).to_contain_text(
            "then 2700 from depth 0.01, then 5600 to 6050 from a depth to be found"
        )


def test_depth_runs_down_past_the_interface_the_bodies_and_the_wall(visit, http):
    with visit(tolerated=["404"]) as page:
        show(page, http, site_result(), site_request())
        expect(page.locator("#scatterers tbody tr").last).to_contain_text("7.5doubted")
        expect(page.locator("#medium")).to_contain_text("Layer 1 speed (m/s)5912 ± 12")
        expect(page.locator("#medium")).to_contain_text("Reflector 1 depth (m)0.036")
        expect(page.locator("#medium")).to_contain_text("Reflector 1 echo height42%")
        expect(page.locator("#fit")).to_contain_text("(0, 0.005) to (0.06, 0.04)")
        plot = plot_of(page)
        interface, wall = (np.median(pixels_in(plot, c, 30)[:, 1]) for c in (BLUE, PINK))
        sound, doubted = (np.median(pixels_in(plot, c, 2), axis=0) for c in (ORANGE, GREY))
        assert interface < sound[1] < doubted[1] < wall

        page.locator("#plot-view").get_by_text("Mark a region").click()
        drag(page, "#plot", [sound[0] - 50, interface], [sound[0] + 30, wall])
        lower, upper = typed_box(page)
        assert (lower[1], upper[1]) == pytest.approx((0.0106, 0.036), abs=5e-4)
        assert lower[0] < BODIES[0][0] < upper[0] < BODIES[1][0]
        expect(page.locator("#locate")).to_be_enabled()


def test_a_long_scan_is_zoomed_and_moved(visit, http):
    bodies = [[x, 0.02] for x in np.arange(0.02, 3, 0.02)]

    def in_view():
        page.locator("#plot-view").get_by_text("Mark a region").click()
        size = page.locator("#plot").bounding_box()
        drag(page, "#plot", [2, 2], [size["width"] - 2, size["height"] - 2])
        page.locator("#plot-view").get_by_text("Move").click()
        return typed_box(page)[:, 0]

    with visit(tolerated=["404"]) as page:
        show(page, http, site_result(bodies, 3, (3000, 21)), site_request(3))
        assert in_view() == pytest.approx([0, 3], abs=0.02)
        for _ in range(4):
            page.get_by_role("button", name="Zoom in").click()
        first, last = in_view()
        assert (first, last) == pytest.approx(1.5 + np.array([-3, 3]) / 32, abs=0.003)
        drag(page, "#plot", [500, 120], [200, 120])
        shift = in_view() - [first, last]
        width = page.locator("#plot").bounding_box()["width"]
        assert shift / (last - first) == pytest.approx([300 / width] * 2, rel=0.25)
        page.get_by_role("button", name="Reset view").click()
        assert in_view() == pytest.approx([0, 3], abs=0.02)


def test_gain_brings_out_a_weak_echo_and_notes_name_the_fields(visit, tmp_path):
    traces = scan(direct=0) * np.where(np.arange(192) < 110, 1, 0.02)
    (tmp_path / "line.DZT").write_bytes(dzt(traces.round()))

    def deep_contrast():
        return plot_of(page, "#raw")[-160:-60, 80:-80].std()

    with visit() as page:
        drop(page, tmp_path / "line.DZT")
        expect(page.locator("#file-facts")).to_contain_text("“Permittivity”")
        plain = deep_contrast()
        page.get_by_label("Automatic gain").check()
        assert deep_contrast() > 10 * plain
