"""Positions, traces, matrices, workbooks and folders, against the arrays they were written from."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mfmusic.errors import Refusal
from mfmusic.formats.readers import Source, open_path, read
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions
from tests.support.dialects import IN_AIR, assert_is_scene, columns, joined, read_bytes

WATER = {"wave_speed": 1480, "backscatter": True}
RATE, START, STEP = 2e6, -1e-6, 0.0025
IN_COLUMNS, IN_ROWS = "frequencies-by-channels", "channels-by-frequencies"
TRACES = np.random.default_rng(0).normal(size=(7, 20)).round(4)
FORMS = ("long", "corner", "two labels", "cells", "rows", "titled rows", "blank", "times", "bare")


def rows_of(form, traces=TRACES):
    """The cells of a scan, and the options that this form needs."""
    x = (10 + 1e3 * STEP * np.arange(len(traces))).tolist()  # mm
    t = (1e6 * (START + np.arange(traces.shape[1]) / RATE)).round(6).tolist()  # us
    down = [[time, *row] for time, row in zip(t, traces.T.tolist(), strict=True)]
    across = [[place, *row] for place, row in zip(x, traces.tolist(), strict=True)]
    long = [[place, *pair] for place, *row in across for pair in zip(t, row, strict=True)]
    units = {"length_unit": "mm", "time_unit": "us"}
    timing = {"sample_rate_hz": RATE, "start_time_s": START}
    return {
        "long": ([["x [mm]", "Time (µs)", "Amplitude (V)"], *long], {}),
        "corner": ([["Time (us)", *x], *down], {"length_unit": "mm"}),
        "two labels": ([["x_mm", *x], ["time_us", *[""] * len(x)], *down], {}),
        "cells": ([["t (us)", *(f"x={place} mm" for place in x)], *down], {}),
        "rows": ([["x (mm) \\ t (us)", *t], *across], {}),
        "titled rows": ([["x (mm)", *(f"s{n}" for n in range(len(t)))], *across], timing),
        "blank": ([["", *t], *across], {"layout": IN_ROWS, **units}),
        "times": (
            [["Time (us)", *range(1, len(x) + 1)], *down],
            {"trace_spacing": STEP},
        ),
        "bare": (traces.T.tolist(), {"layout": IN_COLUMNS, "trace_spacing": STEP, **timing}),
    }[form]


def as_csv(rows, delimiter=",", mark="."):
    return joined([delimiter.join(map(str, row)).replace(".", mark) for row in rows])


def as_workbook(*sheets):
    book = openpyxl.Workbook()  # Its own first sheet stays empty.
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def assert_is_scan(measurement, traces=TRACES, first=0.01):
    np.testing.assert_allclose(measurement.traces.values.to_array(), traces, rtol=1e-6)
    assert measurement.traces.sample_rate_hz == pytest.approx(RATE)
    assert measurement.traces.start_time_s == pytest.approx(START)
    positions = [[first + STEP * n, 0] for n in range(len(traces))]
    np.testing.assert_allclose(measurement.receiver_positions, positions, atol=1e-12)


def refusal(data, **options):
    with pytest.raises(Refusal) as caught:
        read_bytes(data, **options)
    return caught.value.problem


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    shape=st.tuples(st.integers(3, 20), st.integers(16, 30)),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", "."), None]),
    seed=st.integers(0, 99),
)
def test_a_scan_comes_back_from_every_form(form, shape, dialect, seed):
    traces = np.random.default_rng(seed).normal(size=shape).round(4)
    rows, options = rows_of(form, traces)
    data = as_csv(rows, *dialect) if dialect else as_workbook(rows)
    measurement = read_bytes(data, **WATER, **options).measurement
    assert_is_scan(measurement, traces, 0 if "trace_spacing" in options else 0.01)


@pytest.mark.parametrize("form", FORMS)
def test_a_sheet_may_begin_at_b2(form):
    rows, options = rows_of(form)
    data = as_workbook([[], *([None, *row] for row in rows)])
    measurement = read_bytes(data, **WATER, **options).measurement
    assert_is_scan(measurement, first=0 if "trace_spacing" in options else 0.01)


def test_what_a_matrix_leaves_open_is_asked_for():
    bare = as_csv(rows_of("bare")[0])
    everything = ["layout", "trace_spacing", "wave_speed", "sample_rate_hz", "backscatter"]
    assert [error.field for error in refusal(bare).errors] == everything
    missing = refusal(bare, layout=IN_COLUMNS, **WATER).errors
    assert [error.field for error in missing] == ["trace_spacing", "sample_rate_hz"]
    # The title may be that of the column below it, or of the row beside it.
    either = as_csv(rows_of("rows")[0]).replace(" \\ t (us)", "")
    assert refusal(either, **WATER).errors[0].field == "layout"
    numbered = as_csv(rows_of("times")[0])
    assert refusal(numbered, **WATER).errors[0].field == "trace_spacing"


@pytest.mark.parametrize(
    ("form", "row", "column", "cell", "words"),
    [
        ("long", 1, 0, "n/a", "row 2, column 1"),
        ("corner", 1, 0, "NaN", "row 2, column 1"),
        ("corner", -1, 3, "n/a", "row 21, column 4"),
        ("corner", 0, 3, "n/a", "'n/a'"),
        ("corner", 0, 0, "Zeit", "'Zeit'"),
        ("two labels", 0, 0, "Weg in Zoll", "'Weg in Zoll'"),
        ("bare", 0, 0, "NaN", "'NaN'"),
        ("bare", 0, -1, "", "row 1, column 7"),
    ],
)
def test_a_damaged_cell_of_a_scan_is_named(form, row, column, cell, words):
    rows, options = rows_of(form)
    rows[row][column] = cell
    assert words in refusal(as_csv(rows), **WATER, **options).detail


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Re(S21),Im(S21)", "0,10"),
        ("S21 (dB),S21 (deg)", "20,90"),
        ("|S21|,Phase S21 (°)", "10,90"),
        ("db:Trc1_S21,ang:Trc1_S21", "20,90"),
        ("S21 Log Mag(dB),S21 Phase(rad)", f"20,{np.pi / 2}"),
        ("S11 real,S11 imag,S21 real,S21 imag", "1,1,0,10"),
    ],
)
def test_titles_as_people_write_them(titles, cells):
    rows = [f"{f},{x},0,-30,40,{cells}" for x in (0, 1) for f in (2, 3)]
    data = joined([f"Freq (GHz),Rx x [cm],Rx y [cm],Tx x [mm],Tx y [mm],{titles}", *rows])
    upload = read_bytes(data, parameter="S21", **IN_AIR)
    np.testing.assert_allclose(upload.measurement.far_field.to_array(), 10j, atol=1e-12)
    np.testing.assert_allclose(upload.measurement.receiver_positions, [[0, 0], [0.01, 0]])
    np.testing.assert_allclose(upload.measurement.emitter_positions, [[-0.03, 0.04]])
    assert upload.summary == "S21"


def test_a_refusal_lists_the_columns_and_a_mapping_settles_it():
    body = "2,0,1,2\n3,0,3,4\n2,90,5,6\n3,90,7,8\n"
    data = f"Sweep (GHz),Winkel,I,Q\n{body}"
    problem = refusal(data, backscatter=True, **IN_AIR)
    assert list(problem.file_holds) == ["Sweep (GHz)", "Winkel", "I", "Q"]
    names = ["receiver_azimuth_deg", "frequency_hz", "real", "imag"]
    assert [error.field for error in problem.errors] == [f"mapping.{name}" for name in names]
    by_title = dict(zip(names, ["winkel", "Sweep (GHz)", "I", "Q"], strict=True))
    by_number = {"frequency_ghz": "1", "receiver_azimuth_deg": "2", "real": "3", "imag": "4"}
    for text, mapping in ((data, by_title), (data, by_number), (body, by_number)):
        measurement = read_bytes(text, backscatter=True, mapping=mapping, **IN_AIR).measurement
        assert measurement.frequencies_hz == [2e9, 3e9]
        assert measurement.far_field.to_array().tolist() == [[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]
    assert "no columns are titled" in refusal(data, mapping=by_title | {"imag": "U"}).detail


def test_vague_titles_give_way_to_the_receivers_own():
    data = "k,rx_x,rx_y,Angle (deg),x (mm),Time,re,im\n1,0,1,7,5,12:00,1,1\n2,0,1,7,5,12:01,1,1\n"
    upload = read_bytes(data, backscatter=True)
    assert upload.measurement.receiver_directions == [[0, 1]]
    assert "'Angle (deg)', 'x (mm)', 'Time'" in upload.warnings[0].message


def test_a_receivers_components_stay_a_direction_with_a_warning():
    data = "k,receiver_x (m),receiver_y (m),re,im\n1,0,2,1,1\n2,0,2,1,1\n"
    upload = read_bytes(data, backscatter=True)
    assert upload.measurement.receiver_directions == [[0, 1]]
    assert [warning.code for warning in upload.warnings] == ["positions_read_as_directions"]


@pytest.mark.parametrize("write", [lambda rows: as_csv(rows).encode(), as_workbook])
def test_an_index_of_traces_with_positions_paths_and_a_background(write):
    (_, *body), _ = rows_of("corner")
    files = {
        f"{n}.csv": as_csv([["Time (us)", "CH1"], *([row[0], row[n + 1]] for row in body)]).encode()
        for n in range(len(TRACES))
    }
    index = [[name, 10 + 2.5 * n, 3, "0.csv"] for n, name in enumerate(files)]
    files["index.xlsx"] = write([["Name", "x (mm)", "path_mm", "background_file"], *index])
    options = ReadOptions(mapping={"file": "Name", "trace": "CH1"}, **WATER)
    measurement = read(Source.from_upload(files, Limits()), options, Limits()).measurement
    assert_is_scan(measurement)
    np.testing.assert_allclose(measurement.extra_path, 0.003)
    np.testing.assert_allclose(measurement.background.to_array()[3], TRACES[0], rtol=1e-6)


def test_a_workbook_gives_its_first_table_and_names_the_others():
    table = columns()
    rows = [list(table), *np.column_stack(list(table.values())).tolist()]
    upload = read_bytes(as_workbook([["Notes"]], [["Run 7"], [], *rows], rows[:3]))
    assert_is_scene(upload.measurement)
    assert [warning.code for warning in upload.warnings] == ["ignored_sheets"]
    rows[4][0] = "n/a"
    assert "row 5, column 1" in refusal(as_workbook(rows)).detail


def test_a_workbook_may_not_inflate_beyond_the_limit():
    limits = Limits(max_body_bytes=100_000)
    padded = io.BytesIO(as_workbook([[1]]))
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    far_cells = as_workbook([{"XFD": 1}] * 20)
    for data in (padded.getvalue(), far_cells):
        assert len(data) < limits.max_body_bytes
        assert "expands" in refusal(data, limits=limits).detail


def test_a_folder_gives_its_one_measurement(tmp_path):
    options, limits = ReadOptions(), Limits()
    (tmp_path / "notes.txt").write_text("Measured on Monday.")
    with pytest.raises(Refusal, match="no measurement"):
        open_path(tmp_path, options, limits)
    (tmp_path / "a.csv").write_text(as_csv(rows_of("long")[0]))
    assert open_path(tmp_path, options, limits).name == "a.csv"
    (tmp_path / "b.npz").touch()
    with pytest.raises(Refusal, match=r"2 measurements; name one of them\n  a.csv\n  b.npz"):
        open_path(tmp_path, options, limits)
    (tmp_path / "index.csv").write_text("file,azimuth_deg\na.csv,0\n")
    assert open_path(tmp_path, options, limits).name == "index.csv"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("gap", "dead"), [("NaN", 0), ("NaN", 3), ("", 3)])
def test_a_dead_trace_is_kept_as_nan(form, gap, dead):
    traces = TRACES.copy()
    traces[dead] = np.nan
    rows, options = rows_of(form, traces)
    rows = [[gap if cell != cell else cell for cell in row] for row in rows]
    measurement = read_bytes(as_csv(rows), **WATER, **options).measurement
    assert_is_scan(measurement, traces, 0 if "trace_spacing" in options else 0.01)


def test_a_row_may_be_a_long_trace():
    traces = np.random.default_rng(0).normal(size=(3, 8000))
    options = {"layout": IN_ROWS, "trace_spacing": STEP, "sample_rate_hz": RATE}
    measurement = read_bytes(as_csv(traces.tolist()), **options, **WATER).measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), traces)


def test_a_bad_first_position_is_shown_beside_a_good_one():
    text = "time_ns,#REF!,0.02,0.04,0.06,0.08,0.1,0.12\n"
    text += "".join(f"{n},{','.join(map(str, row))}\n" for n, row in enumerate(TRACES.T))
    with pytest.raises(Refusal, match=r"mixes '0\.02' with cells such as '#REF!'"):
        read_bytes(text.encode(), **WATER)
