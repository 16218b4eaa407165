"""The page as a user meets it."""

import io
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from mfmusic.tasks.picture import length_unit
from tests.formats.test_touchstone import ANTENNAS, matrices, multiport
from tests.support import near_scenes as near
from tests.support.instruments import sweeps
from tests.support.service import running_service
from tests.web.steps import (
    download,
    drop,
    locate,
    plot_of,
    positions_on,
    read_again,
    submit,
    upload,
)

POSITIONS = np.array([[2.5, 1.0], [-1.0, -3.0]])  # No mirror or swap of axes maps one to either.
WAVENUMBERS = np.arange(1, 17) * np.pi / 10
ANGLES = np.array([10, 47, 95, 130, 170, 250])
RECEIVERS = np.column_stack([np.cos(np.radians(ANGLES)), np.sin(np.radians(ANGLES))])
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
KEY = "schlüssel-of-the-tests"


def far_field(positions, wavenumbers=WAVENUMBERS):
    """[J][K], without noise, of points under a wave along +x; the first is the strongest."""
    paths = ([1, 0] - RECEIVERS) @ positions.T
    waves = np.exp(1j * paths[:, None, :] * wavenumbers[:, None])
    return wavenumbers**2 * (waves @ 0.7 ** np.arange(len(positions)))


def table_in_hertz():
    """For a wave speed of 343, with exp(+iwt). The file says neither."""
    rows = [
        f"{k * 343 / (2 * np.pi)},{angle},0,{value.real},{-value.imag}"
        for angle, channel in zip(ANGLES, far_field(POSITIONS), strict=True)
        for k, value in zip(WAVENUMBERS, channel, strict=True)
    ]
    header = "frequency_hz,receiver_azimuth_deg,incident_azimuth_deg,real,imag"
    return "\n".join([header, *rows])


def job_body(positions, wavenumbers=WAVENUMBERS, **fields):
    values = far_field(positions, wavenumbers)
    measurement = {
        "wavenumbers": wavenumbers.tolist(),
        "receiver_directions": RECEIVERS.tolist(),
        "incident_directions": [[1, 0]],
        "far_field": {"real": values.real.tolist(), "imag": values.imag.tolist()},
    }
    return {"measurement": measurement, "region": {"radius": 5}, **fields}


def surface_in(plot):
    """[row][column]: only the isosurface is teal."""
    return plot[..., 1] - plot[..., 0] > 40


def test_an_uploaded_file_gives_its_positions(visit):
    with visit() as page:
        upload(page, "scene.json", json.dumps(job_body(POSITIONS)))
        expect(page.get_by_label("Radius")).to_have_value("5")
        locate(page)
        np.testing.assert_allclose(positions_on(page, 2), POSITIONS, atol=1e-4)
        expect(page.locator("#job-title")).to_have_text("scene.json")


def test_what_a_file_leaves_unsaid_is_asked_for(visit):
    with visit(tolerated=["422"]) as page:
        upload(page, "sweep.csv", table_in_hertz())
        answers = {"wave_speed": "343,0", "time_convention": "exp(+iwt)"}
        while answers:
            expect(page.locator("#reading .warning")).to_be_visible()
            for control in page.locator("#asked-options [name]").all():
                if answer := answers.pop(control.get_attribute("name"), None):
                    (control.select_option if "exp" in answer else control.fill)(answer)
            read_again(page)
        page.get_by_label("Radius").fill("5")
        locate(page)
        np.testing.assert_allclose(positions_on(page, 2), POSITIONS, atol=1e-4)


def test_answers_are_offered_for_the_next_file_and_count_once_confirmed(visit):
    with visit(tolerated=["422"]) as page:
        upload(page, "first.csv", table_in_hertz())
        page.get_by_label("Material", exact=True).select_option("air")
        page.get_by_label("Time convention").select_option("exp(+iwt)")
        read_again(page)
        expect(page.locator("#reading")).to_contain_text("wave speed 343")
        page.reload()
        upload(page, "second.csv", table_in_hertz())
        expect(page.locator("#recalled")).to_be_visible()
        expect(page.get_by_label("Wave speed")).to_have_value("air")
        expect(page.get_by_label("Radius")).to_be_disabled()
        read_again(page)
        expect(page.locator("#reading")).to_contain_text("wave speed 343, exp(+iwt)")


