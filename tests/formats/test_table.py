import io
import json
import zipfile

import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.readers import Source
from mfmusic.limits import Limits
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client import ReconstructionRequest
from tests.support.dialects import (
    IN_AIR,
    SCENE,
    SPEED,
    assert_is_scene,
    columns,
    joined,
    lines,
    read_bytes,
    table_dialects,
    text,
    with_comma,
)
from tests.support.scenes import point_scene, worst_error

DIALECTS = table_dialects()
HEADER = "wavenumber,receiver_azimuth_deg,real,imag"
SMALL = f"{HEADER}\n1,0,0.5,2\n2,0,3,4\n1,90,5,6\n2,90,7,8\n"


def refusal(data, **options):
    with pytest.raises(Refusal) as caught:
        read_bytes(data, **options)
    return caught.value.problem


def codes(upload):
    return [warning.code for warning in upload.warnings]


@pytest.mark.parametrize("name", DIALECTS)
def test_every_dialect_gives_the_scene(name):
    data, options = DIALECTS[name]
    upload = read_bytes(data, **options)
    assert upload.format == "table"
    assert_is_scene(upload.measurement)


@pytest.mark.parametrize("name", ["comments", "trailing delimiters", "spaces", "Python complex"])
def test_a_stated_decimal_mark_changes_nothing_in_a_clear_file(name):
    assert_is_scene(read_bytes(DIALECTS[name][0], decimal="point").measurement)


def test_a_spreadsheets_file_puts_the_bodies_where_they_are():
    data, options = DIALECTS["German Excel"]
    measurement = read_bytes(data, **options).measurement
    request = ReconstructionRequest(measurement=measurement, region={"radius": 2})
    reply = json.loads(reconstruct(request.model_dump_json().encode(), TaskContext(Limits())))
    assert worst_error([body["position"] for body in reply["scatterers"]], SCENE.positions) < 1e-3


def test_azimuth_turns_from_x_to_y_and_360_is_0():
    upload = read_bytes(SMALL.replace("2,0,", "2,360,").replace("2,90", "2,-270"), backscatter=True)
    np.testing.assert_allclose(upload.measurement.receiver_directions, np.eye(2), atol=1e-15)
    assert upload.measurement.far_field.to_array().tolist() == [
        [0.5 + 2j, 3 + 4j],
        [5 + 6j, 7 + 8j],
    ]
    assert not upload.warnings


def test_rows_printed_to_different_digits_still_form_channels():
    table = columns(unit="ghz")
    header, *long = lines(table)
    for name in table:
        digits = 2 if name.startswith(("receiver", "incident")) else 6
        table[name] = table[name].round(digits)
    short = lines(table)[1:]
    rows = [short[n] if n % 5 == 0 else long[n] for n in range(len(long))]
    assert_is_scene(read_bytes(joined([header, *rows]), **IN_AIR).measurement, tolerance=0.01)


def test_close_channels_and_frequencies_stay_apart():
    close = SMALL.replace(",90,", ",0.001,").replace("\n2,", "\n1.000001,")
    assert read_bytes(close, backscatter=True).measurement.shape == (2, 2)


def test_a_table_of_many_blocks_keeps_its_rows_and_their_numbers():
    scene = point_scene(receivers=100)
    rows = lines(columns(scene), ";", with_comma)
    assert_is_scene(read_bytes(joined(rows)).measurement, scene)
    # Later blocks take the quick parser, which must leave whatever is odd to the careful one.
    odd = [*rows[:2000], "", *rows[2000:3100], "# " + rows[5], *rows[3100:]]
    assert_is_scene(read_bytes(joined(odd)).measurement, scene)
    zero = [*rows[:3000], "-1;" + rows[3000].partition(";")[2], *rows[3001:]]
    assert "row 3001, column 1" in refusal(joined(zero)).detail
    rows[3000] += "x"
    assert "row 3001, column 9 ('imag')" in refusal(joined(rows)).detail


def test_repeats_are_averaged_and_unused_columns_named():
    upload = read_bytes(SMALL.replace("imag", "imag,Run") + "1,0,1.5,4,b\n", backscatter=True)
    assert upload.measurement.far_field.to_array()[0, 0] == 1 + 3j
    assert codes(upload) == ["ignored_columns", "repeated_samples"]
    assert "'Run'" in upload.warnings[0].message


def test_radians_titled_as_degrees_are_noticed():
    table = columns(samples="polar")
    table["phase_deg"] = np.radians(table["phase_deg"])
    assert codes(read_bytes(text(table))) == ["phases_look_like_radians"]
    assert_is_scene(read_bytes(text(table).replace("phase_deg", "phase_rad")).measurement)


def test_wavenumbers_beside_hertz_give_the_speed_but_not_the_convention():
    both = text(columns() | columns(unit="ghz"))
    assert [error.field for error in refusal(both).errors] == ["time_convention"]
    measurement = read_bytes(both, time_convention="exp(+iwt)").measurement
    assert measurement.wave_speed == pytest.approx(SPEED)