def test_columns_are_mapped_and_their_meanings_remembered(visit):
    header, rows = table_in_hertz().split("\n", 1)
    titles = ["Takt", "Empfang", "Sendung", MARKUP, "Zweiter"]
    table = f"{','.join(titles)}\n{rows}"
    with visit(tolerated=["422"]) as page:
        upload(page, "own.csv", table)
        for title, name in zip(titles, header.split(","), strict=True):
            page.get_by_label(title, exact=True).select_option(name)
        assert page.locator("main img, main b").count() == 0
        read_again(page)
        page.get_by_label("Wave speed").fill("343")
        page.get_by_label("Time convention").select_option("exp(+iwt)")
        read_again(page)
        page.get_by_label("Radius").fill("5")
        locate(page)
        np.testing.assert_allclose(positions_on(page, 2), POSITIONS, atol=1e-4)

        upload(page, "next.csv", table)
        expect(page.locator("#job")).to_be_hidden()  # It was the other file's result.
        expect(page.locator("#recalled")).to_be_visible()
        expect(page.get_by_label("Takt", exact=True)).to_have_value("frequency_hz")


def test_the_antennas_of_a_multiport_file_are_typed_in(visit):
    rows = [f"{port} {x:.6f} {y:.6f}" for port, (x, y) in enumerate(ANTENNAS, 1)]
    with visit(tolerated=["422"]) as page:
        upload(page, "ring.s6p", multiport(matrices()).decode())
        page.locator("#antenna-table").fill("\n".join(rows))
        with page.expect_response("**/v1/measurements*") as reply:
            read_again(page)
        read = reply.value.json()["measurement"]["receiver_positions"]
        expect(page.get_by_label("Radius")).to_be_enabled()
    np.testing.assert_allclose(np.unique(read, axis=0), np.unique(ANTENNAS, axis=0), atol=1e-6)


def test_a_stored_job_is_run_again_in_a_box_behind_a_proxy(visit, http, service_url):
    job = submit(http, job_body(POSITIONS, label="stored", music={"hankel_bound": 6}))

    def forward(route):
        assert route.request.url.startswith(f"{service_url}/lab/")
        route.fulfill(response=route.fetch(url=route.request.url.replace("/lab/", "/", 1)))

    with visit() as page:
        expect(page.locator(f"#open-{job}")).to_be_visible()
        page.route("**/*", forward)
        page.goto(f"{service_url}/lab/#job={job}")
        expect(page.locator("#profiles-caption")).to_contain_text("did not keep what the fit left")
        page.get_by_role("button", name="Run again with another region").click()
        expect(page.get_by_label("Radius")).to_have_value("5")
        page.get_by_text("Box", exact=True).click()
        page.get_by_label("Lower corner").fill("-2, -4")
        page.get_by_label("Upper corner").fill("3 2")
        page.get_by_role("button", name="Locate scatterers").click()
        expect(page.locator("#fit")).to_contain_text("Search box")
        expect(page.locator("#left")).to_be_visible()
        np.testing.assert_allclose(positions_on(page, 2), POSITIONS, atol=1e-4)
        again = http.get(f"/v1/jobs/{page.url.partition('#job=')[2]}/request").json()
        page.unroute_all(behavior="ignoreErrors")
    assert again["region"] == {"lower": [-2, -4], "upper": [3, 2]}
    assert (again["label"], again["music"]) == ("stored", {"hankel_bound": 6})


def test_the_page_names_the_unit_that_the_png_does(visit):
    speeds = [1, 343, 1125, 1480, 5900, 34300, 1.48e6, 1.2e8, 3e8, 2.998e10, 2.998e11]
    script = """async (speeds) => {
      const { unitOf } = await import("./static/survey.js");
      return speeds.map((wave_speed) => unitOf({ wave_speed }));
    }"""
    with visit() as page:
        units = page.evaluate(script, speeds)
    assert units == [
        length_unit(SimpleNamespace(wave_speed=speed, layers=None)) for speed in speeds
    ]


def test_the_heat_map_is_brightest_at_the_scatterer(visit, http):
    job = submit(http, job_body(POSITIONS[:1], grid={"points_per_axis": 201}))
    with visit(job=job) as page:
        expect(page.locator("#result")).to_be_visible()
        plot = plot_of(page)
    coloured = np.ptp(plot, axis=2) > 30  # Unlike the axes and their labels.
    rows = np.flatnonzero(coloured.mean(axis=1) > 0.4)
    top, side = rows[0], rows[-1] - rows[0] + 1
    left = np.flatnonzero(coloured.mean(axis=0) > 0.4)[0]
    square = plot[top : top + side, left : left + side]
    brightness = np.where(square[..., 1] > square[..., 2] + 30, square[..., 1], 0)  # Not white.
    row, column = np.argwhere(brightness == brightness.max()).mean(axis=0) + 0.5
    seen = [10 * column / side - 5, 5 - 10 * row / side]
    np.testing.assert_allclose(seen, POSITIONS[0], atol=0.05)  # One step of the grid.


def test_the_isosurface_follows_the_slider_the_pointer_and_the_keys(visit):
    with visit() as page:
        page.get_by_role("button", name="Example 1").click()
        locate(page)
        assert positions_on(page, 3).shape == (3, 3)
        opening = surface_in(plot_of(page))
        for _ in range(8):
            page.get_by_role("slider").press("ArrowLeft")
        lower = surface_in(plot_of(page))
        assert lower.sum() > opening.sum() > 0
        assert lower[opening].all()

        page.locator("#plot").drag_to(page.locator("#plot"), target_position={"x": 150, "y": 250})
        assert surface_in(plot_of(page))[lower].mean() < 0.5
        page.get_by_role("button", name="Reset view").click()
        page.locator("#plot").press("+")
        assert surface_in(plot_of(page)).sum() / lower.sum() == pytest.approx(1.15**2, rel=0.1)


def test_the_surface_of_a_point_is_a_sphere_about_it(visit):
    script = """async (centre) => {
      const { surfaceNet } = await import("./static/plot/surface-nets.js");
      const axes = [20, 24, 28].map((n) => Array.from(Array(n + 1), (_, i) => 2 * i / n - 1));
      const values = axes[0].flatMap((x) => axes[1].flatMap((y) => axes[2].map(
        (z) => 1 / Math.hypot(x - centre[0], y - centre[1], z - centre[2]))));
      return surfaceNet({ axes, shape: axes.map((axis) => axis.length), values }, 2, 1e5);
    }"""
    centre = [0.31, -0.12, 0.23]
    with visit() as page:
        mesh = page.evaluate(script, centre)
    offsets = np.array(mesh["points"]) - centre
    np.testing.assert_allclose(np.linalg.norm(offsets, axis=1), 0.5, atol=0.01)
    np.testing.assert_allclose(mesh["normals"], offsets / 0.5, atol=0.05)
    assert len(mesh["triangles"]) / 3 == 2 * len(offsets) - 4  # Euler: closed, with no handle.


def test_markup_shows_as_text_and_a_job_can_be_deleted(visit, http):
    with visit(width=380) as page:
        upload(page, f"{MARKUP.partition('<b>')[0]}.json", json.dumps(job_body(POSITIONS)))
        expect(page.locator("#reading")).to_contain_text("<img src=x")
        page.get_by_label("Label", exact=True).fill(MARKUP)
        locate(page)
        expect(page.locator("#job-title")).to_have_text(MARKUP)
        expect(page.locator("#jobs .name").first).to_have_text(MARKUP)
        assert page.locator("main img, main b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 380

        job = page.url.partition("#job=")[2]
        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name=f"Delete {MARKUP}").click()
        expect(page.locator("#jobs")).not_to_contain_text(MARKUP)
        expect(page.locator("#job")).to_be_hidden()
    assert http.get(f"/v1/jobs/{job}").status_code == 404


def test_jobs_without_a_picture_or_a_result_say_why(visit, http):
    uneven = WAVENUMBERS * (1 + 0.03 * np.sin(np.arange(16) ** 2))
    cases = {
        "asked for no grid": job_body(POSITIONS),
        "allows no MUSIC indicator": job_body(POSITIONS, uneven, grid={}),
        "No scatterer found": job_body(POSITIONS, scatterer_count=0, grid={}),
        "The job failed": job_body(POSITIONS, uneven, method="music"),
    }
    jobs = {text: submit(http, body) for text, body in cases.items()}
    with visit() as page:
        for text, job in jobs.items():
            page.locator(f"#open-{job}").click()
            expect(page.locator("#job").get_by_text(text)).to_be_visible()