def test_all_that_is_unsaid_is_named_at_once():
    problem = refusal(SMALL.replace("wavenumber", "frequency_hz"))
    assert [e.field for e in problem.errors] == ["wave_speed", "time_convention", "backscatter"]
    assert "--time-convention" in problem.detail


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1.234", "point", 1.234),
        ("1.234", "comma", 1234),
        ("1,234", "comma", 1.234),
        ("1,234", "point", 1234),
    ],
)
def test_a_mark_with_two_meanings_takes_an_option(cell, decimal, value):
    data = SMALL.replace(",", ";").replace("0.5", cell)
    problem = refusal(data, backscatter=True)
    assert problem.errors[0].field == "decimal"
    assert "row 2, column 3" in problem.detail
    upload = read_bytes(data, backscatter=True, decimal=decimal)
    assert upload.measurement.far_field.real[0][0] == value


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"backscatter": True, "incident_direction": [1, 0, 0]}, "incident_direction"),
        ({"layers": ["steel"]}, "layers"),
        ({"trace_spacing": 1}, "trace_spacing"),
        ({"antenna_separation": 1}, "antenna_separation"),
        ({"wave_speed": 343}, "wave_speed"),
        ({"encoding": "klingon"}, "encoding"),
        ({"encoding": "zlib"}, "encoding"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(options, field):
    assert refusal(text(), **options).errors[0].field == field


@pytest.mark.parametrize(
    ("setup", "options"),
    [("backscatter", {"backscatter": True}), ("fixed", {"incident_direction": [2, 0, 0]})],
)
def test_an_option_that_agrees_with_the_file_is_taken(setup, options):
    scene = point_scene(setup=setup, receivers=3)
    table = columns(scene)
    bare = {name: column for name, column in table.items() if "incident" not in name}
    assert_is_scene(read_bytes(text(table), **options).measurement, scene)
    measurement = read_bytes(text(bare), **options).measurement
    assert measurement.backscatter or measurement.incident_directions == [[2, 0, 0]]


def plus(title, cell):
    return joined([f"{HEADER},{title}", *(f"{row},{cell}" for row in SMALL.split()[1:])])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        *(
            (SMALL.replace("7", cell), "row 5, column 3 ('real')")
            for cell in ("", "n/a", "nan", "1e999", "1_0", "7 7", "#DIV/0!")
        ),
        ("title\n\n" + SMALL.replace("\n2,0", "\n-2,0"), "row 5, column 1"),
        (SMALL.replace(",", ";").replace("7", "7,5").replace("8", "8,5"), "decimal comma"),
        (SMALL.replace(",", ";").replace("0.5", "0,5").replace("7", "7.125"), "--decimal"),
        (SMALL.replace("0.5", "0,5"), "row 2 has 5 cells for 4 columns"),
        (SMALL.replace(",", " ").replace("7 ", ""), "row 5 has 3 cells"),
        (plus("run", 1).replace(",", " ").replace("7 ", ""), "row 5 has 4 cells"),
        (SMALL + "#N/A,0,1,1", "row 6, column 1"),
        (plus("note", "x").replace("4,x", '4,"x'), "quotation mark"),
        (plus("note", "x").replace("4,x", '4,"x').replace("8,x", '8,x"'), "quotation mark"),
        (SMALL.replace("2,90,7,8\n", ""), "wavenumber 2 for receiver_azimuth_deg 90"),
        (SMALL.replace("wavenumber", "Frequency"), "put the unit in its title"),
        (SMALL.replace("receiver_azimuth_deg", "Phi (deg)"), "colatitude"),
        (plus("theta", 30), "colatitude"),
        (plus("receiver_elevation_deg", 120), "rename the column receiver_colatitude_deg"),
        (plus("receiver_elevaton_deg", 20), "is it receiver_elevation_deg?"),
        (plus("magnitude", 1), "the magnitude disagrees"),
        (plus("phase_deg", -50), "the phase disagrees"),
        (plus("receiver_x,receiver_y", "0,1"), "different directions"),
        (plus("incident_x,incident_y,incident_z", "0,1,0"), "2-D"),
        (plus("incident_x,incident_y", "0,0"), "zero vector"),
        (plus("Re", 1), "both give real"),
        (SMALL.replace("imag", "other"), "real and imag"),
        (SMALL.replace("imag", "imag\n,rad,,"), "row 2, column 1"),
        (HEADER, "no rows"),
        (SMALL.removeprefix(HEADER), "needs a header"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "binary"),
        ("# GHz S RI R 50\n1 0 0\n", "sweep index"),
    ],
    ids=lambda value: value[:30] if len(value) < 45 else "table",
)
def test_a_fault_is_named(data, words):
    problem = refusal(data, backscatter=True)
    assert problem.status == 422
    assert words in problem.detail


def test_another_kind_of_workbook_is_told_how_to_be_saved():
    with zipfile.ZipFile(workbook := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<document/>")
    assert "save the sheet as CSV" in refusal(workbook.getvalue()).detail


@pytest.mark.parametrize("limit", ["samples", "channels", "frequencies", "body_bytes"])
def test_limits_name_their_setting(limit):
    problem = refusal(text(), limits=Limits(**{f"max_{limit}": 7}))
    assert problem.status == 413
    assert f"MFMUSIC_MAX_{limit.upper()}" in problem.detail


def test_an_upload_reaches_its_own_files_and_no_others(tmp_path):
    (outside := tmp_path / "outside").write_text("secret")
    source = Source.from_upload({"run/index.csv": b"", "run/raw/A.s1p": b"a"}, Limits())
    assert source.sibling("raw\\a.S1P").data == b"a"
    for name in (str(outside), f"../../../../../..{outside}"):
        with pytest.raises(Refusal, match="is missing"):
            source.sibling(name)
    assert Source.from_path(outside).sibling("outside").data == b"secret"