def test_a_keyed_service_is_used_until_it_goes_down(visit):
    settings = {"MFMUSIC_API_KEY": KEY, "MFMUSIC_MAX_INLINE_GRID_POINTS": "1000"}
    with (
        running_service(env=settings) as service,
        visit(service.url, tolerated=["401", "ERR_CONNECTION"]) as page,
    ):
        replies = []
        page.on("response", lambda response: replies.append((response.url, response.status)))
        for key in ["wrong", KEY]:
            page.get_by_role("dialog").locator("input").fill(key)
            page.keyboard.press("Enter")
            if key != KEY:
                expect(page.get_by_role("dialog")).to_contain_text("refused that key")
        page.get_by_role("button", name="Three discs").click()
        locate(page)
        page.reload()
        expect(page.locator("#caption")).to_contain_text("I1 on 301")  # It came as a file.
        expect(page.locator("#left")).to_be_visible()
        profiles = f"{service.url}/page/jobs/{page.url.partition('#job=')[2]}/profiles"
        assert page.request.get(profiles).status == 401
        assert not any("of-the-tests" in url for url, _ in replies)

        page.get_by_label("I2").check(force=True)
        assert np.load(io.BytesIO(download(page, "I2 as NPY"))).shape == (301, 301)
        assert b"<VTKFile" in download(page, "I2 as VTI")
        found = [
            body["position"] for body in json.loads(download(page, "Result JSON"))["scatterers"]
        ]
        np.testing.assert_allclose(sorted(found), [[-2, 3], [-0.5, -2.5], [2.5, 1.5]], atol=0.05)

        page.get_by_role("button", name="Example 2").click()
        expect(page.get_by_label("Radius")).to_be_enabled()
        page.get_by_text("Count, method").click()
        page.get_by_label("Points per axis").fill("401")
        page.get_by_role("button", name="Locate scatterers").click()
        page.get_by_role("button", name="Cancel", exact=True).click()
        expect(page.locator("#job-status")).to_have_text("Cancelled")

        service.process.terminate()
        service.process.wait()
        page.get_by_role("button", name="Example 1").click()
        expect(page.locator("#offline")).to_be_visible()


def test_a_dropped_folder_keeps_its_paths(visit, tmp_path):
    files = sweeps(name="{}/sweep.s1p", columns={"incident_azimuth_deg": "0"})
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    with visit() as page:
        drop(page, tmp_path)
        expect(page.locator("#reading")).to_contain_text("2-D, 6 channels, 16 frequencies")


def test_a_file_of_traces_is_searched_in_its_own_box(visit):
    with visit() as page:
        upload(page, "traces.json", json.dumps(near.request_of(near.traces())))
        expect(page.locator("#reading")).to_contain_text("15 channels, traces of 600 samples")
        page.click("#more-options summary")
        page.select_option("#method", "music")
        locate(page)
        np.testing.assert_allclose(positions_on(page, 2)[0], near.BODY, atol=1e-4)
        expect(page.locator("#result")).to_contain_text("Search box")


def test_the_backprojection_on_a_plane_is_drawn_flat(visit, http):
    job = submit(http, near.plane_request(grid={"indicators": ["backprojection"]}))
    with visit(job=job) as page:
        expect(page.locator("#caption")).to_contain_text("the dashed line is the region")
        expect(page.get_by_role("button", name="backprojection as NPY")).to_be_visible()


def test_the_verdict_leads_and_the_notes_are_folded(visit, http):
    body = job_body(POSITIONS, scatterer_count=2, music={"hankel_bound": 3}, grid={})
    with visit(job=submit(http, body)) as page:
        expect(page.locator("#result > :first-child strong")).to_have_text("Trusted.")
        note = page.locator("#notes .notice", has_text="Too few frequencies for count")
        expect(note).to_be_hidden()
        page.locator("#notes summary").click()
        expect(note).to_be_visible()
    with visit(job=submit(http, body | {"method": "music"})) as page:
        expect(page.locator("#verdict strong")).to_have_text("Not trusted.")
        expect(page.locator("#warnings")).to_contain_text("Too few frequencies for count")


def test_a_job_of_the_first_release_opens_and_is_not_called_trusted(visit, tmp_path):
    stored = Path(__file__).parents[1] / "jobs" / "version-1"
    shutil.copytree(stored / "grids", tmp_path / "grids")
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as db:
        db.executescript((stored / "jobs.sql").read_text())
    (job,) = (stored / "grids").iterdir()
    with (
        running_service(env={"MFMUSIC_DATA_DIR": str(tmp_path)}) as service,
        visit(service.url, job=job.name) as page,
    ):
        expect(page.locator("#verdict strong")).to_have_text("No warnings.")
        np.testing.assert_allclose(positions_on(page, 2), [[1, -2]], atol=0.01)
        expect(page.locator("#measured")).to_be_visible()
        expect(page.locator("#left")).to_be_hidden()
